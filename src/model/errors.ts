/** Each failure that a server reports, by the name of HBase's exception, with its Java package. */
export const ERROR_PACKAGES = {
  CallQueueTooBigException: "",
  DoNotRetryIOException: "",
  InvalidFamilyOperationException: "",
  MultiActionResultTooLarge: "",
  NamespaceExistException: "",
  NamespaceNotFoundException: "",
  NotServingRegionException: "",
  PleaseHoldException: "",
  RegionTooBusyException: "",
  TableExistsException: "",
  TableNotDisabledException: "",
  TableNotEnabledException: "",
  TableNotFoundException: "",
  UnknownRegionException: "",
  UnknownScannerException: "",
  DoNotRetryRegionException: "client.",
  ConstraintException: "constraint.",
  FailedSanityCheckException: "exceptions.",
  MergeRegionException: "exceptions.",
  OutOfOrderScannerNextException: "exceptions.",
  RegionMovedException: "exceptions.",
  RegionOpeningException: "exceptions.",
  RequestTooBigException: "exceptions.",
  ScannerResetException: "exceptions.",
  FatalConnectionException: "ipc.",
  SecurityNotEnabledException: "ipc.",
  ServerNotRunningYetException: "ipc.",
  NoSuchColumnFamilyException: "regionserver.",
  RegionServerStoppedException: "regionserver.",
  RowTooBigException: "regionserver.",
  WrongRegionException: "regionserver.",
  RestoreSnapshotException: "snapshot.",
  SnapshotCreationException: "snapshot.",
  SnapshotDoesNotExistException: "snapshot.",
  SnapshotExistsException: "snapshot.",
  SnapshotTTLExpiredException: "snapshot.",
  UnknownSnapshotException: "snapshot.",
} as const;

/** The short name of an HBase exception. Apache HBase can send names that are not listed. */
export type ErrorCode = keyof typeof ERROR_PACKAGES | (string & {});

/** A failed call, as HBase would report it. Branch on `code`. */
export class HBaseError extends Error {
  override readonly name: string = "HBaseError";
  readonly code: ErrorCode;

  constructor(code: ErrorCode, message: string, options?: ErrorOptions) {
    super(message, options);
    this.code = code;
  }
}

/** A request that is wrong, so that sending it again cannot help. */
export const badRequest = (message: string): HBaseError => new HBaseError("DoNotRetryIOException", message);

/** Refuses, by name, something that HBase has and Minke lacks. */
export const unsupported = (what: string): HBaseError => badRequest(`Minke does not support ${what}`);

/** A fault in the surroundings that the user can mend, such as a taken port. Its message is one plain sentence. */
export class SetupError extends Error {
  override readonly name: string = "SetupError";
}

export const hasCode = (error: unknown, ...codes: ErrorCode[]): boolean =>
  error instanceof Error && "code" in error && codes.includes(String(error.code));

export const messageOf = (error: unknown): string => (error instanceof Error ? error.message : String(error));

/** Also for a quota. LevelDB gives only the system's text. */
export const isDiskFull = (error: unknown): boolean =>
  error !== undefined &&
  (hasCode(error, "ENOSPC", "EDQUOT", "EFBIG") ||
    /No space left|Disk quota exceeded|File too large/i.test(messageOf(error)));
