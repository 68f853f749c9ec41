import { type Arguments, wrongType } from "../ruby/arguments.ts";
import { argumentError } from "../ruby/errors.ts";
import { type Native, RubyModule, RubyObject, type Value } from "../ruby/values.ts";

const capitalized = (word: string): string => word.charAt(0).toUpperCase() + word.slice(1);

/** How JRuby prints a class: `a.b.C` is `Java::AB::C`. */
function jrubyName(fullName: string): string {
  const [, packageName = "", className = ""] = /^(.*?)\.([A-Z].*)$/.exec(fullName) ?? [];
  return `Java::${packageName.split(".").map(capitalized).join("")}::${className.replaceAll(".", "::")}`;
}

export class JavaClass extends RubyModule {
  readonly simpleName: string;

  constructor(
    readonly fullName: string,
    methods: Record<string, Native>,
    constants: Record<string, Value> = {},
  ) {
    super(jrubyName(fullName), methods, constants);
    this.simpleName = fullName.slice(fullName.lastIndexOf(".") + 1);
  }

  /** JRuby lets a dot stand for `::`, and snake case for camel case. */
  override method(name: string): Native | undefined {
    const constant = this.constant(name);
    return constant === undefined ? super.method(camelCase(name)) : () => constant;
  }
}

const camelCase = (name: string): string => name.replace(/_([a-z])/g, (_, letter: string) => letter.toUpperCase());

/** An instance of a Java class: plain data, under the name of the `kind` of parameter that it fits. */
export class JavaObject<Data = unknown> extends RubyObject {
  constructor(
    readonly className: string,
    readonly kind: string,
    readonly data: Data,
    override readonly methods: Record<string, Native> = {},
  ) {
    super();
  }

  override method(name: string): Native | undefined {
    return super.method(camelCase(name));
  }

  inspect(): string {
    return typeof this.data === "string" ? this.data : `#<${this.className}>`;
  }
}

export const isKind = (value: Value | undefined, kind: string): boolean =>
  value instanceof JavaObject && value.kind === kind;

export function dataOf<Data>(value: Value, kind: string): Data {
  if (!isKind(value, kind)) throw wrongType(kind, value);
  return (value as JavaObject<Data>).data;
}

export function javaEnum(fullName: string, kind: string, names: readonly string[]): JavaClass {
  const values = new Map(names.map((name) => [name, new JavaObject(jrubyName(fullName), kind, name)]));
  const lookUp = (args: Arguments): Value => {
    const name = args.string();
    const value = values.get(name);
    if (value === undefined) throw argumentError(`No enum constant ${name}; use one of ${names.join(", ")}`);
    return value;
  };
  return new JavaClass(fullName, { valueOf: lookUp }, Object.fromEntries(values));
}

/** A class whose `new` makes data of one kind. */
export function javaClass<Data>(
  fullName: string,
  kind: string,
  construct: (args: Arguments) => Data,
  { methods, constants }: { methods?: (data: Data) => Record<string, Native>; constants?: Record<string, Value> } = {},
): JavaClass {
  const create = (args: Arguments): Value => {
    const data = construct(args);
    return new JavaObject(jrubyName(fullName), kind, data, methods?.(data));
  };
  return new JavaClass(fullName, { new: create }, constants);
}
