import type { SessionReply, SessionRequest } from "../coordination/relayed-session.ts";
import type { LogLevel } from "./logger.ts";
import type { ServerSettings } from "./settings.ts";

// What a standalone server and one of its workers say to each other.

/** A worker that has not answered its master for twice this long is killed, and started again. */
export const WORKER_TIMEOUT_MS = 15_000;

export interface WorkerOrder {
  readonly settings: Omit<ServerSettings, "logger">;
  readonly logLevel: LogLevel;
  readonly data: string;
}

export type ToWorker = { readonly start: WorkerOrder } | { readonly stop: true } | { readonly session: SessionReply };

export type FromWorker = { readonly ready: true } | { readonly failure: string } | { readonly session: SessionRequest };
