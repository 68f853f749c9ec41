import { longToBytes } from "../model/bytes.ts";
import { ignore } from "../model/deferred.ts";
import type { MetaRow } from "../model/meta-table.ts";
import { compareMetaKeys, regionName } from "../model/region.ts";
import { TABLE_STATES, type TableState } from "../model/schema.ts";
import { parseServerName, type ServerName } from "../model/server-name.ts";
import * as pb from "../protocol/messages/common.ts";
import { encodeRegionInfo } from "../protocol/schema-codec.ts";
import { withMagic } from "../protocol/znodes.ts";
import type { Assigner } from "./assigner.ts";
import { type Catalog, isAssigned, nameOf, type RegionRecord, type TableRecord } from "./catalog.ts";
import type { CatalogStore } from "./catalog-store.ts";

/** The longest that a look-up waits for its region to get a server. */
const MAX_HOLD_MS = 10_000;

/** `hbase:meta` as a view: its rows come from the catalog, and each one's server from the placement when it is read. */
export class MetaView {
  private cached: { catalog: Catalog; rows: MetaRow[] } | undefined;

  constructor(
    private readonly catalog: CatalogStore,
    private readonly assigner: Assigner,
    readonly server: ServerName,
  ) {}

  rows(): readonly MetaRow[] {
    const catalog = this.catalog.current;
    if (this.cached?.catalog !== catalog) {
      // A table's own row sorts before its regions', and those are in order already.
      const groups = catalog.tables.map((table) => [
        this.tableRow(table),
        ...table.regions.map((region) => this.regionRow(table, region)),
      ]);
      groups.sort(([a], [b]) => compareMetaKeys((a as MetaRow).key, (b as MetaRow).key));
      this.cached = { catalog, rows: groups.flat() };
    }
    return this.cached.rows;
  }

  stateOf(table: TableRecord): TableState {
    if (table.isEnabled) return "enabled";
    const { placement } = this.assigner;
    const mayBeHeld = !placement.isComplete || table.regions.some(({ name }) => placement.holderOf(name));
    return mayBeHeld ? "disabling" : "disabled";
  }

  private tableRow(table: TableRecord): MetaRow {
    return {
      key: Buffer.from(nameOf(table)),
      family: "table",
      timestampMs: (table.regions[0] as RegionRecord).id,
      columns: () => [["state", pb.TableState.encode({ state: TABLE_STATES.indexOf(this.stateOf(table)) })]],
      located: () => undefined,
    };
  }

  private regionRow(table: TableRecord, region: RegionRecord): MetaRow {
    const isWanted = isAssigned(table, region.name);
    const { placement } = this.assigner;
    const { current } = this.catalog;
    const isLocated = (): boolean =>
      placement.isReachable(region.name) && placement.stateOf(region.name)?.state !== "opening";
    const isGone = (): boolean =>
      this.catalog.current !== current &&
      !this.catalog.current.tables.some(
        (each) => isAssigned(each, region.name) && each.regions.some(({ name }) => name === region.name),
      );
    return {
      key: regionName(region, region.name),
      family: "info",
      timestampMs: region.id,
      columns: () => this.regionColumns(region, isWanted),
      located: () =>
        !isWanted || isLocated()
          ? undefined
          : this.assigner.waitUntil(() => isLocated() || isGone(), MAX_HOLD_MS).then(ignore),
    };
  }

  private regionColumns(region: RegionRecord, isWanted: boolean): [string, Buffer][] {
    const holder = this.assigner.placement.holderOf(region.name);
    // Java asks whether a table is disabled only after a server has refused it, and retries for long if it finds none.
    const standIn = isWanted ? undefined : this.server;
    const server = holder === undefined ? standIn : parseServerName(holder);
    const info: [string, Buffer] = ["regioninfo", withMagic(pb.RegionInfo.encode(encodeRegionInfo(region)))];
    if (server === undefined) return [info, ["state", Buffer.from("OPENING")]];
    return [
      info,
      // Clients keep the location with the greater number, and a later look-up is never the staler.
      ["seqnumDuringOpen", longToBytes(BigInt(Date.now()))],
      ["server", Buffer.from(`${server.host}:${server.port}`)],
      ["serverstartcode", longToBytes(BigInt(server.startCode))],
      ["state", Buffer.from(isWanted ? "OPEN" : "CLOSED")],
    ];
  }
}
