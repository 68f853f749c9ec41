import { randomInt } from "node:crypto";
import { type Arguments, wrongType } from "./arguments.ts";
import { distinct, iterate, lastItems, sorted, toArray } from "./enumerable-methods.ts";
import { checkSize, RubyError } from "./errors.ts";
import { inspect, toText } from "./inspect.ts";
import { pack } from "./pack.ts";
import { pick, type RubyRange } from "./range.ts";
import { joinText } from "./text.ts";
import { equal, flatten, identity, type Methods, type Result, RubyHash, type Value } from "./values.ts";

function slice(self: Value[], args: Arguments): Value {
  const picked = pick(self, args);
  if (picked === undefined) return null;
  return "one" in picked ? picked.one : picked.many;
}

function push(self: Value[], args: Arguments): Value {
  checkSize(self.push(...args.rest()));
  return self;
}

function replaceItems(self: Value[], items: readonly Value[]): Value[] {
  self.length = 0;
  for (const item of items) self.push(item);
  return self;
}

function shuffled(items: Value[]): Value[] {
  const keyed = items.map((item) => ({ item, key: Math.random() }));
  return keyed.sort((a, b) => a.key - b.key).map(({ item }) => item);
}

const join = (self: Value[], separator: string): string => joinText(flatten(self).map(toText), separator);
const length = (self: Value[]): Value => BigInt(self.length);

export const ARRAY_METHODS: Methods<Value[]> = {
  "[]": slice,
  slice,
  "[]="(self, args) {
    const given = args.int();
    const value = args.any();
    const index = checkSize(given < 0 ? given + self.length : given);
    if (index < 0) throw new RubyError("IndexError", `index ${given} too small for array`);
    while (self.length < index) self.push(null);
    self[index] = value;
    return value;
  },
  "<<": push,
  push,
  add: push,
  unshift(self, args) {
    self.unshift(...args.rest());
    return self;
  },
  concat(self, args) {
    for (const item of [...args.array()]) checkSize(self.push(item));
    return self;
  },
  pop: (self) => self.pop() ?? null,
  shift: (self) => self.shift() ?? null,
  "+"(self, args) {
    const other = args.array();
    checkSize(self.length + other.length);
    return self.concat(other);
  },
  "-"(self, args) {
    const removed = new Set(args.array().map(identity));
    return self.filter((item) => !removed.has(identity(item)));
  },
  "&"(self, args) {
    const kept = new Set(args.array().map(identity));
    return distinct(self.filter((item) => kept.has(identity(item))));
  },
  "|": (self, args) => distinct(self.concat(args.array())),
  "sort!": async (self, args) => replaceItems(self, await sorted(self, args.optionalBlock())),
  "shuffle!": (self) => replaceItems(self, shuffled(self)),
  delete(self, args) {
    const unwanted = args.any();
    const kept = self.filter((item) => !equal(item, unwanted));
    if (kept.length === self.length) return null;
    replaceItems(self, kept);
    return unwanted;
  },
  "*"(self, args) {
    if (typeof args.next === "string") return join(self, args.string());
    const length = checkSize(self.length * args.count());
    return Array.from({ length }, (_, index) => self[index % self.length] ?? null);
  },
  length,
  size: length,
  "empty?": (self) => self.length === 0,
  join: (self, args) => join(self, args.string("")),
  reverse: (self) => self.toReversed(),
  flatten: (self) => flatten(self),
  compact: (self) => self.filter((item) => item !== null),
  dup: (self) => [...self],
  index(self, args) {
    const wanted = args.any();
    const index = self.findIndex((item) => equal(item, wanted));
    return index < 0 ? null : BigInt(index);
  },
  each_index: (self, args) => iterate(self, args, () => self.map((_, index) => BigInt(index))),
  sample(self, args) {
    if (args.more) return shuffled(self).slice(0, args.count());
    return self.length === 0 ? null : (self[randomInt(self.length)] ?? null);
  },
  shuffle: shuffled,
  product(self, args) {
    const other = args.array();
    checkSize(self.length * other.length);
    return self.flatMap((left) => other.map((right) => [left, right]));
  },
  pack: (self, args) => pack(self, args.string()),
};

const keys = (self: RubyHash): Value[] => self.pairs().map(([key]) => key);
const values = (self: RubyHash): Value[] => self.pairs().map(([, value]) => value);
const hasKey = (self: RubyHash, args: Arguments): Value => self.has(args.any());
const size = (self: RubyHash): Value => BigInt(self.size);

export const HASH_METHODS: Methods<RubyHash> = {
  "[]"(self, args) {
    const value = self.get(args.any());
    return value === undefined ? self.fallback : value;
  },
  "[]="(self, args) {
    const key = args.any();
    const value = args.any();
    self.set(key, value);
    return value;
  },
  fetch(self, args) {
    const key = args.any();
    const fallback = args.more ? args.any() : undefined;
    const value = self.get(key);
    if (value !== undefined) return value;
    if (fallback === undefined) throw new RubyError("KeyError", `key not found: ${inspect(key)}`);
    return fallback;
  },
  delete(self, args) {
    const key = args.any();
    const value = self.get(key) ?? null;
    self.delete(key);
    return value;
  },
  merge(self, args) {
    const other = args.any();
    if (!(other instanceof RubyHash)) throw wrongType("a hash", other);
    return new RubyHash([...self.pairs(), ...other.pairs()], self.fallback);
  },
  async transform_values(self, args) {
    const block = args.block();
    const result = new RubyHash();
    for (const [key, value] of self.pairs()) result.set(key, await block(value));
    return result;
  },
  keys,
  values,
  "key?": hasKey,
  "has_key?": hasKey,
  "include?": hasKey,
  size,
  length: size,
  "empty?": (self) => self.size === 0,
  dup: (self) => new RubyHash(self.pairs(), self.fallback),
  invert: (self) => new RubyHash(self.pairs().map(([key, value]) => [value, key])),
  each_pair: (self, args) => iterate(self, args, () => toArray(self)),
  each_key: (self, args) => iterate(self, args, () => keys(self)),
  each_value: (self, args) => iterate(self, args, () => values(self)),
};

const covers = (self: RubyRange, args: Arguments): Value => self.covers(args.any());

export const RANGE_METHODS: Methods<RubyRange> = {
  step(self, args): Result {
    const step = args.numeric();
    return iterate(self, args, () => self.items(step));
  },
  "include?": covers,
  "cover?": covers,
  "===": covers,
  begin: (self) => self.first,
  end: (self) => self.last,
  // Without a count this is the end itself, even where the range leaves it out.
  last: (self, args) => (args.more ? lastItems(toArray(self), args.count()) : self.last),
};
