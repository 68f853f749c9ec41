import { badRequest } from "../model/errors.ts";
import { formatServerName, type ServerName } from "../model/server-name.ts";
import type { Assigner } from "./assigner.ts";
import { type Catalog, isAssigned } from "./catalog.ts";
import type { Placement } from "./placement.ts";
import { cannot, regionNamed } from "./region-changes.ts";
import { enabledTable } from "./table-changes.ts";

// The moves that a caller asks for.

/** How long a call waits for the moves that it has set off. They go on after that. */
const MOVE_WAIT_MS = 30_000;

export async function awaitMoves(assigner: Assigner, regions: readonly string[]): Promise<void> {
  assigner.wake();
  await assigner.waitUntil(() => !regions.some((region) => assigner.placement.isMoving(region)), MOVE_WAIT_MS);
}

export function checkMovable(catalog: Catalog, region: string): void {
  const table = enabledTable(catalog, regionNamed(catalog, region).table);
  if (!isAssigned(table, region)) throw cannot("move", `region ${region} is unassigned`);
}

/** A name without a start code stands for whichever server has that address. */
export const findServer = (servers: Iterable<string>, wanted: ServerName): string | undefined =>
  [...servers].find((server) =>
    wanted.startCode > 0 ? server === formatServerName(wanted) : server.startsWith(`${wanted.host},${wanted.port},`),
  );

/** The server that is wanted, or else the one with the fewest regions besides the region's own. */
export function destinationFor(placement: Placement, region: string, wanted?: ServerName): string | undefined {
  if (wanted === undefined) {
    const countOf = (server: string): number => placement.servers.get(server)?.regions.size ?? 0;
    const others = placement.eligible().filter((server) => server !== placement.holderOf(region));
    return others.sort((a, b) => countOf(a) - countOf(b))[0];
  }
  const server = findServer(placement.eligible(), wanted);
  if (server !== undefined) return server;
  const live = findServer(placement.servers.keys(), wanted);
  const state = live && placement.isDecommissioned(live) ? "decommissioned" : "not a live region server";
  throw badRequest(`Cannot move region ${region}: ${formatServerName(wanted)} is ${state}`);
}
