import { randomUUID } from "node:crypto";
import type { Origin, TableLayout } from "../model/region-control.ts";
import { wantsCompression } from "../model/schema.ts";
import { MemoryBudget } from "../storage/memory-budget.ts";
import { fillFromOrigins } from "../storage/origins.ts";
import { originOf, type RegionRecord, type SnapshotRecord, type TableRecord } from "./catalog.ts";
import { storesOf } from "./catalog-store.ts";
import type { MasterContext } from "./context.ts";
import { askHolder, mapRegions } from "./region-calls.ts";

/** For the store in which the master itself joins the origins of a disabled table's region. */
const SCRATCH_MEMORY_BYTES = 64 * 1024 * 1024;

/** A snapshot that the catalog does not list yet. If it never does, the folders are swept away as unused. */
export class SnapshotDraft {
  /** Each is named here before it exists, so that no sweep takes it. */
  readonly folders: string[] = [];

  constructor(
    readonly name: string,
    private readonly context: MasterContext,
  ) {}

  /** Clones every region. The table must not change meanwhile. */
  async fill({ isEnabled, layout, regions }: TableRecord): Promise<SnapshotRecord> {
    const createdAtMs = Date.now();
    const parts = await mapRegions(regions, (region) =>
      isEnabled ? this.cloneOpen(region) : this.cloneClosed(region, layout),
    );
    return { name: this.name, createdAtMs, layout, parts };
  }

  private cloneOpen(region: RegionRecord): Promise<Origin> {
    const { assigner } = this.context;
    return askHolder(assigner, region.name, async (host) => {
      // Each attempt has a folder of its own, since a server that seemed to fail may still be writing the last one.
      const part = this.newPart(region);
      await host.snapshot(region.name, part.name, assigner.nextEpoch());
      return part;
    });
  }

  private async cloneClosed(region: RegionRecord, layout: TableLayout): Promise<Origin> {
    const { assigner, folders, logger, checkLease } = this.context;
    const part = this.newPart(region);
    const origins = await storesOf(region, folders);
    const options = {
      budget: new MemoryBudget(SCRATCH_MEMORY_BYTES),
      durability: "write",
      logger,
      checkOwnership: checkLease,
      verify: true,
      compression: wantsCompression(layout.schema),
    } as const;
    await folders.addEpoch(part.name, assigner.nextEpoch(), (target) =>
      fillFromOrigins(folders, origins, target, { ...layout, range: region }, options),
    );
    return part;
  }

  private newPart(region: RegionRecord): Origin {
    const name = randomUUID().replaceAll("-", "");
    this.folders.push(name);
    return { ...originOf(region), name };
  }
}
