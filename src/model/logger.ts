import { ignore } from "./deferred.ts";

type Log = (details: object, message: string) => void;

/** The part of a pino logger that the servers use. */
export interface Logger {
  readonly debug: Log;
  readonly info: Log;
  readonly warn: Log;
  readonly error: Log;
}

export const SILENT: Logger = { debug: ignore, info: ignore, warn: ignore, error: ignore };
