import type { OpenFiles } from "../row-files/open-files.ts";

/** What a job on the background thread works with. */
export interface JobContext {
  readonly openFiles: OpenFiles;
  readonly signal: AbortSignal;
  /** Await it between pieces of long work. It is missing where no server has calls to yield to. */
  readonly rest?: () => Promise<void>;
}
