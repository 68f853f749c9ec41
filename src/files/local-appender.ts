import fs from "node:fs";
import type { Appender } from "./files.ts";

/** Appends to a new local file, whose folder must exist. */
export class LocalAppender implements Appender {
  private readonly descriptor: number;
  private length = 0;
  /** Whether a part of a failed append may still lie past `length`. */
  private hasRemnant = false;
  /** The system reports lost pages only once, so a sync that failed in passing must fail the next that is asked for. */
  private syncFailure: unknown;
  private nameIsSynced = false;

  constructor(
    path: string,
    private readonly syncName: () => Promise<void>,
  ) {
    this.descriptor = fs.openSync(path, "w");
  }

  append(bytes: Buffer): void {
    if (this.hasRemnant) this.cutRemnant();
    try {
      for (let written = 0; written < bytes.length; ) {
        written += fs.writeSync(this.descriptor, bytes, written, bytes.length - written, this.length + written);
      }
    } catch (error) {
      this.hasRemnant = true;
      try {
        this.cutRemnant();
      } catch {
        // It is cut before the next append or sync, and until then reads as a torn tail.
      }
      throw error;
    }
    this.length += bytes.length;
  }

  async sync(): Promise<void> {
    if (this.hasRemnant) this.cutRemnant();
    await new Promise<void>((resolve, reject) =>
      fs.fdatasync(this.descriptor, (error) => (error ? reject(error) : resolve())),
    );
    const { syncFailure } = this;
    this.syncFailure = undefined;
    if (syncFailure) throw syncFailure;
    if (!this.nameIsSynced) await this.syncName();
    this.nameIsSynced = true;
  }

  close(): void {
    fs.closeSync(this.descriptor);
  }

  /** With a sync, or a power cut could leave its pages among those of the next append, which would read as damage. */
  private cutRemnant(): void {
    if (fs.fstatSync(this.descriptor).size > this.length) {
      fs.ftruncateSync(this.descriptor, this.length);
      try {
        fs.fdatasyncSync(this.descriptor);
      } catch (error) {
        this.syncFailure = error;
      }
    }
    this.hasRemnant = false;
  }
}
