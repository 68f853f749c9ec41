import { type PlacedRegion, planMoves } from "./balancer.ts";
import { type Catalog, enabledRegions } from "./catalog.ts";
import type { Placement } from "./placement.ts";

// What the master's chores decide. Like Placement, these do no I/O and read no clock.

/** Where regions should go, or undefined while some are on their way or on a server that is in trouble. */
export function planBalance(catalog: Catalog, placement: Placement): Map<string, string> | undefined {
  const eligible = new Set(placement.eligible());
  const placed: PlacedRegion[] = [];
  for (const { name, table } of enabledRegions(catalog)) {
    const holder = placement.holderOf(name);
    if (holder !== undefined && placement.isDecommissioned(holder)) continue;
    if (holder === undefined || !eligible.has(holder) || !placement.isOpen(name)) return undefined;
    const destination = placement.destinations.get(name) ?? holder;
    const { rowsPerSecond = 0, storedBytes: sizeBytes = 0 } = placement.stateOf(name) ?? {};
    placed.push({ name, table, server: eligible.has(destination) ? destination : holder, rowsPerSecond, sizeBytes });
  }
  return planMoves(placed, [...eligible]);
}

/** The regions that need their origins no longer. */
export function regionsWithNewFolders(catalog: Catalog, placement: Placement): Set<string> {
  const regions = catalog.tables.flatMap((table) => table.regions.filter(({ origins }) => origins));
  return new Set(regions.map(({ name }) => name).filter((name) => placement.stateOf(name)?.hasFolder));
}

/** The folders that the catalog has given up: those that can go now, and those that a server has yet to let go of. */
export function retiredFolders({ retired }: Catalog, placement: Placement): { free: string[]; held: string[] } {
  const isHeld = (name: string): boolean => !placement.isComplete || placement.holderOf(name) !== undefined;
  return { free: retired.filter((name) => !isHeld(name)), held: retired.filter(isHeld) };
}
