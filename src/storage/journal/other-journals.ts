import type { Files } from "../../files/files.ts";
import { JournalContents } from "./journal-contents.ts";

/** How long a journal's contents are remembered after they were last asked for. */
const REMEMBERED_MS = 5000;

interface Reading {
  readonly startedAtMs: number;
  readonly contents: Promise<JournalContents>;
  readonly timer: NodeJS.Timeout;
}

/** Reads the journals of earlier owners. The regions of one dead server arrive together, and share one reading. */
export class OtherJournals {
  private readonly readings = new Map<string, Reading>();

  constructor(private readonly files: Files) {}

  /** With all that was written before `sinceMs`, by the monotonic clock. */
  read(id: string, sinceMs: number): Promise<JournalContents> {
    const earlier = this.readings.get(id);
    if (earlier && earlier.startedAtMs >= sinceMs) {
      earlier.timer.refresh();
      return earlier.contents;
    }
    clearTimeout(earlier?.timer);
    const timer = setTimeout(() => this.readings.delete(id), REMEMBERED_MS).unref();
    const reading = { startedAtMs: performance.now(), contents: JournalContents.read(this.files, id), timer };
    this.readings.set(id, reading);
    return reading.contents;
  }
}
