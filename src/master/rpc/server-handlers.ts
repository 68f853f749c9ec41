import { randomUUID } from "node:crypto";
import { badRequest } from "../../model/errors.ts";
import { encodedNameOf } from "../../model/region.ts";
import { formatServerName, parseServerName, type ServerName } from "../../model/server-name.ts";
import { decodeServerName, encodeServerName } from "../../protocol/schema-codec.ts";
import { Znode } from "../../protocol/znodes.ts";
import { enabledRegions, type RegionRecord } from "../catalog.ts";
import { clearDeadServers } from "../dead-servers.ts";
import type { Master } from "../master.ts";
import { awaitMoves, findServer } from "../moves.ts";
import { whileInOffice } from "../office.ts";
import type { Placement } from "../placement.ts";
import type { ActiveMaster, MasterHandlers } from "./procedure-call.ts";

const OFFLOAD_WAIT_MS = 300_000;

function liveServer({ servers }: Placement, wanted: ServerName, change: string): string {
  const server = findServer(servers.keys(), wanted);
  if (server !== undefined) return server;
  throw badRequest(`Cannot ${change} ${formatServerName(wanted)}: it is not a live region server`);
}

async function decommission({ catalog, assigner }: Master, wanted: ServerName[], offload: boolean): Promise<void> {
  const { placement } = assigner;
  await assigner.complete();
  const servers = new Set(wanted.map((name) => liveServer(placement, name, "decommission")));
  await catalog.update((current) => {
    const staying = [...placement.servers.keys()].filter(
      (each) => !servers.has(each) && !placement.isDecommissioned(each),
    );
    if (offload && staying.length === 0)
      throw badRequest(`Cannot offload ${[...servers].join(" ")}: no other region server is in service`);
    const earlier = current.decommissioned.filter(
      ({ server }) => placement.servers.has(server) && !servers.has(server),
    );
    return {
      ...current,
      decommissioned: [...earlier, ...[...servers].map((server) => ({ server, isOffloaded: offload }))],
    };
  });
  // Its caller may stop these servers next, so the call does not succeed while one of them is needed.
  const isElsewhere = ({ name }: RegionRecord): boolean =>
    placement.isOpen(name) && !servers.has(placement.holderOf(name) ?? "");
  if (offload && !(await assigner.waitUntil(() => enabledRegions(catalog.current).every(isElsewhere), OFFLOAD_WAIT_MS)))
    throw badRequest(`${[...servers].join(" ")} is decommissioned, but not every region is open elsewhere yet`);
}

async function recommission({ catalog, assigner }: Master, wanted: ServerName, regions: string[]): Promise<void> {
  await assigner.complete();
  const server = liveServer(assigner.placement, wanted, "recommission");
  await catalog.update((current) => ({
    ...current,
    decommissioned: current.decommissioned.filter((each) => each.server !== server),
  }));
  // As in HBase, a region that has been split, merged or closed since the caller listed it is passed over.
  const open = new Set(enabledRegions(catalog.current).map(({ name }) => name));
  const moving = regions.filter((region) => open.has(region));
  for (const region of moving) assigner.placement.destinations.set(region, server);
  await awaitMoves(assigner, moving);
}

export function serverHandlers(active: ActiveMaster): MasterHandlers {
  return {
    ListDecommissionedRegionServers: () => {
      const { catalog, assigner } = active();
      const live = catalog.current.decommissioned.filter(({ server }) => assigner.placement.servers.has(server));
      return { serverNames: live.flatMap(({ server }) => parseServerName(server) ?? []).map(encodeServerName) };
    },
    DecommissionRegionServers: async ({ serverNames, offload }) => {
      await decommission(active(), serverNames.map(decodeServerName), offload);
      return {};
    },
    RecommissionRegionServer: async ({ serverName, regions }) => {
      const names = regions.map(({ value }) => encodedNameOf(value));
      await recommission(active(), decodeServerName(serverName), names);
      return {};
    },
    ClearDeadServers: async ({ serverNames }) => {
      const { session } = active().options;
      const live = await whileInOffice(session, clearDeadServers(session, serverNames.map(decodeServerName)));
      return { serverNames: live.map(encodeServerName) };
    },
    StopMaster: () => {
      active().options.stop();
      return {};
    },
    Shutdown: async () => {
      const { session } = active().options;
      await whileInOffice(session, session.put(Znode.shutdown, Buffer.from(randomUUID())));
      return {};
    },
  };
}
