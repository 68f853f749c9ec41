import { HBaseError } from "../model/errors.ts";
import type { Decoded, Encodable } from "../model/protobuf.ts";
import type { Address, ServerName } from "../model/server-name.ts";
import { AdminService } from "../protocol/messages/admin.ts";
import { SpecifierType, TableName } from "../protocol/messages/common.ts";
import { MasterService } from "../protocol/messages/master.ts";
import {
  type ListedProcedure,
  LOCK_TYPES,
  PROCEDURE_STATES,
  RESOURCE_TYPES,
  TABLE_NAME_TYPE,
} from "../protocol/messages/procedures.ts";
import { decodeServerName, decodeTableName, encodeRegionInfo, encodeServerName } from "../protocol/schema-codec.ts";
import type { Method } from "../protocol/service.ts";
import { type Cluster, specifierOf } from "./cluster.ts";
import { isMisplaced, isUnanswered } from "./deadline.ts";
import type { Region } from "./meta.ts";
import { runProcedure } from "./procedures.ts";
import { wireName } from "./schema-admin.ts";

/** By their numbers on the wire. */
const SECURITY_CAPABILITIES = [
  "SIMPLE_AUTHENTICATION",
  "SECURE_AUTHENTICATION",
  "AUTHORIZATION",
  "CELL_AUTHORIZATION",
  "CELL_VISIBILITY",
];

export interface ProcedureInfo {
  readonly id: bigint;
  readonly name: string;
  readonly state: string;
  readonly submittedAtMs: number;
  readonly updatedAtMs: number;
  /** Empty if the master names none. */
  readonly table: string;
}

interface LockInfo {
  readonly resourceType: string;
  readonly resource: string;
  readonly type: string;
  /** Of an exclusive lock. */
  readonly owner: ProcedureInfo | undefined;
  readonly sharedCount: number;
  readonly waiting: readonly ProcedureInfo[];
}

function decodeProcedure(wire: Decoded<typeof ListedProcedure>): ProcedureInfo {
  const table = wire.parameters.find(({ type }) => type === TABLE_NAME_TYPE)?.value;
  return {
    id: wire.procId,
    name: wire.className,
    state: PROCEDURE_STATES[wire.state - 1] ?? String(wire.state),
    submittedAtMs: Number(wire.submittedTime),
    updatedAtMs: Number(wire.lastUpdate),
    table: table ? decodeTableName(TableName.decode(table)) : "",
  };
}

/** An operator's calls, which the shell makes. They are not part of the library. */
export class Upkeep {
  constructor(private readonly cluster: Cluster) {}

  async assign(region: Region): Promise<void> {
    await this.cluster.callMaster(MasterService.AssignRegion, { region: specifierOf(region) });
  }

  async unassign(region: Region): Promise<void> {
    await this.cluster.callMaster(MasterService.UnassignRegion, { region: specifierOf(region) });
  }

  truncateRegion(region: Region): Promise<void> {
    return runProcedure(this.cluster, MasterService.TruncateRegion, { regionInfo: encodeRegionInfo(region) });
  }

  /** False if the normalizer is switched off. */
  async normalize({
    tables = [],
    ...rest
  }: {
    tables?: string[];
    regex?: string;
    namespace?: string;
  }): Promise<boolean> {
    return (await this.cluster.callMaster(MasterService.Normalize, { ...rest, tableNames: tables.map(wireName) })).ran;
  }

  async decommission(servers: readonly ServerName[], offload: boolean): Promise<void> {
    const request = { serverNames: servers.map(encodeServerName), offload };
    await this.cluster.callMaster(MasterService.DecommissionRegionServers, request);
  }

  /** `regions` are the encoded names of those to move to it. */
  async recommission(server: ServerName, regions: readonly string[]): Promise<void> {
    await this.cluster.callMaster(MasterService.RecommissionRegionServer, {
      serverName: encodeServerName(server),
      regions: regions.map((name) => ({ type: SpecifierType.EncodedName, value: Buffer.from(name) })),
    });
  }

  async decommissioned(): Promise<ServerName[]> {
    const { serverNames } = await this.cluster.callMaster(MasterService.ListDecommissionedRegionServers, {});
    return serverNames.map(decodeServerName);
  }

  /** Returns those that were not cleared. */
  async clearDeadServers(servers: readonly ServerName[]): Promise<ServerName[]> {
    const request = { serverNames: servers.map(encodeServerName) };
    return (await this.cluster.callMaster(MasterService.ClearDeadServers, request)).serverNames.map(decodeServerName);
  }

  async procedures(): Promise<ProcedureInfo[]> {
    return (await this.cluster.callMaster(MasterService.GetProcedures, {})).procedures.map(decodeProcedure);
  }

  async locks(): Promise<LockInfo[]> {
    return (await this.cluster.callMaster(MasterService.GetLocks, {})).locks.map((lock) => ({
      resourceType: RESOURCE_TYPES[lock.resourceType - 1] ?? String(lock.resourceType),
      resource: lock.resourceName ?? "",
      type: LOCK_TYPES[lock.lockType - 1] ?? String(lock.lockType),
      owner: lock.owner && decodeProcedure(lock.owner),
      sharedCount: lock.sharedCount ?? 0,
      waiting: lock.waiting.map(decodeProcedure),
    }));
  }

  async isInMaintenanceMode(): Promise<boolean> {
    return (await this.cluster.callMaster(MasterService.IsMasterInMaintenanceMode, {})).enabled;
  }

  async securityCapabilities(): Promise<string[]> {
    const { capabilities } = await this.cluster.callMaster(MasterService.getSecurityCapabilities, {});
    return capabilities.map((number) => SECURITY_CAPABILITIES[number] ?? String(number));
  }

  stopMaster(): Promise<void> {
    return this.stop(() => this.cluster.registry.master(), MasterService.StopMaster, {});
  }

  stopServer(server: Address): Promise<void> {
    return this.stop(async () => server, AdminService.StopServer, { reason: "stop_regionserver" });
  }

  /** After a lost reply only the same server is asked again, or the next master would stop too. */
  private stop<M extends Method>(
    find: () => Promise<Address | undefined>,
    method: M,
    request: Encodable<M["request"]>,
  ): Promise<void> {
    const deadline = this.cluster.deadline();
    let asked: Address | undefined;
    return deadline.retry(async () => {
      const server = asked ?? (await deadline.within(find()));
      if (!server) throw new HBaseError("MasterNotRunningException", "The cluster has no active master.");
      try {
        await this.cluster.pool.call(server, method, request, { timeoutMs: deadline.attemptMs });
      } catch (error) {
        if (isUnanswered(error)) asked = server;
        else if (asked && isMisplaced(error)) return;
        throw error;
      }
    });
  }
}
