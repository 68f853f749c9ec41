import { toBytes, toStringBinary } from "../model/bytes.ts";
import { HBaseError, hasCode } from "../model/errors.ts";
import type { Row } from "./row.ts";
import type { Operation } from "./types.ts";

export interface Failure {
  /** The operation's position in its batch, or among all that its writer was given. */
  readonly index: number;
  readonly operation: Operation;
  readonly error: Error;
}

/** Some operations failed, and all the others were carried out. Its `code` is that of the first failure. */
export class BatchError extends HBaseError {
  override readonly name: string = "BatchError";

  /** @internal */
  constructor(
    readonly failures: readonly Failure[],
    /** From `batch`, what it would have returned, with undefined for each failure. */
    readonly results: readonly (Row | undefined)[] = [],
  ) {
    const { error, operation } = failures[0] as Failure;
    const count = failures.length === 1 ? "1 operation failed," : `${failures.length} operations failed, the first`;
    const code = error instanceof HBaseError ? error.code : "RetriesExhaustedException";
    super(code, `${count} on row '${toStringBinary(toBytes(operation.row))}': ${error.message}`, { cause: error });
  }
}

/** Whether a failure is about one row, so that the server will take others. */
export const isRowRefusal = (error: unknown): boolean =>
  hasCode(error, "DoNotRetryIOException", "FailedSanityCheckException", "NoSuchColumnFamilyException");
