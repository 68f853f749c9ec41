import type { Bytes } from "../model/bytes.ts";
import { ignore } from "../model/deferred.ts";
import { badRequest } from "../model/errors.ts";
import { CALL_OPTIONS, checkOptions, toCount } from "./arguments.ts";
import { BatchError, type Failure } from "./batch-error.ts";
import type { Cluster } from "./cluster.ts";
import { type Action, Multi, toAction } from "./multi.ts";
import type { CallOptions, Cells, DeleteOptions, DeleteTarget, Write, WriteOptions } from "./types.ts";

const DEFAULT_BUFFER_BYTES = 2 * 1024 * 1024;

export interface WriterOptions extends CallOptions {
  /** How much to gather before sending. Default 2 MiB. */
  bufferBytes?: number;
  /** Takes each write that failed. Without it, the next call throws a BatchError that lists them. */
  onFailure?: (failure: Failure) => void;
}

interface Entry {
  readonly index: number;
  readonly operation: Write;
  readonly action: Action;
}

/**
 * Gathers writes and sends them in order, one buffer while the next fills. Await each call, which is how a slow server
 * slows the caller. A write is safe only once `flush` or `close` has resolved.
 */
export class BufferedWriter {
  private readonly bufferBytes: number;
  private buffer: Entry[] = [];
  private bytes = 0;
  private count = 0;
  private sending: Promise<void> = Promise.resolve();
  private failures: Failure[] = [];
  private gaveUp = false;
  private closed = false;

  /** @internal */
  constructor(
    private readonly cluster: Cluster,
    private readonly table: string,
    private readonly options: WriterOptions,
  ) {
    checkOptions(options, ["bufferBytes", "onFailure", ...CALL_OPTIONS], "writer");
    this.bufferBytes = toCount(options.bufferBytes, "bufferBytes") ?? DEFAULT_BUFFER_BYTES;
  }

  put(row: Bytes, cells: Cells, options?: WriteOptions): Promise<void> {
    return this.write({ ...options, type: "put", row, cells });
  }

  delete(row: Bytes, columns?: readonly DeleteTarget[], options?: DeleteOptions): Promise<void> {
    return this.write({ ...options, type: "delete", row, columns });
  }

  /** A BatchError from here is about earlier writes: this one is in the buffer all the same. */
  async write(operation: Write): Promise<void> {
    if (this.closed) throw badRequest("The writer is closed");
    const action = toAction(operation);
    this.buffer.push({ index: this.count++, operation, action });
    this.bytes += action.bytes;
    if (this.bytes >= this.bufferBytes) {
      const earlier = this.sending;
      this.send();
      await earlier;
    }
    this.throwFailures();
  }

  async flush(): Promise<void> {
    this.send();
    await this.sending;
    this.throwFailures();
  }

  close(): Promise<void> {
    this.closed = true;
    return this.flush();
  }

  private send(): void {
    const entries = this.buffer;
    this.buffer = [];
    this.bytes = 0;
    const deadline = this.cluster.deadline(this.options);
    this.sending = this.sending.then(async () => {
      // A buffer that has waited through a whole outage does not wait through another.
      if (!this.gaveUp) deadline.renew();
      await new Multi(this.cluster, this.table, deadline).run(entries.map(({ action }) => action));
      this.gaveUp = deadline.gaveUp;
      for (const { index, operation, action } of entries) {
        if (!action.error) continue;
        const failure = { index, operation, error: action.error };
        if (this.options.onFailure) this.options.onFailure(failure);
        else this.failures.push(failure);
      }
    });
    // An abort, or a throw from onFailure, ends the writer, and reaches whoever waits for it next.
    this.sending.catch(ignore);
  }

  private throwFailures(): void {
    if (this.failures.length > 0) throw new BatchError(this.failures.splice(0));
  }
}
