import fs from "node:fs";
import { promisify } from "node:util";
import type { FileReader } from "./files.ts";

/** What macOS allows, and no other system is likely to allow less. */
const USUAL_DESCRIPTOR_LIMIT = 10_240;
/** A file that no one has read for this long, or up to twice that, is closed. */
const IDLE_MS = 5000;

function descriptorLimit(): number {
  try {
    const limits = fs.readFileSync("/proc/self/limits", "latin1");
    return Number(/^Max open files\s+(\d+)/m.exec(limits)?.[1] ?? USUAL_DESCRIPTOR_LIMIT);
  } catch {
    return USUAL_DESCRIPTOR_LIMIT;
  }
}

/** The rest of the process's descriptors are for connections. */
const maxOpen = Math.min(descriptorLimit() / 4, 4096);
/** In the order of their opening. */
const opened = new Set<LocalReader>();
/** By descriptor. One that its reader gives back meanwhile is closed by the last of them. */
const readsUnderWay = new Map<number, number>();
const readLater = promisify(fs.read);
let idleTimer: NodeJS.Timeout | undefined;

/** Reads a local file through a descriptor that it gives back when it is idle, or when too many files are open. */
export class LocalReader implements FileReader {
  private descriptor: number | undefined;
  private isInUse = false;

  constructor(readonly path: string) {}

  readNow(target: Buffer, position: number): Buffer {
    const descriptor = this.descriptor ?? this.open();
    this.isInUse = true;
    let filled = 0;
    while (filled < target.length) {
      const count = fs.readSync(descriptor, target, filled, target.length - filled, position + filled);
      if (count === 0) return target.subarray(0, filled);
      filled += count;
    }
    return target;
  }

  async read(target: Buffer, position: number): Promise<Buffer> {
    const descriptor = this.descriptor ?? this.open();
    this.isInUse = true;
    readsUnderWay.set(descriptor, (readsUnderWay.get(descriptor) ?? 0) + 1);
    try {
      let filled = 0;
      while (filled < target.length) {
        const { bytesRead } = await readLater(descriptor, target, filled, target.length - filled, position + filled);
        if (bytesRead === 0) break;
        filled += bytesRead;
      }
      return target.subarray(0, filled);
    } finally {
      const others = (readsUnderWay.get(descriptor) as number) - 1;
      if (others > 0) readsUnderWay.set(descriptor, others);
      else readsUnderWay.delete(descriptor);
      if (others === 0 && descriptor !== this.descriptor) fs.closeSync(descriptor);
    }
  }

  close(): void {
    if (this.descriptor === undefined) return;
    opened.delete(this);
    const { descriptor } = this;
    this.descriptor = undefined;
    if (!readsUnderWay.has(descriptor)) fs.closeSync(descriptor);
  }

  private open(): number {
    for (const oldest of opened) {
      if (opened.size < maxOpen) break;
      oldest.close();
    }
    this.descriptor = fs.openSync(this.path, "r");
    opened.add(this);
    idleTimer ??= setInterval(LocalReader.closeIdle, IDLE_MS).unref();
    return this.descriptor;
  }

  private static closeIdle(): void {
    for (const reader of opened) {
      if (!reader.isInUse) reader.close();
      reader.isInUse = false;
    }
    if (opened.size > 0) return;
    clearInterval(idleTimer);
    idleTimer = undefined;
  }
}
