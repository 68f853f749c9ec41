// A cluster whose master is made of the real decisions, and whose servers, network, disk and ZooKeeper are models.
// At any step a master or a server may crash, and any message may be late or lost.
import assert from "node:assert";
import { type Catalog, EMPTY_CATALOG, nameOf, withFolders, withRetired } from "../../src/master/catalog.ts";
import { planBalance, regionsWithNewFolders, retiredFolders } from "../../src/master/chore-plans.ts";
import { Placement } from "../../src/master/placement.ts";
import { mergeRegions, splitRegion } from "../../src/master/region-changes.ts";
import * as tables from "../../src/master/table-changes.ts";
import { HBaseError } from "../../src/model/errors.ts";
import { epochOf } from "../../src/model/region-control.ts";
import { seeded } from "../support/seeded.ts";
import { type Disk, keyOf, ROW_LIMIT, rowsOf, SimulatedServer } from "./simulated-server.ts";

const family = (name: string) => ({ name, attributes: {}, configuration: {} });
const MAX_SETTLING_ROUNDS = 2000;

export class Simulation {
  readonly counts: Record<string, number> = {};
  private readonly random;
  private catalog: Catalog = EMPTY_CATALOG;
  private readonly disk: Disk = new Map();
  /** The servers that have a session. */
  private readonly servers = new Map<string, SimulatedServer>();
  private placement: Placement | undefined;
  /** Messages on their way. Each is called with whether it arrives. */
  private readonly network: ((arrives: boolean) => void)[] = [];
  /** For each table, how many writes of each row were acknowledged. */
  private readonly acknowledged = new Map<string, Map<number, number>>();
  private term = 0;
  /** Numbers servers, orders and families. */
  private serial = 0;

  constructor(
    seed: number,
    private readonly size: { servers: number; tables: number; regions: number },
  ) {
    this.random = seeded(seed);
    const perTable = size.regions / size.tables;
    const keys = Array.from({ length: perTable - 1 }, (_, at) => keyOf(Math.floor(((at + 1) * ROW_LIMIT) / perTable)));
    for (let index = 0; index < size.tables; index++) {
      const schema = { name: `t${index}`, families: [family("f")], attributes: {}, configuration: {} };
      this.catalog = tables.createTable(this.catalog, schema, keys, 0);
      this.acknowledged.set(schema.name, new Map());
    }
    this.startServers();
  }

  /** The cluster goes on a little, something befalls it, and the rows are checked. */
  step() {
    const { random } = this;
    this.advance(() => random.chance(0.6), 0.05);
    const [name, happen] = random.pick(this.events);
    try {
      if (happen() !== false) this.counts[name] = (this.counts[name] ?? 0) + 1;
    } catch (error) {
      if (!(error instanceof HBaseError)) throw error;
    }
    this.checkOwners();
  }

  /** Without further faults, every row must come to have one owner, with every write, in a balanced and tidy cluster. */
  settle() {
    for (const table of this.catalog.tables) {
      if (!table.isEnabled) this.catalog = tables.enableTable(this.catalog, nameOf(table));
    }
    for (let round = 0; !this.isSettled(); round++) {
      assert(round < MAX_SETTLING_ROUNDS, "the cluster does not settle");
      this.advance(() => true, 0);
      this.balance();
      this.checkOwners();
    }
    const slots = this.liveSlots();
    for (const { layout, regions } of this.catalog.tables) {
      const own = slots.filter(({ assignment }) => assignment.info.table === layout.schema.name);
      const rows = own
        .map(({ assignment }) => rowsOf(assignment.info))
        .reduce((sum, { from, to }) => sum + to - from, 0);
      assert.equal(rows, ROW_LIMIT, "some rows have no owner");
      assert(own.every(({ layoutVersion }) => layoutVersion === layout.version));
      const stored = new Map(regions.flatMap(({ name }) => [...this.disk.get(name)]));
      assert.deepEqual(stored, this.acknowledged.get(layout.schema.name));
    }
    const shares = [...this.servers.values()].map((server) => server.slots.size);
    assert(Math.max(...shares) - Math.min(...shares) <= 1, `the shares are ${shares}`);
    assert.equal(this.disk.size, slots.length, "folders are left over");
  }

  private readonly events = Object.entries({
    "master crash": () => this.random.chance(0.25) && this.crashMaster(),
    "server crash": () => this.random.chance(0.5) && this.anyServer().crash(),
    "server stop": () => this.random.chance(0.5) && this.anyServer().stop(),
    write: () => this.write(),
    balance: () => this.balance(),
    move: () =>
      this.placement?.destinations.set(this.anyRegion().name, this.random.pick([...this.servers.keys()])) ?? false,
    split: () => {
      const region = this.anyRegion();
      const { from, to } = rowsOf(region);
      return this.change(splitRegion(this.catalog, region.name, keyOf(from + this.random.below(to - from)), 0));
    },
    merge: () => {
      const { regions } = this.random.pick(this.catalog.tables);
      const at = this.random.below(regions.length);
      return this.change(
        mergeRegions(
          this.catalog,
          regions.slice(at, at + 2).map(({ name }) => name),
          0,
        ),
      );
    },
    disable: () => this.random.chance(0.15) && this.change(tables.disableTable(this.catalog, this.anyRegion().table)),
    enable: () => this.change(tables.enableTable(this.catalog, this.anyRegion().table)),
    alter: () =>
      this.random.chance(0.2) &&
      this.change(tables.addFamily(this.catalog, this.anyRegion().table, family(`f${++this.serial}`))),
  });

