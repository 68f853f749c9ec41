import { SetupError } from "./errors.ts";

/** Hadoop also writes `hdfs:/path`. A single letter is a drive of Windows. */
const URL_START = /^\s*([a-z][a-z\d+.:-]+):\//i;

/** Refuses a URL in place of a path, which the file system would take for a folder with a colon in its name. */
export function checkLocalPath(what: string, path: string | undefined): void {
  const scheme = URL_START.exec(path ?? "")?.[1];
  if (scheme === undefined) return;
  throw new SetupError(
    `${what} must be a path on this machine, and Minke does not support ${scheme}:// URLs; if a local folder is named '${scheme}:', start the path with ./`,
  );
}
