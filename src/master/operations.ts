import { ignore } from "../model/deferred.ts";
import { HBaseError } from "../model/errors.ts";
import { TaskQueue } from "../model/task-queue.ts";
import {
  assignedRegions,
  type Catalog,
  findTable,
  isRecorded,
  type RegionRecord,
  type SnapshotRecord,
  tableNamed,
} from "./catalog.ts";
import type { MasterContext } from "./context.ts";
import type { Placement } from "./placement.ts";
import { askHolder, mapRegions, REGION_WAIT_MS } from "./region-calls.ts";
import { cannot, checkReplaceable, mergeRegions, regionNamed, splitRegion } from "./region-changes.ts";
import { MAX_SPLIT_KEY_BYTES } from "./schema-rules.ts";
import { addSnapshot, checkSnapshotName } from "./snapshot-changes.ts";
import { SnapshotDraft } from "./snapshot-draft.ts";
import { allowedSplitPoint } from "./split-policy.ts";
import { enabledTable } from "./table-changes.ts";

type Change = (catalog: Catalog) => Catalog;

/** The operations on tables. Each is one change of the catalog, and then a wait for the servers to follow it. */
export class Operations {
  /** The snapshots that are being taken, or wait for their turn. */
  readonly drafts = new Set<SnapshotDraft>();
  private finishedDrafts = 0;
  private readonly queues = new Map<string, TaskQueue>();

  constructor(private readonly context: MasterContext) {}

  /** The same at two times only if no snapshot was being taken between them. */
  get snapshotMark(): unknown {
    return this.drafts.size > 0 ? {} : this.finishedDrafts;
  }

  changeTable(table: string, change: Change, nonce?: string): Promise<void> {
    return this.inTurn(table, nonce, () => this.commit(table, change, nonce));
  }

  /** Without a row, in the middle. */
  split(table: string, region: string, row?: Buffer, nonce?: string): Promise<void> {
    const { catalog, assigner, logger } = this.context;
    return this.inTurn(table, nonce, async () => {
      const { schema } = checkReplaceable(catalog.current, [regionNamed(catalog.current, region)], "split").layout;
      const splitKey = allowedSplitPoint(schema, await this.prepareSplit(region, row), row ? "named" : "picked");
      // The daughters stay with their parent's server, whose page cache holds their files.
      const server = assigner.placement.holderOf(region);
      const change: Change = (current) => {
        const next = splitRegion(current, region, splitKey, Date.now());
        for (const { name, origins } of tableNamed(next, table).regions) {
          if (server !== undefined && origins?.[0]?.name === region) assigner.placement.destinations.set(name, server);
        }
        return next;
      };
      await this.commit(table, change, nonce);
      logger.info({ table, region }, "split a region");
    });
  }

  merge(table: string, regions: readonly string[], nonce?: string): Promise<void> {
    return this.changeTable(table, (catalog) => mergeRegions(catalog, regions, Date.now()), nonce);
  }

  /** A region's families share one memstore, so naming some of them flushes all. */
  flush(table: string, families: readonly string[]): Promise<void> {
    const { catalog, assigner } = this.context;
    return this.inTurn(table, undefined, async () => {
      const record = enabledTable(catalog.current, table);
      const { layout } = record;
      const unknown = families.find((family) => !layout.schema.families.some(({ name }) => name === family));
      if (unknown !== undefined) {
        throw new HBaseError(
          "NoSuchColumnFamilyException",
          `Column family ${unknown} does not exist in table '${table}'`,
        );
      }
      await mapRegions(assignedRegions(record), ({ name }) => askHolder(assigner, name, (host) => host.flush(name)));
    });
  }

  async snapshot(
    table: string,
    name: string,
    nonce?: string,
    description?: SnapshotRecord["description"],
  ): Promise<void> {
    const { catalog } = this.context;
    const draft = new SnapshotDraft(name, this.context);
    this.drafts.add(draft);
    try {
      await this.inTurn(table, nonce, async () => {
        checkSnapshotName(catalog.current, name);
        await this.settle(table, [], REGION_WAIT_MS);
        const snapshot = await draft.fill(tableNamed(catalog.current, table), nonce);
        await catalog.update((current) => addSnapshot(current, { ...snapshot, description }), nonce);
      });
    } catch (error) {
      const retire: Change = (current) => ({ ...current, retired: [...current.retired, ...draft.folders] });
      if (draft.folders.length > 0) await catalog.update(retire).catch(ignore);
      throw error;
    } finally {
      this.drafts.delete(draft);
      this.finishedDrafts++;
    }
  }

  /** Flushes the region while it still serves, which shortens its pause, and returns where to split it. */
  private async prepareSplit(region: string, row: Buffer | undefined): Promise<Buffer> {
    const { assigner } = this.context;
    if (row !== undefined) {
      await askHolder(assigner, region, (host) => host.flush(region));
      return row;
    }
    const middle = await askHolder(assigner, region, (host) => host.splitPoint(region));
    if (!middle) throw cannot("split", `region ${region} has fewer than two rows`);
    return middle.subarray(0, MAX_SPLIT_KEY_BYTES);
  }

  /** Runs one operation of a table at a time. One that an earlier master has recorded is only waited for. */
  private async inTurn(table: string, nonce: string | undefined, operation: () => Promise<void>): Promise<void> {
    const queue = this.queues.get(table) ?? new TaskQueue();
    this.queues.set(table, queue);
    try {
      await queue.run(() => (isRecorded(this.context.catalog.current, nonce) ? this.settle(table, []) : operation()));
    } finally {
      if (queue.isIdle) this.queues.delete(table);
    }
  }

  private async commit(table: string, change: Change, nonce: string | undefined): Promise<void> {
    const { catalog, publishStates } = this.context;
    const before = findTable(catalog.current, table)?.regions ?? [];
    await catalog.update(change, nonce);
    await this.settle(table, before);
    await publishStates();
  }

  private async settle(table: string, former: readonly RegionRecord[], timeoutMs?: number): Promise<void> {
    const { catalog, assigner } = this.context;
    if (await assigner.waitUntil(() => isSettled(catalog.current, assigner.placement, table, former), timeoutMs))
      return;
    throw new HBaseError("DoNotRetryRegionException", `Table ${table} has regions without a server`);
  }
}

/** Whether the servers hold the table as the catalog has it, and none of the `former` regions besides. */
function isSettled(catalog: Catalog, placement: Placement, table: string, former: readonly RegionRecord[]): boolean {
  const record = findTable(catalog, table);
  const regions = record?.regions ?? [];
  const wanted = record ? assignedRegions(record) : [];
  const names = new Set(wanted.map(({ name }) => name));
  const isServed = ({ name, origins }: RegionRecord): boolean => {
    const held = placement.stateOf(name);
    // Until the catalog notes its folder, the next operation could not split or merge it.
    const awaitsCatalog = origins !== undefined && held?.hasFolder === true;
    return held?.state === "open" && held.layoutVersion >= (record?.layout.version ?? 0) && !awaitsCatalog;
  };
  const isLetGo = ({ name }: RegionRecord): boolean => names.has(name) || placement.holderOf(name) === undefined;
  return placement.isComplete && wanted.every(isServed) && former.every(isLetGo) && regions.every(isLetGo);
}
