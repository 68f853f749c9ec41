// The Java classes that scripts may name, in full or after `import`.
import { randomUUID } from "node:crypto";
import { LATEST_TIMESTAMP } from "../../model/cell.ts";
import { FOREVER } from "../../model/schema.ts";
import { didYouMean } from "../../model/spelling.ts";
import { type Arguments, wrongType } from "../ruby/arguments.ts";
import { notSupported, USE_A_CLIENT } from "../ruby/errors.ts";
import { toText } from "../ruby/inspect.ts";
import type { Interpreter } from "../ruby/interpreter.ts";
import { flatten, type Native, RubyModule, RubyObject, type Value } from "../ruby/values.ts";
import { BYTES_METHODS } from "./bytes.ts";
import { FILTER_CLASSES } from "./filters.ts";
import { JavaClass, JavaObject } from "./objects.ts";

function randomUuid(): Value {
  const text = randomUUID();
  return new JavaObject("UUID", "a UUID", text, { toString: (): Value => text });
}

const CLASSES = new Map(
  [
    ...FILTER_CLASSES,
    new JavaClass("org.apache.hadoop.hbase.util.Bytes", BYTES_METHODS),
    new JavaClass(
      "org.apache.hadoop.hbase.HConstants",
      {},
      { FOREVER: BigInt(FOREVER), ALL_VERSIONS: BigInt(FOREVER), LATEST_TIMESTAMP },
    ),
    new JavaClass("java.lang.System", { currentTimeMillis: () => BigInt(Date.now()) }),
    new JavaClass("java.lang.Long", {}, { MAX_VALUE: 2n ** 63n - 1n }),
    new JavaClass("java.util.Arrays", { asList: (args) => flatten(args.rest()) }),
    new JavaClass("java.util.ArrayList", { new: (args) => flatten(args.rest().filter(Array.isArray)) }),
    new JavaClass("java.util.UUID", { randomUUID: randomUuid }),
  ].map((javaClass) => [javaClass.fullName, javaClass]),
);

function classNamed(fullName: string): JavaClass {
  const found = CLASSES.get(fullName.replaceAll("$", "."));
  if (found) return found;
  const simpleNames = [...CLASSES.values()].map(({ simpleName }) => simpleName);
  const suggestion = didYouMean(fullName.slice(fullName.lastIndexOf(".") + 1), simpleNames).slice(2);
  throw notSupported(`the Java class ${fullName}`, suggestion || USE_A_CLIENT);
}

class JavaPackage extends RubyObject {
  readonly className = "Java::JavaPackage";

  constructor(private readonly path: string) {
    super();
  }

  inspect(): string {
    return this.path;
  }

  override method(name: string): Native {
    return () => this.constant(name);
  }

  override constant(name: string): Value {
    const path = `${this.path}.${name}`;
    return /^[A-Z]/.test(name) ? classNamed(path) : new JavaPackage(path);
  }
}

function importClasses(args: Arguments): Value {
  return flatten(args.rest()).map((name) => {
    if (name instanceof JavaClass) return name;
    if (typeof name !== "string") throw wrongType("the name of a Java class", name);
    return classNamed(name);
  });
}

/** Every class is known by its short name from the start, so `import` only checks the name. */
export function installJava({ functions, globals }: Interpreter): void {
  for (const javaClass of CLASSES.values()) globals.set(javaClass.simpleName, javaClass);
  for (const root of ["org", "java", "com"]) functions.set(root, () => new JavaPackage(root));
  functions.set("import", importClasses).set("java_import", importClasses);
  globals.set("Java", new RubyModule("Java"));
  functions.set("include", (args) => {
    const name = toText(args.any());
    if (name !== "Java") throw notSupported(`include ${name}`, USE_A_CLIENT);
    return new RubyModule("Object");
  });
}
