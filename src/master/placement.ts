import type { Assignment, Orders, RegionReport, Report, TableLayout } from "../model/region-control.ts";
import { Loads } from "./balancer.ts";
import { assignedRegions, type Catalog, type Decommissioned, type RegionRecord } from "./catalog.ts";

/** A region is unavailable while it moves, so a server gives up only so many at once. */
const MAX_MOVING_PER_SERVER = 8;
/** A server takes in its orders in one piece, so the rest waits for the next ones. */
const MAX_REGIONS_PER_ORDER = 1000;

/** The rest of the report is missing while the order to open the region is unanswered. */
type RegionView = Pick<RegionReport, "state" | "layoutVersion"> & Partial<RegionReport>;

/** What the master knows of one live region server. */
interface ServerView {
  /** Undefined until it has reported in this term. */
  report: Report | undefined;
  /** What it may hold: the regions of its last report, and those that it was told to open since. */
  regions: Map<string, RegionView>;
  /** Orders are on their way to it. */
  isBusy: boolean;
  /** How many regions of its last report were opening or closing. */
  changing: number;
  isReachable: boolean;
}

export type Changes = Omit<Orders, "epoch">;

/**
 * Who holds which region, and what each server should be told next. It does no I/O and reads no clock.
 *
 * Invariant: no row has two owners. A region is opened only when every server that an earlier master knew has reported
 * or left, and none may hold it or a region before it. A server leaves only when its session has expired, and its lease
 * ended before.
 */
export class Placement {
  readonly servers = new Map<string, ServerView>();
  /** Where regions are meant to go, until they are there. */
  readonly destinations = new Map<string, string>();
  /** As the catalog has them. */
  decommissioned: readonly Decommissioned[] = [];
  private readonly holders = new Map<string, string>();
  /** The servers that may hold regions from an earlier master, until they say which. */
  private readonly unaccounted: Set<string>;

  /** `inherited` are the servers that were live when this master had won its election. */
  constructor(inherited: readonly string[]) {
    this.unaccounted = new Set(inherited);
    for (const server of inherited) this.serverJoined(server);
  }

  /** Whether a region that no server is known to hold has no owner. */
  get isComplete(): boolean {
    return this.unaccounted.size === 0;
  }

  /** How many regions were opening or closing at the last reports. */
  get changing(): number {
    return [...this.servers.values()].reduce((sum, view) => sum + view.changing, 0);
  }

  holderOf(region: string): string | undefined {
    return this.holders.get(region);
  }

  stateOf(region: string): RegionView | undefined {
    return this.holderView(region)?.regions.get(region);
  }

  isOpen(region: string): boolean {
    return this.stateOf(region)?.state === "open";
  }

  /** Whether a server holds the region, and answered the last orders. */
  isReachable(region: string): boolean {
    return this.holderView(region)?.isReachable === true;
  }

  /** Whether the region is meant to go to a live server, and is not known to be open there yet. */
  isMoving(region: string): boolean {
    const destination = this.destinations.get(region);
    return destination !== undefined && this.servers.has(destination);
  }

  /** Whether a server that does not answer may hold regions, which another could serve if it left. */
  isInTheWay(server: string): boolean {
    const view = this.servers.get(server);
    if (view === undefined || view.isReachable) return false;
    return (this.unaccounted.has(server) || view.regions.size > 0) && this.eligible().length > 0;
  }

  reports(): Report[] {
    return [...this.servers.values()].flatMap(({ report }) => report ?? []);
  }

  /** The servers that can be given regions. A decommissioned one can only if no other is left. */
  eligible(): string[] {
    const working = this.working();
    const inService = working.filter((server) => !this.isDecommissioned(server));
    return inService.length > 0 ? inService : working;
  }

  isDecommissioned(server: string): boolean {
    return this.decommissioned.some((each) => each.server === server);
  }

  /** The servers that answer, and are not stopping. */
  private working(): string[] {
    return [...this.servers]
      .filter(([, view]) => view.report?.isStopping === false && view.isReachable)
      .map(([name]) => name);
  }

  serverJoined(server: string): void {
    this.servers.set(server, { report: undefined, regions: new Map(), isBusy: false, changing: 0, isReachable: true });
  }

  serverLeft(server: string): void {
    for (const region of this.servers.get(server)?.regions.keys() ?? []) this.holders.delete(region);
    this.servers.delete(server);
    this.unaccounted.delete(server);
  }

  /** From here on the server counts as the holder of what it is told to open, even if no answer comes. */
  ordersSent(server: string, { open }: Changes): void {
    const view = this.servers.get(server) as ServerView;
    view.isBusy = true;
    for (const { name } of open) {
      view.regions.set(name, { state: "opening", layoutVersion: 0 });
      this.holders.set(name, server);
    }
  }

