import { answerFlag, type Command, type Context } from "./command.ts";
import { asFlag } from "./options.ts";

type Switch = Parameters<Context["admin"]["setSwitch"]>[0];

/** `prefix` stands before the earlier state in the output. */
export function switchSetter(name: Switch, what: string, prefix = ""): Command {
  return {
    parameters: "true or false",
    arity: [1, 1],
    about: `Turns ${what} on or off, and returns its earlier state.`,
    examples: ["true"],
    async run(context, args) {
      const previous = await context.admin.setSwitch(name, asFlag(args.any(), "the switch"));
      return answerFlag(context, "previous", previous, `${prefix}${previous}`);
    },
  };
}

export function switchReader(name: Switch, what: string): Command {
  return {
    parameters: "",
    arity: [0, 0],
    about: `Tells whether ${what} is on.`,
    run: async (context) => answerFlag(context, "enabled", await context.admin.isSwitchOn(name)),
  };
}
