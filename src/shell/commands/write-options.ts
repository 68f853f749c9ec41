// The arguments with which the commands that write end.
import type { CallOptions } from "../../client/types.ts";
import type { Arguments } from "../ruby/arguments.ts";
import { RubyHash } from "../ruby/values.ts";
import type { Context } from "./command.ts";
import { asWhole, Options } from "./options.ts";

/** A number that may be left out, also when options follow it. */
export function optionalWhole(args: Arguments, what: string): bigint | undefined {
  const value = args.next instanceof RubyHash ? null : args.optional();
  return value === null ? undefined : asWhole(value, what);
}

export function writeOptions({ signal }: Context, args: Arguments): CallOptions & { ttlMs: number | undefined } {
  const options = new Options(args.optional());
  args.finish();
  options.takeCommon();
  const ttlMs = options.read("TTL", asWhole);
  options.finish();
  return { signal, ttlMs: ttlMs === undefined ? undefined : Number(ttlMs) };
}
