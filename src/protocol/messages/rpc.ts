import { message, optional, required } from "../../model/protobuf.ts";

const UserInformation = message("UserInformation", { effectiveUser: required(1, "string") });

const VersionInfo = message("VersionInfo", {
  version: required(1, "string"),
  url: optional(2, "string"),
  revision: optional(3, "string"),
  user: optional(4, "string"),
  date: optional(5, "string"),
  sourceChecksum: optional(6, "string"),
  versionMajor: optional(7, "uint32"),
  versionMinor: optional(8, "uint32"),
});

export const ConnectionHeader = message("ConnectionHeader", {
  userInfo: optional(1, UserInformation),
  serviceName: optional(2, "string"),
  cellBlockCodecClass: optional(3, "string"),
  cellBlockCompressorClass: optional(4, "string"),
  versionInfo: optional(5, VersionInfo),
});

const CellBlockMeta = message("CellBlockMeta", { length: optional(1, "uint32") });

export const RequestHeader = message("RequestHeader", {
  callId: optional(1, "uint32"),
  methodName: optional(3, "string"),
  requestParam: optional(4, "bool"),
  cellBlockMeta: optional(5, CellBlockMeta),
  priority: optional(6, "uint32"),
  timeout: optional(7, "uint32"),
});

const ExceptionResponse = message("ExceptionResponse", {
  exceptionClassName: optional(1, "string"),
  stackTrace: optional(2, "string"),
  hostname: optional(3, "string"),
  port: optional(4, "int32"),
  doNotRetry: optional(5, "bool"),
});

export const ResponseHeader = message("ResponseHeader", {
  callId: optional(1, "uint32"),
  exception: optional(2, ExceptionResponse),
  cellBlockMeta: optional(3, CellBlockMeta),
});
