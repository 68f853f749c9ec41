import { ignore } from "../../model/deferred.ts";
import { encodedNameOf, META_ENCODED_NAME, META_REGION } from "../../model/region.ts";
import { META_TABLE } from "../../model/table-name.ts";
import { finishesWithin } from "../../model/timing.ts";
import { AdminService, CompactionState } from "../../protocol/messages/admin.ts";
import { encodeRegionLoad, META_LOAD } from "../../protocol/region-load.ts";
import { decodeTableName, encodeRegionInfo } from "../../protocol/schema-codec.ts";
import type { RpcServer } from "../../protocol/server/rpc-server.ts";
import { notServing } from "../region-errors.ts";
import type { RegionServer } from "../region-server.ts";
import type { RegionSlot } from "../region-slot.ts";
import type { RegionDirectory } from "./region-directory.ts";

/** In HBase a compaction is only asked for. A short one is worth waiting for, so that its caller sees the result. */
const COMPACTION_WAIT_MS = 2000;

/** A master answers too, for `hbase:meta`. That is a view, so it never has anything to flush or to compact. */
export function serveAdminService(rpc: RpcServer, regions: RegionDirectory): void {
  const slots = (): RegionSlot[] => [...(regions.server?.slots.values() ?? [])];
  const isMeta = (name: string): boolean => name === META_ENCODED_NAME && regions.meta !== undefined;
  function serverOf(name: string): RegionServer {
    if (regions.server === undefined) throw notServing(`Region ${name}`);
    return regions.server;
  }

  rpc.register(
    AdminService,
    {
      GetRegionInfo: ({ region }) => {
        const name = encodedNameOf(region.value);
        if (isMeta(name)) return { regionInfo: encodeRegionInfo(META_REGION), compactionState: CompactionState.None };
        const { info, chores } = serverOf(name).slot(name);
        return {
          regionInfo: encodeRegionInfo(info),
          compactionState: chores?.majorCompactions ? CompactionState.Major : CompactionState.None,
        };
      },
      GetOnlineRegion: () => ({
        regionInfo: [...slots().map(({ info }) => info), ...(regions.meta ? [META_REGION] : [])].map(encodeRegionInfo),
      }),
      GetRegionLoad: ({ tableName }) => {
        const isAsked = (table: string): boolean => tableName === undefined || table === decodeTableName(tableName);
        const loads = slots().flatMap((slot) =>
          isAsked(slot.info.table) ? [encodeRegionLoad(slot.info, slot.report)] : [],
        );
        return { regionLoads: regions.meta && isAsked(META_TABLE) ? [...loads, META_LOAD] : loads };
      },
      FlushRegion: async ({ region, family }) => {
        const name = encodedNameOf(region.value);
        if (isMeta(name)) return { lastFlushTime: BigInt(Date.now()), flushed: false };
        const server = serverOf(name);
        const { families, store } = await server.region(name);
        // The families share a memstore, so naming one flushes all.
        if (family?.length) families.named(family);
        const flushed = store.unflushedBytes > 0;
        await server.flush(name);
        return { lastFlushTime: BigInt(Date.now()), flushed };
      },
      CompactRegion: async ({ region, major = false, family }) => {
        const name = encodedNameOf(region.value);
        if (isMeta(name)) return {};
        const slot = serverOf(name).slot(name);
        const { families } = await slot.load();
        const compaction = slot.chores?.compact(major, family && families.named(family).name) ?? Promise.resolve();
        compaction.catch(ignore);
        await finishesWithin(compaction, COMPACTION_WAIT_MS);
        return {};
      },
    },
    () => regions.server?.checkLease(),
  );
}