  private anyServer = () => this.random.pick([...this.servers.values()]);
  private anyRegion = () => this.random.pick(this.random.pick(this.catalog.tables).regions);
  private liveSlots = () =>
    [...this.servers.values()].flatMap((server) => (server.isAlive ? [...server.slots.values()] : []));

  /** Its orders stay on their way. */
  private crashMaster() {
    this.placement = undefined;
  }

  private change(next: Catalog) {
    if (this.placement) this.catalog = withRetired(this.catalog, next);
    return this.placement !== undefined;
  }

  private balance() {
    const moves = this.placement && planBalance(this.catalog, this.placement);
    for (const [region, server] of moves ?? []) this.placement.destinations.set(region, server);
    return moves !== undefined;
  }

  /** A client that remembers a region's place writes there, whatever the catalog says by now. */
  private write() {
    const server = this.anyServer();
    for (const [name, { state, assignment }] of server.isAlive ? server.slots : []) {
      const store = this.disk.get(name);
      // A region can be told to close before it has opened.
      if (state === "opening" || store === undefined) continue;
      const { from, to } = rowsOf(assignment.info);
      const row = this.random.pick([from, to - 1]);
      const acknowledged = this.acknowledged.get(assignment.info.table);
      assert.equal(store.get(row), acknowledged.get(row), `row ${row} is stale in region ${name}`);
      for (const rows of [store, acknowledged]) rows.set(row, (rows.get(row) ?? 0) + 1);
    }
  }

  private startServers() {
    while (this.servers.size < this.size.servers)
      this.servers.set(`server${++this.serial}`, new SimulatedServer(this.disk));
  }

  /** Each part of the cluster takes its next action, if `isDue` says so. */
  private advance(isDue: () => boolean, lossRate: number) {
    for (const [name, server] of this.servers) {
      server.work(isDue);
      if (!server.isAlive && isDue()) this.servers.delete(name);
    }
    if (this.servers.size === 0 || isDue()) this.startServers();
    for (const message of this.network.splice(0)) {
      if (isDue()) message(!this.random.chance(lossRate));
      else this.network.push(message);
    }
    if (this.placement === undefined && isDue()) {
      this.placement = new Placement([...this.servers.keys()]);
      this.term++;
    }
    if (this.placement) this.govern(this.placement, isDue, lossRate);
  }

  private govern(placement: Placement, isDue: () => boolean, lossRate: number) {
    if (isDue()) {
      for (const name of placement.servers.keys()) if (!this.servers.has(name)) placement.serverLeft(name);
      for (const name of this.servers.keys()) if (!placement.servers.has(name)) placement.serverJoined(name);
    }
    if (isDue()) this.change(withFolders(this.catalog, regionsWithNewFolders(this.catalog, placement)));
    if (isDue()) {
      const { free } = retiredFolders(this.catalog, placement);
      for (const name of free) {
        placement.destinations.delete(name);
        this.disk.delete(name);
      }
      this.catalog = withRetired(this.catalog, this.catalog, new Set(free));
    }
    for (const [name, changes] of placement.plan(this.catalog)) {
      const orders = { ...changes, epoch: epochOf(this.term, ++this.serial) };
      const server = this.servers.get(name);
      placement.ordersSent(name, changes);
      this.network.push((arrives) => {
        const report = arrives ? server?.sync(orders) : undefined;
        this.network.push((isAnswered) => placement.ordersAnswered(name, isAnswered ? report : undefined));
        // Orders that the master has given up on may yet turn up, after later ones.
        if (!arrives && lossRate > 0) this.linger(() => server?.sync(orders));
      });
    }
  }

  private linger(deliver: () => void) {
    this.network.push(() => (this.random.chance(0.7) ? this.linger(deliver) : deliver()));
  }

  private checkOwners() {
    const ranges = this.liveSlots().map(({ assignment: { info } }) => ({ table: info.table, ...rowsOf(info) }));
    for (const table of this.acknowledged.keys()) {
      const own = ranges.filter((range) => range.table === table).sort((a, b) => a.from - b.from);
      const shared = own.find(({ from }, index) => from < own[index - 1]?.to);
      assert(shared === undefined, `row ${shared?.from} of ${table} has two owners`);
    }
  }

  private isSettled() {
    const { placement, catalog } = this;
    const isSound = [...this.servers].every(([name, server]) => {
      return (
        server.isAlive &&
        !server.isStopping &&
        placement?.servers.get(name)?.isReachable &&
        placement.servers.get(name).report
      );
    });
    if (!isSound || placement.servers.size !== this.size.servers || planBalance(catalog, placement)?.size !== 0)
      return false;
    const isInPlace = ({ name, origins }, version: number) => {
      const holder = placement.holderOf(name);
      const slot = this.servers.get(holder)?.slots.get(name);
      const isLeaving = placement.isMoving(name) && placement.destinations.get(name) !== holder;
      return !origins && !isLeaving && slot?.state === "open" && placement.stateOf(name).layoutVersion === version;
    };
    return (
      catalog.retired.length === 0 &&
      catalog.tables.every(({ layout, regions }) => regions.every((region) => isInPlace(region, layout.version)))
    );
  }
}
