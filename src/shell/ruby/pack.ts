import { Arguments } from "./arguments.ts";
import { notSupported } from "./errors.ts";
import { textOf } from "./text.ts";
import type { Value } from "./values.ts";

/** The big-endian integers, which are the ones that HBase's keys and counters use. */
const WIDTHS = new Map(
  Object.entries({ C: 1, c: 1, n: 2, "s>": 2, "S>": 2, N: 4, "l>": 4, "L>": 4, "q>": 8, "Q>": 8 }),
);

/** Ruby's `Array#pack`. */
export function pack(values: readonly Value[], template: string): string {
  const args = new Arguments(`pack('${template}')`, values);
  const parts: Buffer[] = [];
  for (const [, directive = "", repeat] of template.matchAll(/(\S>?)(\*|\d+)?/g)) {
    const width = WIDTHS.get(directive);
    if (width === undefined) {
      throw notSupported(`pack('${directive}')`, `use ${[...WIDTHS.keys()].join(" ")} or Bytes.toBytes`);
    }
    for (let done = 0; repeat === "*" ? args.more : done < Number(repeat ?? 1); done++) {
      const digits = BigInt.asUintN(width * 8, args.integer()).toString(16);
      parts.push(Buffer.from(digits.padStart(width * 2, "0"), "hex"));
    }
  }
  return textOf(Buffer.concat(parts));
}
