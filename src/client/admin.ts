import { type Bytes, EMPTY, toBytes, toStringBinary } from "../model/bytes.ts";
import { badRequest, HBaseError, hasCode } from "../model/errors.ts";
import type { Decoded, Encodable } from "../model/protobuf.ts";
import { containsRow, encodedNameOf, META_REGION } from "../model/region.ts";
import { formatAddress, formatServerName, type ServerName } from "../model/server-name.ts";
import { META_TABLE, parseTableName } from "../model/table-name.ts";
import { AdminService } from "../protocol/messages/admin.ts";
import { type RegionSpecifier, SpecifierType } from "../protocol/messages/common.ts";
import { MasterService, SwitchType } from "../protocol/messages/master.ts";
import { encodeRegionInfo, encodeServerName } from "../protocol/schema-codec.ts";
import type { Method } from "../protocol/service.ts";
import { checkList, checkOptions } from "./arguments.ts";
import { specifierOf } from "./cluster.ts";
import { type ClusterStatus, decodeClusterStatus, decodeRegionLoad, type RegionLoad } from "./cluster-status.ts";
import { ONE_ATTEMPT } from "./deadline.ts";
import { describeRegion, type Region, readRegions, tableNotFound } from "./meta.ts";
import { runProcedure } from "./procedures.ts";
import { SchemaAdmin, wireName } from "./schema-admin.ts";
import { Upkeep } from "./upkeep.ts";

/** A region from `regions`, or its full or encoded name. */
type RegionRef = Region | Bytes;

type Switch = "balancer" | "split" | "merge" | "normalizer" | "snapshotCleanup";

/** The calls that read and set each switch, but for the two that share theirs. */
const SWITCH_CALLS = {
  balancer: [MasterService.IsBalancerEnabled, MasterService.SetBalancerRunning],
  normalizer: [MasterService.IsNormalizerEnabled, MasterService.SetNormalizerRunning],
  snapshotCleanup: [MasterService.IsSnapshotCleanupEnabled, MasterService.SwitchSnapshotCleanup],
} as const;
const hasOwnCalls = (name: Switch): name is keyof typeof SWITCH_CALLS => Object.hasOwn(SWITCH_CALLS, name);

type BalanceResult = { ran: boolean; movesPlanned: number; movesMade: number };

/** By their numbers on the wire, in which minor and major are a bit each. */
const COMPACTION_STATES = ["NONE", "MINOR", "MAJOR", "MAJOR_AND_MINOR"] as const;
const WHOLE_RANGE = { startKey: EMPTY, endKey: EMPTY };

const isRegion = (target: RegionRef): target is Region => typeof target === "object" && "encodedName" in target;
const encodedName = (region: RegionRef): string =>
  isRegion(region) ? region.encodedName : encodedNameOf(toBytes(region));
const byEncodedName = (region: RegionRef): Encodable<typeof RegionSpecifier> => ({
  type: SpecifierType.EncodedName,
  value: Buffer.from(encodedName(region), "latin1"),
});

/** Everything about a cluster but its data: the schema, and here the regions and the servers. */
export class Admin extends SchemaAdmin {
  /** @internal */
  readonly upkeep = new Upkeep(this.cluster);

  /** A table's regions in key order, as `hbase:meta` has them now. */
  async regions(table: string): Promise<Region[]> {
    const name = parseTableName(table);
    return this.cluster.deadline().retry(async () => {
      if (name === META_TABLE) return [describeRegion(META_REGION, await this.cluster.registry.metaServer())];
      const regions = await readRegions(this.cluster, name, WHOLE_RANGE, ONE_ATTEMPT);
      if (regions.length === 0 && !(await this.tableExists(name))) throw tableNotFound(name);
      const whole = regions.every(({ startKey }, index) => startKey.equals(regions[index - 1]?.endKey ?? EMPTY));
      if (whole && regions.at(-1)?.endKey.length === 0) return regions;
      throw new HBaseError("PleaseHoldException", `The regions of '${name}' in hbase:meta leave a gap or overlap`);
    });
  }

