import { message, optional, repeated, required } from "../../model/protobuf.ts";

// REST's protobuf messages. Where a message can be a request, its fields have the names of its JSON form, so that
// one reader serves both.

const Cell = message("RestCell", {
  column: optional(2, "bytes"),
  timestamp: optional(3, "int64"),
  /** `$` in JSON, a name that protobufjs keeps for itself. */
  data: optional(4, "bytes"),
});
const Row = message("RestRow", { key: required(1, "bytes"), Cell: repeated(2, Cell) });
export const CellSet = message("CellSet", { Row: repeated(1, Row) });

/** Some of a row's fields. Parts that follow each other read as one row. */
export const RowPart = message("RestRowPart", { key: optional(1, "bytes"), Cell: repeated(2, Cell) });
/** Field 1, with a length. */
export const ROW_TAG = 0x0a;

export const Scanner = message("Scanner", {
  startRow: optional(1, "bytes"),
  endRow: optional(2, "bytes"),
  column: repeated(3, "bytes"),
  batch: optional(4, "int32"),
  startTime: optional(5, "int64"),
  endTime: optional(6, "int64"),
  maxVersions: optional(7, "int32"),
  filter: optional(8, "string"),
  caching: optional(9, "int32"),
  labels: repeated(10, "string"),
  cacheBlocks: optional(11, "bool"),
  limit: optional(12, "int32"),
  includeStartRow: optional(13, "bool"),
  includeStopRow: optional(14, "bool"),
});

const Entry = message("Entry", { key: required(1, "string"), value: required(2, "string") });

const ColumnSchema = message("ColumnSchema", {
  name: optional(1, "string"),
  entry: repeated(2, Entry),
  TTL: optional(3, "int32"),
  VERSIONS: optional(4, "int32"),
  COMPRESSION: optional(5, "string"),
});

export const TableSchema = message("RestTableSchema", {
  name: optional(1, "string"),
  entry: repeated(2, Entry),
  ColumnSchema: repeated(3, ColumnSchema),
  IN_MEMORY: optional(4, "bool"),
  READONLY: optional(5, "bool"),
});

export const NamespaceProperties = message("NamespaceProperties", { entry: repeated(1, Entry) });

/** Tables or namespaces. */
export const Names = message("Names", { names: repeated(1, "string") });

const TableRegion = message("TableRegion", {
  name: required(1, "string"),
  startKey: optional(2, "bytes"),
  endKey: optional(3, "bytes"),
  id: optional(4, "int64"),
  location: optional(5, "string"),
});
export const TableInfo = message("TableInfo", { name: required(1, "string"), regions: repeated(2, TableRegion) });

export const Version = message("Version", {
  REST: optional(1, "string"),
  JVM: optional(2, "string"),
  OS: optional(3, "string"),
  Server: optional(4, "string"),
  Jersey: optional(5, "string"),
});

const RegionStatus = message("RegionStatus", {
  name: required(1, "bytes"),
  stores: optional(2, "int32"),
  storefiles: optional(3, "int32"),
  storefileSizeMB: optional(4, "int32"),
  memStoreSizeMB: optional(5, "int32"),
  readRequestsCount: optional(7, "int64"),
  writeRequestsCount: optional(8, "int64"),
});

const NodeStatus = message("NodeStatus", {
  name: required(1, "string"),
  startCode: optional(2, "int64"),
  requests: optional(3, "int64"),
  heapSizeMB: optional(4, "int32"),
  maxHeapSizeMB: optional(5, "int32"),
  Region: repeated(6, RegionStatus),
});

export const StorageClusterStatus = message("StorageClusterStatus", {
  LiveNodes: repeated(1, NodeStatus),
  DeadNodes: repeated(2, "string"),
  regions: optional(3, "int32"),
  requests: optional(4, "int64"),
  averageLoad: optional(5, "double"),
});
