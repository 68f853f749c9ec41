// The classes and modules of Ruby's library that scripts may name.
import { createHash, randomBytes, randomUUID } from "node:crypto";
import { type Arguments, asInteger } from "./arguments.ts";
import { argumentError, checkSize } from "./errors.ts";
import { EXCEPTION_CLASSES } from "./exceptions.ts";
import { toText } from "./inspect.ts";
import { RubyRange } from "./range.ts";
import { bytesOf } from "./text.ts";
import { RubyTime } from "./time.ts";
import { type Native, RubyHash, RubyModule, type Value } from "./values.ts";

export function random(args: Arguments): Value {
  const limit = args.optional();
  if (limit === null || limit === 0n) return Math.random();
  const { first, last, exclusive } = limit instanceof RubyRange ? limit : new RubyRange(0n, limit, true);
  if (typeof first === "number" || typeof last === "number") {
    return Number(first) + Math.random() * (Number(last) - Number(first));
  }
  const count = asInteger(last) - asInteger(first) + BigInt(!exclusive);
  if (count <= 0n) return null;
  // Far more bytes than `count` has, so that the remainder favours no value.
  const noise = BigInt(`0x${randomBytes(count.toString(16).length + 8).toString("hex")}`);
  return asInteger(first) + (noise % count);
}

async function newArray(args: Arguments): Promise<Value> {
  const items: Value[] = Array(checkSize(args.count(0))).fill(args.optional());
  const block = args.optionalBlock();
  if (block) for (const index of items.keys()) items[index] = await block(BigInt(index));
  return items;
}

function timeOf(args: Arguments, utc: boolean): Value {
  if (!args.more) return new RubyTime(Date.now(), utc);
  const part = (least: number, most: number): number => {
    const value = args.int(least);
    if (value < least || value > most) throw argumentError("argument out of range");
    return value;
  };
  const parts = [args.int(), part(1, 12) - 1, part(1, 31), part(0, 24), part(0, 59), part(0, 60)] as const;
  return new RubyTime(utc ? Date.UTC(...parts) : new Date(...parts).getTime(), utc);
}

const onFloat =
  (compute: (value: number) => number): Native =>
  (args) =>
    compute(Number(args.numeric()));
const digest = (name: string): RubyModule =>
  new RubyModule(`Digest::${name}`, {
    hexdigest: (args) => createHash(name).update(bytesOf(args.string())).digest("hex"),
  });

export const MODULES: readonly RubyModule[] = [
  ...["Integer", "Float", "Numeric", "Symbol", "Range", "NilClass"].map((name) => new RubyModule(name)),
  ...EXCEPTION_CLASSES,
  new RubyModule("String", { new: (args) => args.string(""), from_java_bytes: (args) => toText(args.any()) }),
  new RubyModule("Array", { new: newArray }),
  new RubyModule("Hash", { new: (args) => new RubyHash([], args.optional()) }),
  new RubyModule("Random", { rand: random }),
  new RubyModule("SecureRandom", {
    uuid: () => randomUUID(),
    hex: (args) => randomBytes(checkSize(args.count(16))).toString("hex"),
  }),
  new RubyModule("Digest", {}, { MD5: digest("MD5"), SHA1: digest("SHA1"), SHA256: digest("SHA256") }),
  new RubyModule(
    "Math",
    { sqrt: onFloat(Math.sqrt), log: onFloat(Math.log), sin: onFloat(Math.sin), cos: onFloat(Math.cos) },
    { PI: Math.PI },
  ),
  new RubyModule("Time", {
    now: () => new RubyTime(Date.now()),
    at: (args) => new RubyTime(Number(args.numeric()) * 1000),
    new: (args) => timeOf(args, false),
    local: (args) => timeOf(args, false),
    utc: (args) => timeOf(args, true),
  }),
];
