import { binary, bool, byte, i32, i64, list, map, struct } from "./declarations.ts";

// The structs of HBase's Thrift 1 interface.

export const TCell = struct({ value: binary, timestamp: i64 });

const TColumn = struct({ columnName: binary, cell: TCell });
export const TRowResult = struct({ row: binary, columns: map(binary, TCell), sortedColumns: list(TColumn) });

/** Names, or their values. */
export const Columns = list(binary);

export const ColumnDescriptor = struct({
  name: binary,
  maxVersions: i32,
  compression: binary,
  inMemory: bool,
  bloomFilterType: binary,
  bloomFilterVectorSize: i32,
  bloomFilterNbHashes: i32,
  blockCacheEnabled: bool,
  timeToLive: i32,
});

export const TRegionInfo = struct({
  startKey: binary,
  endKey: binary,
  id: i64,
  name: binary,
  version: byte,
  serverName: binary,
  port: i32,
});

export const Mutation = struct({ isDelete: bool, column: binary, value: binary, writeToWAL: bool });
export const Mutations = list(Mutation);
export const BatchMutation = struct({ row: binary, mutations: Mutations });
export const TIncrement = struct({ table: binary, row: binary, column: binary, amount: i64 });
export const TAppend = struct({ table: binary, row: binary, columns: Columns, values: Columns });

export const TScan = struct({
  startRow: binary,
  stopRow: binary,
  timestamp: i64,
  columns: Columns,
  caching: i32,
  filterString: binary,
  batchSize: i32,
  sortColumns: bool,
  reversed: bool,
  cacheBlocks: bool,
});

/** A call's attributes are checked without a pause. */
const MAX_ATTRIBUTES = 100_000;
export const Attributes = map(binary, binary, MAX_ATTRIBUTES);

/** IOError, IllegalArgument and AlreadyExists all have this shape. */
export const Failure = struct({ message: binary });

export const ApplicationException = struct({ message: binary, type: i32 });
export const ApplicationFault = { UnknownMethod: 1, InvalidMessageType: 2, ProtocolError: 7 } as const;
