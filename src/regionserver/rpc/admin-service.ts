import { ignore } from "../../model/deferred.ts";
import { encodedNameOf, encodedRegionName, META_REGION } from "../../model/region.ts";
import { finishesWithin } from "../../model/timing.ts";
import { AdminService, CompactionState } from "../../protocol/messages/admin.ts";
import { encodeRegionLoad } from "../../protocol/region-load.ts";
import { decodeTableName, encodeRegionInfo } from "../../protocol/schema-codec.ts";
import type { RpcServer } from "../../protocol/server/rpc-server.ts";
import type { RegionServer } from "../region-server.ts";
import type { RegionSlot } from "../region-slot.ts";

/** In HBase a compaction is only asked for. A short one is worth waiting for, so that its caller sees the result. */
const COMPACTION_WAIT_MS = 2000;
const META = encodedRegionName(META_REGION);

export function serveAdminService(rpc: RpcServer, server: RegionServer): void {
  const slots = (): RegionSlot[] => [...server.slots.values()];
  rpc.register(
    AdminService,
    {
      GetRegionInfo: ({ region }) => {
        const name = encodedNameOf(region.value);
        if (name === META) return { regionInfo: encodeRegionInfo(META_REGION), compactionState: CompactionState.None };
        const { info, chores } = server.slot(name);
        return {
          regionInfo: encodeRegionInfo(info),
          compactionState: chores?.majorCompactions ? CompactionState.Major : CompactionState.None,
        };
      },
      GetOnlineRegion: () => ({ regionInfo: slots().map((slot) => encodeRegionInfo(slot.info)) }),
      GetRegionLoad: ({ tableName }) => ({
        regionLoads: slots()
          .filter(({ info }) => tableName === undefined || info.table === decodeTableName(tableName))
          .map((slot) => encodeRegionLoad(slot.info, slot.report)),
      }),
      FlushRegion: async ({ region, family }) => {
        const name = encodedNameOf(region.value);
        // The families share a memstore, so naming one flushes all.
        if (family?.length) (await server.region(name)).families.named(family);
        await server.flush(name);
        return { lastFlushTime: BigInt(Date.now()), flushed: true };
      },
      CompactRegion: async ({ region, major = false, family }) => {
        const slot = server.slot(encodedNameOf(region.value));
        const { families } = await slot.load();
        const compaction = slot.chores?.compact(major, family && families.named(family).name) ?? Promise.resolve();
        compaction.catch(ignore);
        await finishesWithin(compaction, COMPACTION_WAIT_MS);
        return {};
      },
    },
    server.checkLease,
  );
}
