import { ERROR_PACKAGES, HBaseError, messageOf } from "../model/errors.ts";

// Errors between their codes and the Java classes that clients expect.

const HBASE_PACKAGE = "org.apache.hadoop.hbase.";

const RETRIABLE = new Set([
  "CallQueueTooBigException",
  "MultiActionResultTooLarge",
  "NotServingRegionException",
  "PleaseHoldException",
  "RegionMovedException",
  "RegionOpeningException",
  "RegionServerStoppedException",
  "RegionTooBusyException",
  "ServerNotRunningYetException",
  "WrongRegionException",
]);

interface JavaException {
  readonly className: string;
  /** Clients show this as the stack trace. Java takes it as the message of the exception that it builds. */
  readonly text: string;
  readonly doNotRetry: boolean;
}

/** Anything but an HBaseError is final, because Java would retry a plain IOException for minutes. */
export function toJavaException(error: unknown): JavaException {
  const known = error instanceof HBaseError && Object.hasOwn(ERROR_PACKAGES, error.code);
  const code = known ? (error.code as keyof typeof ERROR_PACKAGES) : "DoNotRetryIOException";
  const className = HBASE_PACKAGE + ERROR_PACKAGES[code] + code;
  return { className, text: `${className}: ${messageOf(error)}`, doNotRetry: !RETRIABLE.has(code) };
}

/** Keeps the message, and drops the class name before it and the stack trace after it. */
export function fromJavaException(className: string, text: string): HBaseError {
  const [head = ""] = text.split(/\r?\n\tat /, 1);
  const message = head.startsWith(className) ? head.slice(className.length).replace(/^: /, "") : head;
  return new HBaseError(className.slice(className.lastIndexOf(".") + 1), message.trim());
}
