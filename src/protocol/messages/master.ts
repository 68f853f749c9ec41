import { message, optional, repeated, required } from "../../model/protobuf.ts";
import { service } from "../service.ts";
import { ClusterStatus } from "./cluster-status.ts";
import {
  Empty,
  FamilySchema,
  NameStringPair,
  RegionInfo,
  RegionSpecifier,
  ServerName,
  TableName,
  TableSchema,
  TableState,
} from "./common.ts";

/** The two fields by which a master knows a retry of a call that it has already run. */
const nonceAt = (id: number) => ({ nonceGroup: optional(id, "int64"), nonce: optional(id + 1, "int64") });
const tableName = required(1, TableName);

const Started = message("Started", { procId: optional(1, "int64") });
const Enabled = message("Enabled", { enabled: required(1, "bool") });
const Done = message("Done", { done: optional(1, "bool") });

const TableRequest = message("TableRequest", { tableName, ...nonceAt(2) });
const FamilyRequest = message("FamilyRequest", { tableName, family: required(2, FamilySchema), ...nonceAt(3) });
const TableNames = message("TableNames", { tableNames: repeated(1, TableName) });
const TableSchemas = message("TableSchemas", { tableSchemas: repeated(1, TableSchema) });
const ByState = message("ByState", { isEnabled: required(1, "bool") });

export const Namespace = message("Namespace", {
  name: required(1, "string"),
  configuration: repeated(2, NameStringPair),
});
const NamespaceRequest = message("NamespaceRequest", { namespace: required(1, Namespace), ...nonceAt(2) });
const NamespaceName = message("NamespaceName", { name: required(1, "string"), ...nonceAt(2) });

export const SnapshotType = { Disabled: 0, Flush: 1, SkipFlush: 2 } as const;
export const Snapshot = message("Snapshot", {
  name: required(1, "string"),
  table: optional(2, "string"),
  creationTime: optional(3, "int64"),
  type: optional(4, "int32"),
  version: optional(5, "int32"),
  owner: optional(6, "string"),
  ttl: optional(8, "int64"),
  maxFileSize: optional(9, "int64"),
});
const SnapshotRequest = message("SnapshotRequest", { snapshot: required(1, Snapshot), ...nonceAt(2) });

const ProcedureRequest = message("ProcedureRequest", {
  procedure: required(
    1,
    message("Procedure", {
      signature: required(1, "string"),
      instance: optional(2, "string"),
      configuration: repeated(4, NameStringPair),
    }),
  ),
});

export const ProcedureState = { NotFound: 0, Running: 1, Finished: 2 } as const;
const Failure = message("Failure", { className: optional(1, "string"), message: optional(2, "string") });
const ProcedureResult = message("ProcedureResult", {
  state: required(1, "int32"),
  exception: optional(5, message("ForeignException", { genericException: optional(2, Failure) })),
});

export const SwitchType = { Split: 0, Merge: 1 } as const;

