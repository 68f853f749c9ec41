import { COMMANDS } from "./commands/catalog.ts";
import type { Command } from "./commands/command.ts";
import { type Native, RubyObject, type Value } from "./ruby/values.ts";

/** What `get_table` returns: each command that starts with a table, with that table filled in. */
export class TableReference extends RubyObject {
  readonly className = "Hbase::Table";
  override readonly methods: Record<string, Native>;

  constructor(
    readonly table: string,
    run: (name: string, command: Command, values: Value[]) => Promise<Value>,
    extras: Record<string, Native>,
  ) {
    super();
    this.methods = { ...extras, name: () => table };
    for (const [name, command] of COMMANDS) {
      if (!command.parameters.startsWith("'TABLE'")) continue;
      this.methods[name] = (args) => run(name, command, [table, ...args.rest()]);
    }
  }

  inspect(): string {
    return `${this.className} - ${this.table}`;
  }
}
