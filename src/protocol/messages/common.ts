import { message, optional, repeated, required } from "../../model/protobuf.ts";

export const Empty = message("Empty", {});

export const ServerName = message("ServerName", {
  hostName: required(1, "string"),
  port: optional(2, "uint32"),
  startCode: optional(3, "int64"),
});

export const TableName = message("TableName", { namespace: required(1, "string"), qualifier: required(2, "string") });

export const SpecifierType = { FullName: 1, EncodedName: 2 } as const;
export const RegionSpecifier = message("RegionSpecifier", { type: required(1, "int32"), value: required(2, "bytes") });

export const RegionInfo = message("RegionInfo", {
  regionId: required(1, "int64"),
  tableName: required(2, TableName),
  startKey: optional(3, "bytes"),
  endKey: optional(4, "bytes"),
  offline: optional(5, "bool"),
  split: optional(6, "bool"),
  replicaId: optional(7, "int32"),
});

export const NameBytesPair = message("NameBytesPair", { name: required(1, "string"), value: optional(2, "bytes") });
export const NameStringPair = message("NameStringPair", { name: required(1, "string"), value: required(2, "string") });
export const BytesPair = message("BytesPair", { first: required(1, "bytes"), second: required(2, "bytes") });

export const TimeRange = message("TimeRange", { from: optional(1, "int64"), to: optional(2, "int64") });

export const FamilySchema = message("FamilySchema", {
  name: required(1, "bytes"),
  attributes: repeated(2, BytesPair),
  configuration: repeated(3, NameStringPair),
});

export const TableSchema = message("TableSchema", {
  tableName: required(1, TableName),
  attributes: repeated(2, BytesPair),
  columnFamilies: repeated(3, FamilySchema),
  configuration: repeated(4, NameStringPair),
});

/** `state` indexes TABLE_STATES. */
export const TableState = message("TableState", { state: required(1, "int32") });

export const ClusterId = message("ClusterId", { clusterId: required(1, "string") });

export const RegionLoad = message("RegionLoad", {
  regionSpecifier: required(1, RegionSpecifier),
  stores: optional(2, "uint32"),
  storefiles: optional(3, "uint32"),
  storefileSizeMb: optional(5, "uint32"),
  memStoreSizeMb: optional(6, "uint32"),
  readRequestsCount: optional(8, "int64"),
  writeRequestsCount: optional(9, "int64"),
  dataLocality: optional(16, "float"),
  lastMajorCompactionTs: optional(17, "int64"),
});

/** A filter or a comparator: the name of its Java class, and that class's own message. */
export const Serialized = message("Serialized", { name: required(1, "string"), serialized: optional(2, "bytes") });
