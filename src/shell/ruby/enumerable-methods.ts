// The methods that arrays, hashes, ranges and enumerators share.
import { type Arguments, wrongType } from "./arguments.ts";
import { argumentError, checkSize } from "./errors.ts";
import { RubyRange } from "./range.ts";
import {
  type Block,
  compare,
  equal,
  identity,
  isNumeric,
  isTruthy,
  type Methods,
  type Result,
  RubyHash,
  RubyObject,
  type Value,
} from "./values.ts";

/** What an iterating method gives when it has no block, as in `5.times.map` or `map.with_index`. */
class Enumerator extends RubyObject {
  readonly className = "Enumerator";
  override readonly methods;

  constructor(
    readonly items: () => Iterable<Value>,
    run: (block: Block) => Promise<Value>,
  ) {
    super();
    this.methods = {
      with_index: (args: Arguments): Result => {
        const block = args.block();
        let index = BigInt(args.int(0));
        return run((item) => block(item, index++));
      },
    };
  }

  inspect(): string {
    return "#<Enumerator>";
  }
}

type Enumerable = Value[] | RubyHash | RubyRange | Enumerator;

export const isEnumerable = (value: Value): value is Enumerable =>
  Array.isArray(value) || value instanceof RubyHash || value instanceof RubyRange || value instanceof Enumerator;

export function itemsOf(value: Value): Iterable<Value> {
  if (!isEnumerable(value)) throw wrongType("an array, a hash or a range", value);
  if (Array.isArray(value)) return value;
  return value instanceof RubyHash ? value.pairs() : value.items();
}

export function toArray(value: Value, limit = Number.POSITIVE_INFINITY): Value[] {
  const items: Value[] = [];
  for (const item of itemsOf(value)) {
    if (items.length >= limit) break;
    checkSize(items.push(item));
  }
  return items;
}

/** Gives each item to the call's block and returns `self`, or without a block returns an enumerator. */
export function iterate(self: Value, args: Arguments, items: () => Iterable<Value>): Result {
  const run = async (block: Block): Promise<Value> => {
    for (const item of items()) await block(item);
    return self;
  };
  const block = args.optionalBlock();
  return block ? run(block) : new Enumerator(items, run);
}

type Judged = readonly [item: Value, answer: Value];

/** Without a block, an item answers for itself. */
async function judge(self: Value, block: Block | undefined): Promise<Judged[]> {
  const judged: Judged[] = [];
  for (const item of itemsOf(self)) checkSize(judged.push([item, block ? await block(item) : item]));
  return judged;
}

/** A method whose result follows from the block's answer for every item. */
function judging(conclude: (judged: Judged[], self: Enumerable) => Value): Methods<Enumerable>[string] {
  return (self, args) => {
    const run = async (block: Block): Promise<Value> => conclude(await judge(self, block), self);
    const block = args.optionalBlock();
    return block ? run(block) : new Enumerator(() => itemsOf(self), run);
  };
}

const items = (judged: Judged[]): Value[] => judged.map(([item]) => item);
const passing = (judged: Judged[], passed = true): Value[] =>
  items(judged.filter(([, answer]) => isTruthy(answer) === passed));
const ordered = (judged: Judged[]): Value[] => items(judged.sort(([, a], [, b]) => compare(a, b)));
const like = (self: Value, kept: Value[]): Value => (self instanceof RubyHash ? toHash(kept) : kept);

function toHash(pairs: Value[]): RubyHash {
  return new RubyHash(
    pairs.map((pair): [Value, Value] => {
      if (!Array.isArray(pair) || pair.length !== 2) throw wrongType("a pair of key and value", pair);
      return [pair[0] ?? null, pair[1] ?? null];
    }),
  );
}

async function find(self: Value, block: Block | undefined, passed = true): Promise<Value | undefined> {
  for (const item of itemsOf(self)) if (isTruthy(block ? await block(item) : item) === passed) return item;
  return undefined;
}

function* slices(self: Value, size: number): Iterable<Value> {
  if (size === 0) throw argumentError("invalid slice size");
  let slice: Value[] = [];
  for (const item of itemsOf(self)) {
    if (slice.push(item) < size) continue;
    yield slice;
    slice = [];
  }
  if (slice.length > 0) yield slice;
}

function groups(judged: Judged[]): RubyHash {
  const grouped = new RubyHash();
  for (const [item, key] of judged) {
    const group = grouped.get(key);
    if (Array.isArray(group)) group.push(item);
    else grouped.set(key, [item]);
  }
  return grouped;
}

/** A merge sort, because Array's own cannot wait for a block. */
export async function sorted(values: Value[], block: Block | undefined): Promise<Value[]> {
  if (block === undefined || values.length < 2) return values.toSorted(compare);
  const left = await sorted(values.slice(0, values.length >> 1), block);
  const right = await sorted(values.slice(left.length), block);
  const merged: Value[] = [];
  while (left.length > 0 && right.length > 0) {
    const order = compare(await block(left[0] ?? null, right[0] ?? null), 0n);
    merged.push((order > 0 ? right : left).shift() ?? null);
  }
  return merged.concat(left, right);
}