  /** Finds a region of any table by its full or encoded name. */
  async region(name: RegionRef): Promise<Region> {
    const wanted = encodedName(name);
    const fullName = isRegion(name) ? name.name : toBytes(name);
    for (const table of await this.tablesThatMayHave(fullName)) {
      const regions = await this.regions(table).catch((error) =>
        hasCode(error, "TableNotFoundException") ? [] : Promise.reject(error),
      );
      const found = regions.find((region) => region.encodedName === wanted);
      if (found) return found;
    }
    throw new HBaseError("UnknownRegionException", `There is no region '${toStringBinary(fullName)}'`);
  }

  /** The size and the request counts of each open region of a table, fresh from the region servers. */
  regionLoads(table: string): Promise<RegionLoad[]> {
    const { pool } = this.cluster;
    const deadline = this.cluster.deadline();
    return deadline.retry(async () => {
      if ((await this.tableState(table)) === "disabled") return [];
      const regions = await this.regions(table);
      const servers = new Map(regions.flatMap(({ server }) => (server ? [[formatAddress(server), server]] : [])));
      const request = { tableName: wireName(table) };
      const options = { timeoutMs: deadline.attemptMs };
      const replies = await Promise.all(
        [...servers.values()].map((server) => pool.call(server, AdminService.GetRegionLoad, request, options)),
      );
      const reported = replies.flatMap(({ response }) => response.regionLoads.map(decodeRegionLoad));
      const loads = new Map(reported.map((load) => [load.encodedName, load]));
      return regions.flatMap((region) => loads.get(region.encodedName) ?? []);
    });
  }

  /** Writes what a table, or one region, holds in memory to its files. */
  async flush(target: string | Region): Promise<void> {
    await this.askRegions(target, AdminService.FlushRegion, {});
  }

  /** Starts a compaction of a table or of one region; `compactionState` tells when it is over. */
  async compact(target: string | Region, options: { major?: boolean; family?: string } = {}): Promise<void> {
    checkOptions(options, ["major", "family"], "compact");
    const { major = false, family } = options;
    await this.askRegions(target, AdminService.CompactRegion, {
      major,
      family: family === undefined ? undefined : toBytes(family),
    });
  }

  async compactionState(target: string | Region): Promise<(typeof COMPACTION_STATES)[number]> {
    const replies = await this.askRegions(target, AdminService.GetRegionInfo, { compactionState: true });
    const bits = replies.reduce((all, { compactionState = 0 }) => all | compactionState, 0);
    return COMPACTION_STATES[bits] ?? "NONE";
  }

  /** Splits at a row. Without one, splits the region, or each region of the table that can be split, in its middle. */
  async split(target: string | Region, row?: Bytes): Promise<void> {
    const splitRow = row === undefined ? undefined : toBytes(row);
    const all = typeof target === "string" ? await this.regions(target) : [target];
    const regions = splitRow ? all.filter((region) => containsRow(region, splitRow)) : all;
    if (splitRow && (regions[0]?.startKey.equals(splitRow) ?? true)) {
      throw badRequest(
        `Cannot split at '${toStringBinary(splitRow)}': the row must lie inside a region, after its start`,
      );
    }
    const outcomes = await Promise.allSettled(
      regions.map((region) =>
        runProcedure(this.cluster, MasterService.SplitRegion, { regionInfo: encodeRegionInfo(region), splitRow }),
      ),
    );
    const errors = outcomes.flatMap((outcome) => (outcome.status === "rejected" ? [outcome.reason] : []));
    // Some regions may refuse. A split whose outcome is unknown has not been refused.
    const unsettled = errors.find(
      (error) =>
        !(error instanceof HBaseError) || hasCode(error, "RetriesExhaustedException", "UnknownOutcomeException"),
    );
    if (unsettled || errors.length === regions.length) throw unsettled ?? errors[0];
  }

  /** Joins neighbouring regions into one. */
  async merge(regions: readonly RegionRef[], options: { force?: boolean } = {}): Promise<void> {
    checkList(regions, "The regions to merge");
    checkOptions(options, ["force"], "merge");
    await runProcedure(this.cluster, MasterService.MergeTableRegions, {
      regions: regions.map(byEncodedName),
      forcible: options.force ?? false,
    });
  }

