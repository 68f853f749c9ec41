import { message, optional, repeated, required } from "../../model/protobuf.ts";

const Failure = message("Failure", { className: optional(1, "string"), message: optional(2, "string") });
export const ForeignException = message("ForeignException", { genericException: optional(2, Failure) });

/** By their numbers on the wire, which start at 1. */
export const PROCEDURE_STATES = [
  "INITIALIZING",
  "RUNNABLE",
  "WAITING",
  "WAITING_TIMEOUT",
  "ROLLEDBACK",
  "SUCCESS",
  "FAILED",
] as const;

/** Marks a parameter that is a TableName. */
export const TABLE_NAME_TYPE = "type.googleapis.com/hbase.pb.TableName";
const Parameter = message("Parameter", { type: optional(1, "string"), value: optional(2, "bytes") });

export const ListedProcedure = message("ListedProcedure", {
  className: required(1, "string"),
  procId: required(3, "int64"),
  submittedTime: required(4, "int64"),
  state: required(6, "int32"),
  lastUpdate: required(8, "int64"),
  exception: optional(10, ForeignException),
  parameters: repeated(15, Parameter),
});

/** These two also start at 1. */
export const LOCK_TYPES = ["EXCLUSIVE", "SHARED"] as const;
export const RESOURCE_TYPES = ["SERVER", "NAMESPACE", "TABLE", "REGION", "PEER"] as const;

export const Lock = message("Lock", {
  resourceType: required(1, "int32"),
  resourceName: optional(2, "string"),
  lockType: required(3, "int32"),
  owner: optional(4, ListedProcedure),
  sharedCount: optional(5, "int32"),
  waiting: repeated(6, ListedProcedure),
});
