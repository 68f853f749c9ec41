import type { Client } from "../../client/client.ts";
import type { Table } from "../../client/table.ts";
import { toStringBinary } from "../../model/bytes.ts";
import { HBaseError, unsupported } from "../../model/errors.ts";
import type { Cursor } from "../cursor.ts";
import type { OpenScanners } from "../open-scanners.ts";
import { struct, type Type, type Value } from "./declarations.ts";
import { type Attributes, Failure } from "./structs.ts";

interface ThriftScanner {
  readonly cursor: Cursor;
  readonly sortColumns: boolean;
}

/** What the calls of all connections share. */
export interface Context {
  readonly client: Client;
  readonly scanners: OpenScanners<number, ThriftScanner>;
  lastScannerId: number;
}

/** One call, from its message to the last byte of its reply. */
export interface Call {
  /** The scanner whose rows are in the reply, and so are lost if it is. */
  cursor?: Cursor;
}

/** A method may throw only what its clients were generated to expect: IOError, and some of them more. */
const FAILURES = ["IOError", "IllegalArgument", "AlreadyExists"] as const;
type FailureName = (typeof FAILURES)[number];

export interface Method {
  readonly parameters: Type;
  readonly result: Type | undefined;
  /** `success`, or one of the failures. */
  readonly reply: Type<Record<string, unknown>>;
  readonly failures: readonly FailureName[];
  run(context: Context, parameters: unknown, call: Call): Promise<unknown>;
}

/** `result` is undefined for a void method, and `throws` is the last of the failures that it declares. */
export function method<Parameters, Result>(
  parameters: Type<Parameters>,
  result: Type<Result> | undefined,
  run: (context: Context, parameters: Parameters, call: Call) => Promise<NoInfer<Result>>,
  throws: FailureName = "IOError",
): Method {
  const failures = FAILURES.slice(0, FAILURES.indexOf(throws) + 1);
  const fields = Object.fromEntries(failures.map((name) => [name, Failure]));
  const reply = result ? struct({ success: result, ...fields }, [0, 1, 2, 3]) : struct(fields);
  return { parameters, result, reply, failures, run };
}

export const illegalArgument = (message: string): HBaseError => new HBaseError("IllegalArgument", message);

export function given<T>(value: T | undefined, name: string): T {
  if (value === undefined) throw illegalArgument(`The ${name} is missing`);
  return value;
}

export const tableNameOf = (name: Buffer | undefined): string => given(name, "table name").toString();

export const tableOf = ({ client }: Context, name: Buffer | undefined): Table => client.table(tableNameOf(name));

/** Attributes are mostly notes for coprocessors, and mean nothing here. Those that HBase itself acts on are refused. */
export function checkAttributes(attributes: Value<typeof Attributes> = [], ...handled: string[]): void {
  for (const [key] of attributes) {
    const name = toStringBinary(given(key, "attribute name"));
    if (/^(_|VISIBILITY$)/.test(name) && !handled.includes(name)) throw unsupported(`the Thrift attribute '${name}'`);
  }
}
