import fs from "node:fs";
import { dirname } from "node:path";
import type { Appender } from "./files.ts";
import { syncFolder } from "./local.ts";

/** Appends to a new local file, whose folder must exist. */
export class LocalAppender implements Appender {
  private readonly descriptor: number;
  private length = 0;
  /** Whether a part of a failed append may still lie past `length`. */
  private hasRemnant = false;
  private nameIsSynced = false;

  constructor(private readonly path: string) {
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
        // It is cut before the next append, and until then reads as a torn tail.
      }
      throw error;
    }
    this.length += bytes.length;
  }

  async sync(): Promise<void> {
    await new Promise<void>((resolve, reject) =>
      fs.fdatasync(this.descriptor, (error) => (error ? reject(error) : resolve())),
    );
    if (!this.nameIsSynced) await syncFolder(dirname(this.path));
    this.nameIsSynced = true;
  }

  close(): void {
    fs.closeSync(this.descriptor);
  }

  private cutRemnant(): void {
    fs.ftruncateSync(this.descriptor, this.length);
    this.hasRemnant = false;
  }
}