export const lastItems = (values: Value[], count: number): Value[] => values.slice(Math.max(0, values.length - count));

export const distinct = (values: Value[]): Value[] => [
  ...new Map(values.map((item) => [identity(item), item])).values(),
];

const map = judging((judged) => judged.map(([, answer]) => answer));
const select = judging((judged, self) => like(self, passing(judged)));

async function inject(self: Enumerable, args: Arguments): Promise<Value> {
  const given = args.rest();
  const block = args.optionalBlock() ?? args.blockOf(given.pop() ?? null);
  const [first = null, ...others] = [...given, ...toArray(self)];
  let total = first;
  for (const item of others) total = await block(total, item);
  return total;
}

/** As in Ruby, what each addition rounds away is added at the end. */
function sumOfFloats(terms: number[]): number {
  let total = 0;
  let lost = 0;
  for (const term of terms) {
    const next = total + term;
    lost += Math.abs(total) >= Math.abs(term) ? total - next + term : term - next + total;
    total = next;
  }
  return Number.isFinite(total) ? total + lost : total;
}

export const ENUMERABLE_METHODS: Methods<Enumerable> = {
  each: (self, args) => iterate(self, args, () => itemsOf(self)),
  reverse_each: (self, args) => iterate(self, args, () => toArray(self).reverse()),
  async each_with_index(self, args) {
    const block = args.optionalBlock();
    if (block === undefined) {
      return iterate(self, args, () => toArray(self).map((item, index) => [item, BigInt(index)]));
    }
    let index = 0n;
    for (const item of itemsOf(self)) await block(item, index++);
    return self;
  },
  async each_with_object(self, args) {
    const memo = args.any();
    const block = args.block();
    for (const item of itemsOf(self)) await block(item, memo);
    return memo;
  },
  each_slice(self, args) {
    const size = args.count();
    return iterate(null, args, () => slices(self, size));
  },
  map,
  collect: map,
  flat_map: judging((judged) => judged.flatMap(([, answer]) => answer)),
  select,
  filter: select,
  reject: judging((judged, self) => like(self, passing(judged, false))),
  partition: judging((judged) => [passing(judged), passing(judged, false)]),
  group_by: judging(groups),
  sort_by: judging(ordered),
  min_by: judging((judged) => ordered(judged)[0] ?? null),
  max_by: judging((judged) => ordered(judged.reverse()).at(-1) ?? null),
  find: async (self, args) => (await find(self, args.block())) ?? null,
  "any?": async (self, args) => (await find(self, args.optionalBlock())) !== undefined,
  "none?": async (self, args) => (await find(self, args.optionalBlock())) === undefined,
  "all?": async (self, args) => (await find(self, args.optionalBlock(), false)) === undefined,
  async count(self, args) {
    const wanted = args.more ? args.any() : undefined;
    const block = args.optionalBlock() ?? (async (item) => wanted === undefined || equal(item, wanted));
    return BigInt(passing(await judge(self, block)).length);
  },
  inject,
  reduce: inject,
  async sum(self, args) {
    let total: Value = args.optional() ?? 0n;
    const terms = (await judge(self, args.optionalBlock())).map(([, answer]) => answer);
    const all = [total, ...terms];
    if (all.every(isNumeric) && all.some((term) => typeof term === "number")) return sumOfFloats(all.map(Number));
    const add = args.blockOf("+");
    for (const term of terms) total = await add(total, term);
    return total;
  },
  "include?"(self, args) {
    const wanted = args.any();
    return toArray(self).some((item) => equal(item, wanted));
  },
  to_a: (self) => toArray(self),
  to_h: (self) => toHash(toArray(self)),
  size: (self) => BigInt(toArray(self).length),
  first: (self, args) => (args.more ? toArray(self, args.count()) : (toArray(self, 1)[0] ?? null)),
  last(self, args) {
    const all = toArray(self);
    return args.more ? lastItems(all, args.count()) : (all.at(-1) ?? null);
  },
  take: (self, args) => toArray(self, args.count()),
  drop: (self, args) => toArray(self).slice(args.count()),
  sort: (self, args) => sorted(toArray(self), args.optionalBlock()),
  min: (self) => toArray(self).sort(compare)[0] ?? null,
  max: (self) => toArray(self).sort(compare).at(-1) ?? null,
  uniq: (self) => distinct(toArray(self)),
  zip(self, args) {
    const all = toArray(self);
    const others = args.rest().map((other) => toArray(other, all.length));
    return all.map((item, index) => [item, ...others.map((other) => other[index] ?? null)]);
  },
};