export const MasterService = service("MasterService", {
  IsMasterRunning: [Empty, message("MasterRunning", { isMasterRunning: required(1, "bool") })],
  IsMasterInMaintenanceMode: [Empty, Enabled],
  GetClusterStatus: [
    message("GetClusterStatusRequest", { options: repeated(1, "int32") }),
    message("GetClusterStatusResponse", { clusterStatus: required(1, ClusterStatus) }),
  ],
  getProcedureResult: [message("ProcedureId", { procId: required(1, "int64") }), ProcedureResult],
  getSecurityCapabilities: [Empty, message("SecurityCapabilities", { capabilities: repeated(1, "int32") })],
  ListDecommissionedRegionServers: [Empty, message("ServerNames", { serverNames: repeated(1, ServerName) })],

  CreateTable: [
    message("CreateTableRequest", {
      tableSchema: required(1, TableSchema),
      splitKeys: repeated(2, "bytes"),
      ...nonceAt(3),
    }),
    Started,
  ],
  DisableTable: [TableRequest, Started],
  EnableTable: [TableRequest, Started],
  DeleteTable: [TableRequest, Started],
  truncateTable: [
    message("TruncateRequest", { tableName, preserveSplits: optional(2, "bool"), ...nonceAt(3) }),
    Started,
  ],
  ModifyTable: [
    message("ModifyTableRequest", { tableName, tableSchema: required(2, TableSchema), ...nonceAt(3) }),
    Started,
  ],
  AddColumn: [FamilyRequest, Started],
  ModifyColumn: [FamilyRequest, Started],
  DeleteColumn: [message("DeleteColumnRequest", { tableName, family: required(2, "string"), ...nonceAt(3) }), Started],
  GetSchemaAlterStatus: [
    TableRequest,
    message("AlterStatus", { yetToUpdateRegions: optional(1, "uint32"), totalRegions: optional(2, "uint32") }),
  ],
  GetTableState: [TableRequest, message("GetTableStateResponse", { tableState: required(1, TableState) })],
  GetTableNames: [
    message("GetTableNamesRequest", {
      regex: optional(1, "string"),
      includeSysTables: optional(2, "bool"),
      namespace: optional(3, "string"),
    }),
    TableNames,
  ],
  GetTableDescriptors: [
    message("GetTableDescriptorsRequest", {
      tableNames: repeated(1, TableName),
      regex: optional(2, "string"),
      includeSysTables: optional(3, "bool"),
      namespace: optional(4, "string"),
    }),
    TableSchemas,
  ],
  ListTableNamesByState: [ByState, TableNames],
  ListTableDescriptorsByState: [ByState, TableSchemas],
  FlushTable: [message("FlushTableRequest", { tableName, families: repeated(2, "bytes"), ...nonceAt(3) }), Started],
  ExecProcedure: [ProcedureRequest, message("ExecProcedureResponse", { expectedTimeout: optional(1, "int64") })],
  IsProcedureDone: [ProcedureRequest, Done],

  CreateNamespace: [NamespaceRequest, Started],
  ModifyNamespace: [NamespaceRequest, Started],
  DeleteNamespace: [NamespaceName, Started],
  GetNamespaceDescriptor: [NamespaceName, message("GetNamespaceResponse", { namespace: required(1, Namespace) })],
  ListNamespaces: [Empty, message("NamespaceNames", { names: repeated(1, "string") })],
  ListNamespaceDescriptors: [Empty, message("Namespaces", { namespaces: repeated(1, Namespace) })],
  ListTableNamesByNamespace: [NamespaceName, TableNames],
  ListTableDescriptorsByNamespace: [NamespaceName, TableSchemas],

  Snapshot: [
    SnapshotRequest,
    message("SnapshotResponse", { expectedTimeout: required(1, "int64"), procId: optional(2, "int64") }),
  ],
  IsSnapshotDone: [SnapshotRequest, Done],
  GetCompletedSnapshots: [Empty, message("Snapshots", { snapshots: repeated(1, Snapshot) })],
  DeleteSnapshot: [SnapshotRequest, Empty],
  /** Clones the snapshot if its `table` does not exist. */
  RestoreSnapshot: [SnapshotRequest, Started],
  IsRestoreSnapshotDone: [SnapshotRequest, Done],

  SplitRegion: [
    message("SplitRequest", { regionInfo: required(1, RegionInfo), splitRow: optional(2, "bytes"), ...nonceAt(3) }),
    Started,
  ],
  MergeTableRegions: [
    message("MergeRequest", { regions: repeated(1, RegionSpecifier), forcible: optional(3, "bool"), ...nonceAt(4) }),
    Started,
  ],
  DispatchMergingRegions: [
    message("DispatchMergeRequest", { regionA: required(1, RegionSpecifier), regionB: required(2, RegionSpecifier) }),
    Empty,
  ],
  MoveRegion: [
    message("MoveRequest", { region: required(1, RegionSpecifier), destination: optional(2, ServerName) }),
    Empty,
  ],
  Balance: [
    message("BalanceRequest", { ignoreRit: optional(1, "bool"), dryRun: optional(2, "bool") }),
    message("BalanceResponse", {
      balancerRan: required(1, "bool"),
      movesCalculated: optional(2, "uint32"),
      movesExecuted: optional(3, "uint32"),
    }),
  ],
  SetBalancerRunning: [
    message("SetBalancerRequest", { on: required(1, "bool") }),
    message("SetBalancerResponse", { previous: optional(1, "bool") }),
  ],
  IsBalancerEnabled: [Empty, Enabled],
  SetSplitOrMergeEnabled: [
    message("SetSwitchesRequest", { enabled: required(1, "bool"), switchTypes: repeated(3, "int32") }),
    message("SetSwitchesResponse", { previous: repeated(1, "bool") }),
  ],
  IsSplitOrMergeEnabled: [message("SwitchRequest", { switchType: required(1, "int32") }), Enabled],
});
