// The library. Each name here is a promise to keep, so a type is exported only if programs need to write it.

import type { Bytes } from "./model/bytes.ts";
import type * as filters from "./model/filter.ts";

export type { Admin } from "./client/admin.ts";
export { BatchError, type Failure } from "./client/batch-error.ts";
export type { BufferedWriter } from "./client/buffered-writer.ts";
export { type Client, connect } from "./client/client.ts";
export type { ClusterStatus, RegionLoad } from "./client/cluster-status.ts";
export type { Region } from "./client/meta.ts";
export type { Row } from "./client/row.ts";
export type { Scanner } from "./client/scanner.ts";
export type { Family } from "./client/schema-admin.ts";
export type { CheckResult, Table } from "./client/table.ts";
export type {
  CallOptions,
  Cells,
  Change,
  Check,
  Column,
  ConnectOptions,
  Operation,
  ReadOptions,
  ScanOptions,
  WriteOptions,
} from "./client/types.ts";
export { TableInputFormat, type TableSplit } from "./connector/table-input-format.ts";
export { type RecordWriter, TableOutputFormat } from "./connector/table-output-format.ts";
export { type Cell, CellType } from "./model/cell.ts";
export { HBaseError, SetupError } from "./model/errors.ts";
export type { Namespace, SnapshotInfo, TableSchema } from "./model/schema.ts";
export { type Server, type ServerOptions, startServer } from "./standalone/start-server.ts";
export type { Bytes };

export type Filter = filters.Filter<Bytes>;
export type Comparator = filters.Comparator<Bytes>;
