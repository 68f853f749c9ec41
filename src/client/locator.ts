import { toStringBinary } from "../model/bytes.ts";
import { HBaseError } from "../model/errors.ts";
import { type KeyRange, META_REGION } from "../model/region.ts";
import { META_TABLE } from "../model/table-name.ts";
import type { Cluster } from "./cluster.ts";
import { type Deadline, ONE_ATTEMPT } from "./deadline.ts";
import { describeRegion, type Region, readRegions, readTableState, tableNotFound } from "./meta.ts";
import { type Place, RegionCache, type Side } from "./region-cache.ts";

/** Finds the regions of one table, and remembers them until a server says otherwise. */
export class Locator {
  readonly cache = new RegionCache();
  private lookUp: Promise<void> | undefined;

  constructor(
    private readonly cluster: Cluster,
    private readonly table: string,
  ) {}

  async locate(key: Buffer, side: Side, deadline: Deadline): Promise<Place> {
    // Another call's look-up may be for other keys, so only one of this call's own can show that there is no place.
    let asked = false;
    for (;;) {
      const place = this.cache.find(key, side);
      if (place) return place;
      if (asked) {
        const message = `No server has the region of '${this.table}' for row '${toStringBinary(key)}'`;
        throw new HBaseError("NotServingRegionException", message);
      }
      asked = this.lookUp === undefined;
      this.lookUp ??= this.fill(this.cache.gapAround(key, side)).finally(() => {
        this.lookUp = undefined;
      });
      await deadline.within(this.lookUp);
    }
  }

  private async fill(gap: KeyRange): Promise<void> {
    for (const { server, ...region } of await this.read(gap)) {
      if (server) this.cache.add({ ...region, server });
    }
  }

  private async read(gap: KeyRange): Promise<Region[]> {
    const { cluster, table } = this;
    if (table === META_TABLE) return [describeRegion(META_REGION, await cluster.registry.metaServer())];
    // A look-up is shared, so it tries once, and each waiting call retries under its own deadline.
    const [state, regions] = await Promise.all([
      readTableState(cluster, table, ONE_ATTEMPT),
      readRegions(cluster, table, gap, ONE_ATTEMPT),
    ]);
    if (state === undefined) throw tableNotFound(table);
    if (state === "disabled") throw new HBaseError("TableNotEnabledException", `${table} is disabled.`);
    return regions;
  }
}
