import { sumOf } from "../model/sum.ts";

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
  readonly rowsPerSecond: number;
  readonly sizeBytes: number;
}

/**
 * The moves after which no server has two regions more than another, of any one table or in all. A table is spread
 * first, because a job or a hot application works on one table at a time. Then regions trade places where that evens out
 * the servers' work.
 */
export function planMoves(regions: readonly PlacedRegion[], servers: readonly string[]): Map<string, string> {
  if (servers.length < 2) return new Map();
  const loads = new Loads(servers);
  const held = new Map(servers.map((server) => [server, [] as PlacedRegion[]]));
  for (const region of regions) {
    loads.add(region.server, region.table, 1);
    held.get(region.server)?.push(region);
  }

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
    return true;
  };
  for (const table of new Set(regions.map((region) => region.table))) while (narrow(table));
  while (narrow(undefined));
  evenOutWeights([...held.values()], weigherFor(regions));
  return new Map(
    [...held].flatMap(([server, own]) => own.flatMap((each) => (each.server === server ? [] : [[each.name, server]]))),
  );
}

/** Below these a cluster is idle, or small, and moving its regions would gain nothing. */
const BUSY_ROWS_PER_SECOND = 1000;
const LARGE_BYTES = 1024 * 1024 * 1024;
/** Load counts this many times as much as size. */
const LOAD_WEIGHT = 4;
/** A trade pauses two regions, so it must take this share of the mean weight off the heaviest server. */
const MIN_GAIN = 0.15;
const MAX_TRADES = 8;

type Weigher = (region: PlacedRegion) => number;

function weigherFor(regions: readonly PlacedRegion[]): Weigher {
  const [rate, bytes] = [sumOf(regions, (each) => each.rowsPerSecond), sumOf(regions, (each) => each.sizeBytes)];
  const perRow = rate >= BUSY_ROWS_PER_SECOND ? LOAD_WEIGHT / rate : 0;
  const perByte = bytes >= LARGE_BYTES ? 1 / bytes : 0;
  return ({ rowsPerSecond, sizeBytes }) => rowsPerSecond * perRow + sizeBytes * perByte;
}

/** Trades between the heaviest server and a lighter one, in a way that leaves every count as even as it was. */
function evenOutWeights(held: PlacedRegion[][], weigh: Weigher): void {
  const minGain = (MIN_GAIN * sumOf(held.flat(), weigh)) / held.length;
  for (let trades = 0; trades < MAX_TRADES && minGain > 0; trades++) {
    const [heavy = [], ...lighter] = held.toSorted((a, b) => sumOf(b, weigh) - sumOf(a, weigh));
    if (!lighter.toReversed().some((light) => trade(heavy, light, weigh, minGain))) return;
  }
}

/** False if no trade gains enough. */
function trade(heavy: PlacedRegion[], light: PlacedRegion[], weigh: Weigher, minGain: number): boolean {
  const gap = sumOf(heavy, weigh) - sumOf(light, weigh);
  const surplus = new Map<string, number>();
  for (const [regions, sign] of [
    [heavy, 1],
    [light, -1],
  ] as const)
    for (const { table } of regions) surplus.set(table, (surplus.get(table) ?? 0) + sign);
  const keepsCounts = (given: PlacedRegion, taken: PlacedRegion): boolean =>
    given.table === taken.table || ((surplus.get(given.table) ?? 0) > 0 && (surplus.get(taken.table) ?? 0) < 0);

  let best: { given: PlacedRegion; taken: PlacedRegion; gain: number } | undefined;
  // Few regions can weigh that much, so this is no search of all pairs.
  for (const given of heavy.filter((region) => weigh(region) >= minGain)) {
    for (const taken of light) {
      const shift = weigh(given) - weigh(taken);
      const gain = Math.min(shift, gap - shift);
      if (gain >= (best?.gain ?? minGain) && keepsCounts(given, taken)) best = { given, taken, gain };
    }
  }
  if (best === undefined) return false;
  heavy[heavy.indexOf(best.given)] = best.taken;
  light[light.indexOf(best.taken)] = best.given;
  return true;
}