  /** `report` is undefined if the orders got no answer. */
  ordersAnswered(server: string, report: Report | undefined): void {
    const view = this.servers.get(server);
    if (view === undefined) return;
    view.isBusy = false;
    view.isReachable = report !== undefined;
    if (report === undefined) return;
    this.unaccounted.delete(server);
    view.report = report;
    view.changing = 0;
    // In place, since most reports name the same regions as the last.
    for (const region of report.regions) {
      const { name, state } = region;
      view.regions.set(name, region);
      this.holders.set(name, server);
      if (state !== "open") view.changing++;
      else if (this.destinations.get(name) === server) this.destinations.delete(name);
    }
    if (view.regions.size === report.regions.length) return;
    const reported = new Set(report.regions.map(({ name }) => name));
    for (const name of view.regions.keys()) {
      if (reported.has(name)) continue;
      view.regions.delete(name);
      this.holders.delete(name);
    }
  }

  /** The next orders for each server that is not busy. They are often empty. */
  plan(catalog: Catalog): Map<string, Changes> {
    const eligible = this.eligible();
    const drafts = new Map([...this.servers.keys()].map((server) => [server, new Draft()]));
    const loads = new Loads(eligible);
    const wanted = new Set<string>();
    const homeless: { region: RegionRecord; layout: TableLayout }[] = [];

    for (const table of catalog.tables) {
      const { layout } = table;
      for (const region of assignedRegions(table)) {
        wanted.add(region.name);
        const holder = this.holders.get(region.name);
        if (holder === undefined) {
          homeless.push({ region, layout });
          continue;
        }
        loads.add(holder, region.table, 1);
        if ((this.stateOf(region.name)?.layoutVersion ?? 0) < layout.version) drafts.get(holder)?.layouts.add(layout);
      }
    }
    for (const [server, draft] of drafts) draft.close = this.toClose(server, wanted, eligible);
    let roomLeft = eligible.length * MAX_REGIONS_PER_ORDER;
    for (const { region, layout } of homeless) {
      if (roomLeft === 0) break;
      if (!this.isFree(region)) continue;
      const destination = this.destinations.get(region.name);
      const server = destination !== undefined && loads.has(destination) ? destination : loads.lightest(region.table);
      loads.add(server, region.table, 1);
      const draft = drafts.get(server) as Draft;
      if (draft.open.length === MAX_REGIONS_PER_ORDER) continue;
      draft.layouts.add(layout);
      draft.open.push(this.assignmentOf(region));
      roomLeft--;
    }

    const idle = [...drafts].filter(([server]) => !this.servers.get(server)?.isBusy);
    return new Map(
      idle.map(([server, { layouts, open, close }]) => [
        server,
        { layouts: [...layouts], open, close, hasPeers: eligible.some((other) => other !== server) },
      ]),
    );
  }

  private holderView(region: string): ServerView | undefined {
    const holder = this.holders.get(region);
    return holder === undefined ? undefined : this.servers.get(holder);
  }

  /** Whether no server can be serving the rows of a region that has no holder itself. */
  private isFree({ origins = [], replaces }: RegionRecord): boolean {
    if (replaces !== undefined && this.holders.has(replaces)) return false;
    return this.isComplete && !origins.some((origin) => this.holders.has(origin.name));
  }

  private toClose(server: string, wanted: ReadonlySet<string>, eligible: readonly string[]): string[] {
    const { regions, report } = this.servers.get(server) as ServerView;
    const isOffloaded = this.decommissioned.some((each) => each.server === server && each.isOffloaded);
    const isLeaving = (report?.isStopping === true || isOffloaded) && eligible.length > 0 && !eligible.includes(server);
    const close: string[] = [];
    let moving = 0;
    for (const { state } of regions.values()) if (state === "closing") moving++;
    for (const [name, { state }] of regions) {
      if (close.length === MAX_REGIONS_PER_ORDER) break;
      if (state === "closing") continue;
      const destination = this.destinations.get(name) ?? server;
      const shouldMove = isLeaving || (destination !== server && eligible.includes(destination));
      if (!wanted.has(name)) {
        close.push(name);
      } else if (shouldMove && this.isComplete && moving < MAX_MOVING_PER_SERVER) {
        close.push(name);
        moving++;
      }
    }
    return close;
  }

  private assignmentOf({ name, origins, table, id, startKey, endKey }: RegionRecord): Assignment {
    return { name, info: { table, id, startKey, endKey }, origins };
  }
}

/** One server's next orders, while they are gathered. */
class Draft {
  readonly layouts = new Set<TableLayout>();
  readonly open: Assignment[] = [];
  close: string[] = [];
}
