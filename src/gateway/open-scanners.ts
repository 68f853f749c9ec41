import type { Cursor } from "./cursor.ts";

/** A scanner that nobody has read for this long is closed. */
export const SCANNER_IDLE_MS = 10 * 60_000;
/** Each holds up to one reply of a region server, about 2 MiB. One more closes the one that has been idle longest. */
export const MAX_OPEN_SCANNERS = 1000;

/** The scanners that a gateway keeps between its clients' calls. */
export class OpenScanners<Id, Scanner extends { readonly cursor: Cursor }> {
  /** In the order of their last use. */
  private readonly open = new Map<Id, { scanner: Scanner; expiry: NodeJS.Timeout }>();

  add(id: Id, scanner: Scanner): void {
    if (this.open.size >= MAX_OPEN_SCANNERS) this.close(this.open.keys().next().value as Id);
    this.open.set(id, { scanner, expiry: setTimeout(() => this.close(id), SCANNER_IDLE_MS).unref() });
  }

  /** Finds a scanner and renews its time. */
  use(id: Id): Scanner | undefined {
    const entry = this.open.get(id);
    if (entry === undefined) return undefined;
    this.open.delete(id);
    this.open.set(id, entry);
    entry.expiry.refresh();
    return entry.scanner;
  }

  /** False if there is no such scanner. */
  close(id: Id): boolean {
    const entry = this.open.get(id);
    clearTimeout(entry?.expiry);
    entry?.scanner.cursor.close();
    return this.open.delete(id);
  }

  closeAll(): void {
    for (const id of this.open.keys()) this.close(id);
  }
}
