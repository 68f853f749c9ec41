// Errors as a script sees them: their classes, and `raise`.
import type { Arguments } from "./arguments.ts";
import { RubyError } from "./errors.ts";
import { toText } from "./inspect.ts";
import { RubyModule, RubyObject, type Value } from "./values.ts";

/** Each class that a script can name, with its parent. Any other error is a StandardError. */
const PARENTS = new Map<string, string | undefined>([
  ["Exception", undefined],
  ["StandardError", "Exception"],
  ["RuntimeError", "StandardError"],
  ["ArgumentError", "StandardError"],
  ["TypeError", "StandardError"],
  ["ZeroDivisionError", "StandardError"],
  ["IndexError", "StandardError"],
  ["KeyError", "IndexError"],
  ["NameError", "StandardError"],
  ["NoMethodError", "NameError"],
]);

/** Whether `rescue className` catches an error of the class `name`. */
export function isCaughtBy(name: string, className: string): boolean {
  if (name === className) return true;
  const parent = PARENTS.has(name) ? PARENTS.get(name) : "StandardError";
  return parent !== undefined && isCaughtBy(parent, className);
}

/** What `rescue => e` holds. */
export class RubyException extends RubyObject {
  readonly className: string;
  override readonly methods = { message: (): Value => this.error.message };

  constructor(readonly error: RubyError) {
    super();
    this.className = error.name;
  }

  inspect(): string {
    return `#<${this.className}: ${this.error.message}>`;
  }

  override toString(): string {
    return this.error.message;
  }
}

const newError = (name: string, args: Arguments): RubyError => new RubyError(name, toText(args.optional() ?? name));

export const EXCEPTION_CLASSES: readonly RubyModule[] = [...PARENTS.keys()].map(
  (name) => new RubyModule(name, { new: (args) => new RubyException(newError(name, args)) }),
);

/** Without arguments, raises again the error that is being rescued. */
export function raise(args: Arguments, rescued: RubyError | undefined): never {
  if (!args.more) throw rescued ?? new RubyError("RuntimeError", "unhandled exception");
  if (args.next instanceof RubyException) throw args.next.error;
  throw newError(args.next instanceof RubyModule ? toText(args.any()) : "RuntimeError", args);
}
