import { randomUUID } from "node:crypto";
import type { Origin, SnapshotMark, TableLayout } from "../model/region-control.ts";
import { MemoryBudget } from "../storage/memstore/memory-budget.ts";
import { openStore } from "../storage/open-store.ts";
import { openStorage } from "../storage/storage.ts";
import type { StoreContext } from "../storage/store-context.ts";
import { isAssigned, originOf, type RegionRecord, type SnapshotRecord, type TableRecord } from "./catalog.ts";
import type { MasterContext } from "./context.ts";
import { askHolder, mapRegions } from "./region-calls.ts";

/** For the stores of closed regions, which the master opens itself. Only a journal that is left to replay needs any. */
const SCRATCH_MEMORY_BYTES = 64 * 1024 * 1024;

/** A snapshot that the catalog does not list yet. */
export class SnapshotDraft {
  /** Each is named here before it exists. */
  readonly folders: string[] = [];

  constructor(
    readonly name: string,
    private readonly context: MasterContext,
  ) {}

  /** Stores a manifest for every region. The table must not change meanwhile. */
  async fill(table: TableRecord, nonce: string | undefined): Promise<SnapshotRecord> {
    const { layout, regions } = table;
    const { assigner, dataFolder, logger, checkLease } = this.context;
    const mark = { name: this.name, createdAtMs: Date.now(), partCount: regions.length, nonce };
    const budget = new MemoryBudget(SCRATCH_MEMORY_BYTES);
    const storage = openStorage(dataFolder, { budget, durability: "write", logger, checkOwnership: checkLease });
    const freeSinceMs = performance.now();
    try {
      const parts = await mapRegions(regions, async (region) => {
        const part = this.newPart(region);
        if (isAssigned(table, region.name))
          await askHolder(assigner, region.name, (host) => host.snapshot(region.name, part.name, mark));
        else await snapshotClosed(storage, { region, layout, freeSinceMs }, part.name, mark);
        return part;
      });
      return { name: this.name, createdAtMs: mark.createdAtMs, layout, parts };
    } finally {
      await storage.close();
    }
  }

  private newPart(region: RegionRecord): Origin {
    const name = randomUUID().replaceAll("-", "");
    this.folders.push(name);
    return { ...originOf(region), name };
  }
}

async function snapshotClosed(
  storage: StoreContext,
  { region, layout, freeSinceMs }: { region: RegionRecord; layout: TableLayout; freeSinceMs: number },
  part: string,
  mark: SnapshotMark,
): Promise<void> {
  const { name, origins, replaces, ...info } = region;
  const { store } = await openStore(storage, { name, info, layout, origins, freeSinceMs });
  try {
    // The master has no business compacting.
    await store.compactor.close();
    await store.snapshot(part, mark);
  } finally {
    await store.close(true);
  }
}
