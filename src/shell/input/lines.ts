import type { Readable } from "node:stream";
import { toBytes } from "../../model/bytes.ts";
import { SetupError } from "../../model/errors.ts";
import { textOf } from "../ruby/text.ts";

/** What the shell reads its statements from. */
export interface Input {
  /** The next line; undefined at the end of the input. Rejects with an Interrupt on Ctrl-C. */
  read(prompt: string): Promise<string | undefined>;
  close(): void;
}

/** A cell may have 10 MiB, and each of its bytes may be written as four characters. */
export const MAX_STATEMENT_BYTES = 64 * 1024 * 1024;

/** Lines from a pipe or a file, read no faster than they are run. Bytes that are not UTF-8 stay as stray bytes. */
export class StreamInput implements Input {
  private lines: AsyncGenerator<string, undefined> | undefined;

  constructor(private readonly stream: Readable) {}

  async read(): Promise<string | undefined> {
    const isFirst = this.lines === undefined;
    this.lines ??= this.split();
    const { value } = await this.lines.next();
    return (isFirst ? value?.replace(/^\ufeff/, "") : value)?.replace(/\r$/, "");
  }

  close(): void {
    if (this.lines) this.stream.destroy();
  }

  private async *split(): AsyncGenerator<string, undefined> {
    let held: Buffer[] = [];
    let heldBytes = 0;
    for await (const piece of this.stream) {
      let chunk: Buffer = toBytes(piece);
      for (let end = chunk.indexOf("\n"); end >= 0; end = chunk.indexOf("\n")) {
        yield textOf(Buffer.concat([...held, chunk.subarray(0, end)]));
        [held, heldBytes, chunk] = [[], 0, chunk.subarray(end + 1)];
      }
      held.push(chunk);
      heldBytes += chunk.length;
      if (heldBytes > MAX_STATEMENT_BYTES) throw tooLong();
    }
    if (heldBytes > 0) yield textOf(Buffer.concat(held));
  }
}

export const tooLong = (): SetupError =>
  new SetupError(`A statement of the shell may have at most ${MAX_STATEMENT_BYTES / 2 ** 20} MiB.`);
