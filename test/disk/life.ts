import fs from "node:fs";
import { join } from "node:path";
import { expect, vi } from "vitest";
import { checkDataFolder } from "../../src/maintenance/check.ts";
import * as logging from "../../src/server/logger.ts";
import { serve } from "../support/scratch.ts";
import { seeded } from "../support/seeded.ts";
import { History } from "./history.ts";
import { KILL } from "./model-disk.ts";
import { Recording } from "./recording.ts";
import type { Listener } from "./tap.ts";

// A server's life from its first start, with writes under way during every step, and what it has promised at each moment.

const LANES = 3;
const ROWS_PER_LANE = 8;
/** Enough for a region to build an index. */
const BULK_ROWS = 1050;
const POLL = { interval: 5, timeout: 10_000 };
const SOUND = { faults: [], catalogFault: undefined };

/** Every cell of a row starts with the number of the write that made it. The key's end tells the row's shape. */
function cellsOf(key: string, number: number) {
  const value = (bytes, filler = " ") => String(number).padEnd(bytes, filler);
  if (key.endsWith("bulk")) return { "a:x": value(6) };
  const cells = { "a:x": value(300), "b:y": value(10) };
  if (key.endsWith("0")) for (let column = 0; column < 200; column++) cells[`a:${column}`] = value(80);
  if (key.endsWith("1")) cells["b:large"] = value(20_000);
  if (key.endsWith("2")) cells["b:zeros"] = value(1500, "\0");
  return cells;
}

/** The number of the write, if the row is all of one. */
function numberIn(row) {
  if (row === undefined) return undefined;
  const number = Number.parseInt(String(row.cells[0].value), 10);
  const wanted = cellsOf(String(row.key), number);
  const isWhole =
    row.cells.length === Object.keys(wanted).length &&
    row.cells.every(({ family, qualifier, value }) => wanted[`${family}:${qualifier}`] === String(value));
  return isWhole ? number : "a torn row";
}

/** A server with a client, and the errors that it logs. */
async function start(data: string, durability) {
  const errors = [];
  const quiet = () => {};
  const error = (details, message) => errors.push(`${message}: ${details.cause ?? details.err ?? details.tables}`);
  const spy = vi.spyOn(logging, "createLogger").mockReturnValue({ debug: quiet, info: quiet, warn: quiet, error });
  return { ...(await serve({ data, durability }).finally(() => spy.mockRestore())), errors };
}

export class Life {
  readonly recording = new Recording();
  /** When each step ended. */
  readonly stepEnds = [];
  /** The steps under way that have failed twice. */
  stuckSteps = 0;
  private readonly rows = new Map<string, History>();
  private readonly exists = { t: new History(false), clone: new History(false), snapshot: new History(false) };
  private snapshotTimes = [];
  private lastNumber = 0;
  private running;
  private readonly random;

  /** With `mayFail`, a call that fails is made again. */
  constructor(
    seed: number,
    private readonly durability,
    private readonly mayFail = false,
  ) {
    this.random = seeded(seed);
  }

  async live(listener?: Listener) {
    const endRecording = this.recording.start(listener);
    const admin = () => this.running.admin;
    const regions = () => admin().regions("t");
    const isEnabled = async (table) => (await admin().tableState(table)) === "enabled";
    const drop = async (table) => {
      if (await isEnabled(table)) await admin().disableTable(table);
      await admin().deleteTable(table);
    };
    const compact = async (major) => {
      await admin().compact("t", { major });
      await expect.poll(() => admin().compactionState("t"), POLL).toBe("NONE");
    };
    const flush = () => this.syncing(() => admin().flush("t"));

    await this.step(() => this.restart());
    await this.step(() => this.change("t", true, () => admin().createTable("t", ["a", "b"], { splitKeys: ["4"] })));
    await this.step(() => this.write(["1-bulk"]));
    await this.amidWrites(flush);
    await this.step(() => this.write(Array.from({ length: BULK_ROWS }, (_, row) => `1-${row}-bulk`)));
    await this.step(flush);
    await expect.poll(() => this.mayFail || this.recording.events.some(isIndexState), POLL).toBe(true);
    await this.amidWrites(async () => {});
    await this.step(flush);
    await this.amidWrites(() => this.snapshot());
    await this.amidWrites(() => this.change("clone", true, () => admin().cloneSnapshot("snapshot", "clone")));
    await this.amidWrites(async () => (await regions()).length === 3 || admin().split("t", "2"));
    await this.amidWrites(() => compact(true));
    await this.amidWrites(flush);
    await this.amidWrites(async () => (await regions()).length === 2 || admin().merge((await regions()).slice(1)));
    await this.step(() => this.syncing(() => this.restart()));
    await this.amidWrites(() => this.change("snapshot", false, () => admin().deleteSnapshot("snapshot")));
    await this.amidWrites(() => this.change("clone", false, () => drop("clone")));
    await this.amidWrites(() => compact(false));
    // A change of the catalog, which then forgets the folders that have been swept.
    await this.amidWrites(() => admin().setSwitch("balancer", false));
    await this.amidWrites(flush);
    await this.expectContents(this.running, this.recording.now + 1, "acknowledgedAt");
    expect(this.running.errors.filter((line) => line.includes("damage"))).toEqual([]);
    await this.step(() => this.syncing(() => this.running.close()));
    endRecording();
    return this;
  }

