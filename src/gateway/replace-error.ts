import { type ErrorCode, hasCode } from "../model/errors.ts";

/** A handler for `catch`, where HBase's gateways answer one of the cluster's failures in words of their own. */
export const replaceError =
  (code: ErrorCode, replacement: Error) =>
  (error: unknown): never => {
    throw hasCode(error, code) ? replacement : error;
  };
