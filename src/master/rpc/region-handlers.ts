import { badRequest, HBaseError } from "../../model/errors.ts";
import type { Decoded } from "../../model/protobuf.ts";
import { encodedNameOf, encodedRegionName } from "../../model/region.ts";
import { formatServerName, type ServerName } from "../../model/server-name.ts";
import type { RegionSpecifier } from "../../protocol/messages/common.ts";
import { SwitchType } from "../../protocol/messages/master.ts";
import { decodeRegionInfo, decodeServerName } from "../../protocol/schema-codec.ts";
import { isRecorded, type Switches } from "../catalog.ts";
import { planBalance } from "../chore-plans.ts";
import type { Master } from "../master.ts";
import type { Placement } from "../placement.ts";
import { regionNamed } from "../region-changes.ts";
import { enabledTable } from "../table-changes.ts";
import { type ActiveMaster, type MasterHandlers, type Nonced, runProcedure } from "./procedure-call.ts";

/** How long a call waits for the moves that it has set off. They go on after that. */
const MOVE_WAIT_MS = 30_000;

const switchOf = (type: number): keyof Switches => (type === SwitchType.Merge ? "merge" : "split");

/** Returns what it was before. */
async function setSwitch(master: Master, name: keyof Switches, isOn: boolean): Promise<boolean> {
  let previous = isOn;
  await master.catalog.update((catalog) => {
    previous = catalog.switches[name];
    return { ...catalog, switches: { ...catalog.switches, [name]: isOn } };
  });
  return previous;
}

async function awaitMoves({ assigner }: Master, regions: readonly string[]): Promise<void> {
  assigner.wake();
  await assigner.waitUntil(() => !regions.some((region) => assigner.placement.isMoving(region)), MOVE_WAIT_MS);
}

/** A name without a start code stands for whichever server has that address. */
function namedServer(placement: Placement, region: string, wanted: ServerName): string {
  const isWanted = (server: string): boolean =>
    wanted.startCode > 0 ? server === formatServerName(wanted) : server.startsWith(`${wanted.host},${wanted.port},`);
  const server = placement.eligible().find(isWanted);
  if (server !== undefined) return server;
  throw badRequest(`Cannot move region ${region}: ${formatServerName(wanted)} is not a live region server`);
}

/** The server with the fewest regions, besides the region's own. */
function lightestOtherServer(placement: Placement, region: string): string | undefined {
  const countOf = (server: string): number => placement.servers.get(server)?.regions.size ?? 0;
  const others = placement.eligible().filter((server) => server !== placement.holderOf(region));
  return others.sort((a, b) => countOf(a) - countOf(b))[0];
}

async function move(master: Master, region: string, wanted: ServerName | undefined): Promise<void> {
  const { placement } = master.assigner;
  enabledTable(master.catalog.current, regionNamed(master.catalog.current, region).table);
  const server = wanted ? namedServer(placement, region, wanted) : lightestOtherServer(placement, region);
  if (server === undefined) return;
  placement.destinations.set(region, server);
  await awaitMoves(master, [region]);
}

/** How many regions move, or would. Undefined if the balancer cannot run now. */
async function balance(master: Master, isDryRun: boolean): Promise<number | undefined> {
  const catalog = master.catalog.current;
  if (isDryRun) return planBalance(catalog, master.assigner.placement)?.size;
  const moving = catalog.switches.balancer ? master.chores.balance() : undefined;
  if (moving !== undefined) await awaitMoves(master, moving);
  return moving?.length;
}

export function regionHandlers(active: ActiveMaster): MasterHandlers {
  function merge(request: Nonced, specifiers: Decoded<typeof RegionSpecifier>[]): Promise<{ procId: bigint }> {
    const master = active();
    const names = specifiers.map(({ value }) => encodedNameOf(value));
    return runProcedure(master, request, async (nonce) => {
      if (isRecorded(master.catalog.current, nonce)) return;
      if (names[0] === undefined) throw new HBaseError("MergeRegionException", "Cannot merge: no region is named");
      await master.operations.merge(regionNamed(master.catalog.current, names[0]).table, names, nonce);
    });
  }

  return {
    SplitRegion: (request) => {
      const master = active();
      const region = decodeRegionInfo(request.regionInfo);
      const row = request.splitRow?.length ? Buffer.from(request.splitRow) : undefined;
      return runProcedure(master, request, (nonce) =>
        master.operations.split(region.table, encodedRegionName(region), row, nonce),
      );
    },
    MergeTableRegions: (request) => merge(request, request.regions),
    DispatchMergingRegions: async ({ regionA, regionB }) => {
      await merge({}, [regionA, regionB]);
      return {};
    },
    MoveRegion: async ({ region, destination }) => {
      await move(active(), encodedNameOf(region.value), destination && decodeServerName(destination));
      return {};
    },
    Balance: async ({ dryRun = false }) => {
      const moves = await balance(active(), dryRun);
      const movesCalculated = moves ?? 0;
      return { balancerRan: moves !== undefined, movesCalculated, movesExecuted: dryRun ? 0 : movesCalculated };
    },
    SetBalancerRunning: async ({ on }) => ({ previous: await setSwitch(active(), "balancer", on) }),
    IsBalancerEnabled: () => ({ enabled: active().catalog.current.switches.balancer }),
    SetSplitOrMergeEnabled: async ({ enabled, switchTypes }) => ({
      previous: await Promise.all(switchTypes.map((type) => setSwitch(active(), switchOf(type), enabled))),
    }),
    IsSplitOrMergeEnabled: ({ switchType }) => ({ enabled: active().catalog.current.switches[switchOf(switchType)] }),
  };
}