  /**
   * Expects that a folder has no damage, and all that was promised by `time`. The start of a server on it is recorded.
   * Only a killed process must keep what was acknowledged without a sync.
   */
  async expectRecovery(left: Recording, time: number, listener?: Listener) {
    const isKill = left.events.every(({ kind, cut }) => kind !== "cut" || cut === KILL);
    if (fs.existsSync(join(left.data, "minke.json"))) expect(await checkDataFolder(left.data)).toMatchObject(SOUND);
    const endRecording = left.start(listener);
    try {
      const running = await start(left.data, this.durability);
      await this.expectContents(running, time, isKill ? "acknowledgedAt" : "safeAt").finally(running.close);
      expect(running.errors).toEqual([]);
    } finally {
      endRecording();
    }
    expect(await checkDataFolder(left.data)).toMatchObject(SOUND);
  }

  private async expectContents({ client, admin }, time: number, sure) {
    for (const [name, history] of Object.entries(this.exists))
      expect(history.between(time, time, sure), `whether ${name} exists`).toContain(await this.isThere(admin, name));
    const [from, to = time] = this.snapshotTimes;
    if (await this.isThere(admin, "snapshot")) await admin.cloneSnapshot("snapshot", `restored${++this.lastNumber}`);
    for (const name of await admin.listTables()) {
      if ((await admin.tableState(name)) !== "enabled") await admin.enableTable(name);
      const table = client.table(name);
      const keys = [...this.rows.keys()];
      const scanned = new Map((await table.scan().toArray()).map((row) => [String(row.key), numberIn(row)]));
      const got = (await table.getMany(keys)).map(numberIn);
      const wrong = keys.flatMap((key, index) => {
        const history = this.rows.get(key);
        const allowed = name === "t" ? history.between(time, time, sure) : history.between(from, to, "acknowledgedAt");
        const isRight = allowed.includes(got[index]) && scanned.get(key) === got[index];
        return isRight ? [] : { name, key, allowed, got: got[index], scanned: scanned.get(key) };
      });
      expect(wrong.slice(0, 3)).toEqual([]);
    }
  }

  private async isThere(admin, name: string) {
    return name === "snapshot" ? (await admin.listSnapshots()).length > 0 : admin.tableExists(name);
  }

  /** Moves the recording's time on, so that no two moments of the test share one. */
  private tick() {
    return this.recording.events.push({ kind: "tick" }) - 1;
  }

  private async restart() {
    await this.running?.close();
    this.running = await start(this.recording.data, this.durability);
    this.recording.noteScratch();
  }

  private async step(work) {
    let tries = 0;
    const attempt = () => {
      if (++tries === 3) this.stuckSteps++;
      return work();
    };
    await (this.mayFail ? vi.waitFor(attempt, { timeout: 15_000, interval: 10 }) : work());
    if (tries >= 3) this.stuckSteps--;
    this.stepEnds.push(this.tick() + 1);
  }

  /** Each lane has rows of its own, so a row's writes come one after another. */
  private async amidWrites(work) {
    const lane = async (_, number) => {
      for (let count = 0; count < 5; count++) {
        const row = this.random.below(ROWS_PER_LANE);
        const options = { isDelete: this.random.chance(0.15), isSynced: this.random.chance(0.1) };
        await this.step(() => this.write([`${(row * 3 + number) % 7}-${number}-${row}`], options));
      }
    };
    await Promise.all([...Array.from({ length: LANES }, lane), this.step(work)]);
  }

  private async write(keys: string[], { isDelete = false, isSynced = false } = {}) {
    const number = isDelete ? undefined : ++this.lastNumber;
    const begunAt = this.tick();
    for (const key of keys) if (!this.rows.has(key)) this.rows.set(key, new History());
    const changes = keys.map((key) => this.rows.get(key).begin(number, begunAt));
    const durability = isSynced ? { durability: "FSYNC_WAL" } : {};
    await this.running.client
      .table("t")
      .batch(
        keys.map((row) =>
          isDelete ? { type: "delete", row } : { type: "put", row, cells: cellsOf(row, number), ...durability },
        ),
      );
    const time = this.tick();
    // A delete of a missing row may write nothing, and so sync nothing.
    const isSafe = !isDelete && (isSynced || this.durability === "fsync");
    for (const change of changes) change.acknowledgedAt = time;
    if (isSafe || this.durability === "fsync") for (const change of changes) change.safeAt = time;
    if (isSafe) for (const history of this.rows.values()) history.noteSync(begunAt, time);
  }

  /** For work that makes all earlier writes safe. Where calls may fail, a server that stops makes no such promise. */
  private async syncing(work) {
    const asOf = this.tick();
    await work();
    const time = this.tick();
    if (!this.mayFail) for (const history of this.rows.values()) history.noteSync(asOf, time);
  }

  private async change(name: string, exists: boolean, work) {
    const change = this.exists[name].begin(exists, this.tick());
    if ((await this.isThere(this.running.admin, name)) !== exists) await work();
    change.acknowledgedAt = this.tick();
    change.safeAt = change.acknowledgedAt;
  }

  private async snapshot() {
    this.snapshotTimes[0] ??= this.tick();
    await this.change("snapshot", true, () => this.running.admin.snapshot("snapshot", "t"));
    this.snapshotTimes[1] = this.tick();
  }
}

const isIndexState = ({ kind, path }) => kind === "scratch" && path.endsWith("STATE");