  /** Moves a region to a server, given as `host,port,startCode` or `host:port`, or else to one that the master picks. */
  async move(region: RegionRef, server?: ServerName | string): Promise<void> {
    const destination = typeof server === "string" ? await this.liveServer(server) : server;
    await this.cluster.callMaster(MasterService.MoveRegion, {
      region: byEncodedName(region),
      destination: destination && encodeServerName(destination),
    });
  }

  /** Runs the balancer once. `force` runs it although regions are in transition, and `dryRun` only plans. */
  async balance(options: { force?: boolean; dryRun?: boolean } = {}): Promise<BalanceResult> {
    checkOptions(options, ["force", "dryRun"], "balance");
    const { force = false, dryRun = false } = options;
    const reply = await this.cluster.callMaster(MasterService.Balance, { ignoreRit: force, dryRun });
    return { ran: reply.balancerRan, movesPlanned: reply.movesCalculated ?? 0, movesMade: reply.movesExecuted ?? 0 };
  }

  async isSwitchOn(name: Switch): Promise<boolean> {
    const { enabled } = await (hasOwnCalls(name)
      ? this.cluster.callMaster(SWITCH_CALLS[name][0], {})
      : this.cluster.callMaster(MasterService.IsSplitOrMergeEnabled, { switchType: switchType(name) }));
    return enabled;
  }

  /** Returns the earlier setting. */
  async setSwitch(name: Switch, on: boolean): Promise<boolean> {
    // A call that is sent again finds its own setting, so its answer about the earlier one is of no use then.
    const before = await this.isSwitchOn(name);
    let isRepeated = false;
    const onLostReply = (): void => {
      isRepeated = true;
    };
    const { previous } = await (hasOwnCalls(name)
      ? this.cluster.callMaster(SWITCH_CALLS[name][1], { on }, onLostReply)
      : this.cluster.callMaster(
          MasterService.SetSplitOrMergeEnabled,
          { enabled: on, switchTypes: [switchType(name)] },
          onLostReply,
        ));
    return isRepeated ? before : ([previous].flat()[0] ?? false);
  }

  async clusterStatus(): Promise<ClusterStatus> {
    return decodeClusterStatus((await this.cluster.callMaster(MasterService.GetClusterStatus, {})).clusterStatus);
  }

  /** A full region name starts with its table's, and an encoded one does not say. */
  private async tablesThatMayHave(regionName: Buffer): Promise<string[]> {
    const comma = regionName.indexOf(",");
    if (comma > 0) return [regionName.toString("utf8", 0, comma)];
    return [META_TABLE, ...(await this.listTables({ includeSystem: true }))];
  }

  private async liveServer(name: string): Promise<ServerName> {
    const servers = (await this.clusterStatus()).servers.map(({ server }) => server);
    const found = servers.find((server) =>
      [formatServerName(server), formatAddress(server), `${server.host},${server.port}`].includes(name),
    );
    if (found) return found;
    throw badRequest(`There is no live server '${name}'; the servers are ${servers.map(formatServerName).join(" ")}`);
  }

  /** Walks the target's key range, so that a region which splits or moves meanwhile is still covered. */
  private async askRegions<M extends Method>(
    target: string | Region,
    method: M,
    request: Omit<Encodable<M["request"]>, "region">,
  ): Promise<Decoded<M["response"]>[]> {
    const { table, startKey, endKey } =
      typeof target === "string" ? { table: parseTableName(target), ...WHOLE_RANGE } : target;
    const replies: Decoded<M["response"]>[] = [];
    let key = startKey;
    do {
      key = await this.cluster.atRegion(table, key, {}, async (place, timeoutMs) => {
        const addressed = { ...request, region: specifierOf(place) } as Encodable<M["request"]>;
        const { response } = await this.cluster.pool.call(place.server, method, addressed, { timeoutMs });
        replies.push(response);
        return place.endKey;
      });
    } while (key.length > 0 && containsRow({ startKey, endKey }, key));
    return replies;
  }
}

function switchType(name: "split" | "merge"): number {
  if (name !== "split" && name !== "merge")
    throw badRequest(`'${name}' is not a switch; use balancer, split, merge, normalizer or snapshotCleanup`);
  return name === "split" ? SwitchType.Split : SwitchType.Merge;
}
