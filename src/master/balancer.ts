/** How many regions each server has, of each table and in all. */
export class Loads {
  private readonly totals: Map<string, number>;
  private readonly byTable = new Map<string, Map<string, number>>();

  constructor(servers: readonly string[]) {
    this.totals = new Map(servers.map((server) => [server, 0]));
  }

  has(server: string): boolean {
    return this.totals.has(server);
  }

  /** Without a table, in all. */
  count(server: string, table?: string): number {
    return (table === undefined ? this.totals : this.byTable.get(table))?.get(server) ?? 0;
  }

  add(server: string, table: string, change: number): void {
    if (!this.has(server)) return;
    const counts = this.byTable.get(table) ?? new Map<string, number>();
    this.byTable.set(table, counts.set(server, this.count(server, table) + change));
    this.totals.set(server, this.count(server) + change);
  }

  /** The server with the fewest regions of the table, and among equals the fewest in all. */
  lightest(table?: string): string {
    return this.extreme(table, 1);
  }

  heaviest(table?: string): string {
    return this.extreme(table, -1);
  }

  private extreme(table: string | undefined, sign: number): string {
    const order = (a: string, b: string): number =>
      this.count(a, table) - this.count(b, table) || this.count(a) - this.count(b);
    return [...this.totals.keys()].reduce((best, server) => (sign * order(server, best) < 0 ? server : best));
  }
}

export interface PlacedRegion {
  readonly name: string;
  readonly table: string;
  readonly server: string;
}

/**
 * The moves after which no server has two regions more than another, of any one table or in all. A table is spread
 * first, because a job or a hot application works on one table at a time.
 */
export function planMoves(regions: readonly PlacedRegion[], servers: readonly string[]): Map<string, string> {
  if (servers.length < 2) return new Map();
  const loads = new Loads(servers);
  const held = new Map(servers.map((server) => [server, [] as PlacedRegion[]]));
  for (const region of regions) {
    loads.add(region.server, region.table, 1);
    held.get(region.server)?.push(region);
  }

  const moves = new Map<string, string>();
  /** Moves one region from the heaviest server to the lightest, if they are two or more apart in the table, or in all. */
  const narrow = (table: string | undefined): boolean => {
    const [from, to] = [loads.heaviest(table), loads.lightest(table)];
    if (loads.count(from, table) - loads.count(to, table) < 2) return false;
    const candidates = held.get(from) as PlacedRegion[];
    const fits = (each: PlacedRegion): boolean =>
      table === undefined ? loads.count(from, each.table) > loads.count(to, each.table) : each.table === table;
    const [region] = candidates.splice(candidates.findLastIndex(fits), 1) as [PlacedRegion];
    held.get(to)?.push(region);
    loads.add(from, region.table, -1);
    loads.add(to, region.table, 1);
    if (region.server === to) moves.delete(region.name);
    else moves.set(region.name, to);
    return true;
  };
  for (const table of new Set(regions.map((region) => region.table))) while (narrow(table));
  while (narrow(undefined));
  return moves;
}
