import { createRequire } from "node:module";
import type pino from "pino";
import { ignore } from "../model/deferred.ts";
import { SetupError } from "../model/errors.ts";
import type { Logger } from "../model/logger.ts";

export const LOG_LEVELS = ["debug", "info", "warn", "error", "silent"] as const;
export type LogLevel = (typeof LOG_LEVELS)[number];

/** JSON lines on standard error. pino is loaded by the first line, which a quiet start never writes. */
export function createLogger(level: LogLevel): Logger {
  if (!LOG_LEVELS.includes(level))
    throw new SetupError(`The log level must be one of ${LOG_LEVELS.join(", ")}, not '${level}'.`);
  let loaded: pino.Logger | undefined;
  const at = (name: keyof Logger): Logger["info"] => {
    if (LOG_LEVELS.indexOf(name) < LOG_LEVELS.indexOf(level)) return ignore;
    return (details, message) => {
      loaded ??= loadPino(level);
      loaded[name](details, message);
    };
  };
  return { debug: at("debug"), info: at("info"), warn: at("warn"), error: at("error") };
}

function loadPino(level: LogLevel): pino.Logger {
  const create: typeof pino = createRequire(import.meta.url)("pino");
  const formatters = { level: (label: string): object => ({ level: label }) };
  return create({ level, base: null, formatters, timestamp: create.stdTimeFunctions.isoTime }, process.stderr);
}
