import type { OpenFiles } from "../row-files/open-files.ts";

/** What a job on the background thread works with. */
export interface JobContext {
  readonly openFiles: OpenFiles;
  readonly signal: AbortSignal;
}
