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
import { ForeignException, ListedProcedure, Lock } from "./procedures.ts";

/** The two fields by which a master knows a retry of a call that it has already run. */
const nonceAt = (id: number) => ({ nonceGroup: optional(id, "int64"), nonce: optional(id + 1, "int64") });
const tableName = required(1, TableName);

const Started = message("Started", { procId: optional(1, "int64") });
const Enabled = message("Enabled", { enabled: required(1, "bool") });
const Done = message("Done", { done: optional(1, "bool") });
const SetSwitch = message("SetSwitch", { on: required(1, "bool") });
const Previous = message("Previous", { previous: optional(1, "bool") });
const ProcedureId = message("ProcedureId", { procId: required(1, "int64") });
const ServerNames = message("ServerNames", { serverNames: repeated(1, ServerName) });
const RegionRequest = message("RegionRequest", { region: required(1, RegionSpecifier) });
const CompactionTime = message("CompactionTime", { timeMs: required(1, "int64") });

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
const ProcedureResult = message("ProcedureResult", {
  state: required(1, "int32"),
  exception: optional(5, ForeignException),
});

export const SwitchType = { Split: 0, Merge: 1 } as const;

export const MasterService = service("MasterService", {
  IsMasterRunning: [Empty, message("MasterRunning", { isMasterRunning: required(1, "bool") })],
  IsMasterInMaintenanceMode: [Empty, Enabled],
  GetClusterStatus: [
    message("GetClusterStatusRequest", { options: repeated(1, "int32") }),
    message("GetClusterStatusResponse", { clusterStatus: required(1, ClusterStatus) }),
  ],
  getProcedureResult: [ProcedureId, ProcedureResult],
  AbortProcedure: [ProcedureId, message("Aborted", { isAborted: required(1, "bool") })],
  GetProcedures: [Empty, message("Procedures", { procedures: repeated(1, ListedProcedure) })],
  GetLocks: [Empty, message("Locks", { locks: repeated(1, Lock) })],
  getSecurityCapabilities: [Empty, message("SecurityCapabilities", { capabilities: repeated(1, "int32") })],

  ListDecommissionedRegionServers: [Empty, ServerNames],
  DecommissionRegionServers: [
    message("DecommissionRequest", { serverNames: repeated(1, ServerName), offload: required(2, "bool") }),
    Empty,
  ],
  RecommissionRegionServer: [
    message("RecommissionRequest", { serverName: required(1, ServerName), regions: repeated(2, RegionSpecifier) }),
    Empty,
  ],
  /** Answers with those that it did not clear. */
  ClearDeadServers: [ServerNames, ServerNames],
  StopMaster: [Empty, Empty],
  Shutdown: [Empty, Empty],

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
  SwitchSnapshotCleanup: [SetSwitch, Previous],
  IsSnapshotCleanupEnabled: [Empty, Enabled],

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
  AssignRegion: [RegionRequest, Empty],
  UnassignRegion: [RegionRequest, Empty],
  TruncateRegion: [message("TruncateRegionRequest", { regionInfo: required(1, RegionInfo), ...nonceAt(2) }), Started],
  getLastMajorCompactionTimestamp: [TableRequest, CompactionTime],
  getLastMajorCompactionTimestampForRegion: [RegionRequest, CompactionTime],
  Normalize: [
    message("NormalizeRequest", {
      tableNames: repeated(1, TableName),
      regex: optional(2, "string"),
      namespace: optional(3, "string"),
    }),
    message("NormalizeResponse", { ran: required(1, "bool") }),
  ],
  SetNormalizerRunning: [SetSwitch, Previous],
  IsNormalizerEnabled: [Empty, Enabled],
  Balance: [
    message("BalanceRequest", { ignoreRit: optional(1, "bool"), dryRun: optional(2, "bool") }),
    message("BalanceResponse", {
      balancerRan: required(1, "bool"),
      movesCalculated: optional(2, "uint32"),
      movesExecuted: optional(3, "uint32"),
    }),
  ],
  SetBalancerRunning: [SetSwitch, Previous],
  IsBalancerEnabled: [Empty, Enabled],
  SetSplitOrMergeEnabled: [
    message("SetSwitchesRequest", { enabled: required(1, "bool"), switchTypes: repeated(3, "int32") }),
    message("SetSwitchesResponse", { previous: repeated(1, "bool") }),
  ],
  IsSplitOrMergeEnabled: [message("SwitchRequest", { switchType: required(1, "int32") }), Enabled],
});
