import { describe, expect, onTestFinished, test, vi } from "vitest";
import { ALL_TIME, CellType, LATEST_TIMESTAMP } from "../../src/model/cell.ts";
import { KeyValue } from "../../src/model/key-value.ts";
import { WHOLE_ROW } from "../../src/model/query.ts";
import { runAtOnce, Slice } from "../../src/model/slices.ts";
import { Families } from "../../src/regionserver/families.ts";
import { readRow } from "../../src/regionserver/read/get.ts";
import { RowChange } from "../../src/regionserver/write/row-change.ts";
import { rowKey } from "../../src/storage/keys.ts";
import { kindOf, RecordKind } from "../../src/storage/record.ts";
import { CellCursor } from "../../src/storage/rows/cell-cursor.ts";
import { decodePage, encodePage } from "../../src/storage/rows/page.ts";
import { dropMarkers, dropPuts } from "../../src/storage/rows/row-compaction.ts";
import { RowTree } from "../../src/storage/rows/row-tree.ts";
import { seeded } from "../support/seeded.ts";
import { read, useServer } from "./cell-script.ts";

const { Put, Delete, DeleteColumn, DeleteFamily, DeleteFamilyVersion } = CellType;
const NOW = 1_000_000_000;
const ALL = 2147483647;
const KEY = rowKey(0, "r");
const [row, family] = [Buffer.from("r"), Buffer.from("f")];
const range = (length, from = 0) => Array.from({ length }, (_, index) => from + index);

/** One row in a map of records, which counts those that are read and written. */
class Row {
  records = new Map();
  touched = 0;
  nowMs = NOW;
  isUntidy = false;

  constructor(attributes) {
    const schema = {
      name: "t",
      attributes: {},
      configuration: {},
      families: [{ name: "f", attributes, configuration: {} }],
    };
    this.families = new Families({ schema, familyIds: [0] });
  }

  get(key) {
    this.touched++;
    return this.records.get(key);
  }
  put(key, record) {
    this.touched++;
    this.records.set(key, record);
  }
  delete(key) {
    this.touched++;
    this.records.delete(key);
  }

  change() {
    return new RowChange(this, this.families, "r", this.nowMs, { advance: () => ++this.nowMs }, new Slice());
  }

  /** A cell is [qualifier, timestamp, type, value]. */
  write(cells, more = {}) {
    const change = this.change();
    const steps = change.apply({
      kind: cells[0][2] === Put ? "put" : "delete",
      row,
      timeRange: ALL_TIME,
      cells: cells.map(([qualifier, time = LATEST_TIMESTAMP, type, value = ""]) =>
        KeyValue.of({
          row,
          family,
          qualifier: Buffer.from(qualifier),
          timestamp: BigInt(time),
          type,
          value: Buffer.from(value),
        }),
      ),
      ...more,
    });
    runAtOnce(steps);
    this.isUntidy ||= change.untidy.length > 0;
  }

  read(selection = {}) {
    const whole = { ...WHOLE_ROW, maxVersions: ALL, ...selection };
    const cells = runAtOnce(readRow(this, this.families, "r", whole, this.nowMs, new Slice())).cells();
    return cells.map((cell) => `${cell.qualifier}@${cell.timestamp}/${cell.type}`);
  }

  /** Pauses after each step of a pass. */
  *steps(pass) {
    let from: KeyValue | undefined;
    do {
      const tree = new RowTree(this, KEY, this.get(KEY));
      from = pass(tree, from);
      tree.save();
      yield;
    } while (from);
  }

  *tidy() {
    this.isUntidy = false;
    yield* this.steps(dropPuts(this.families.all[0], this.nowMs, false));
  }

  /** As the first release stored it. */
  dropSummaries() {
    for (const [key, record] of this.records) {
      if (kindOf(record) !== RecordKind.Branch) continue;
      const entries = decodePage(record).map((entry) => entry.with({}, Buffer.alloc(0)));
      this.records.set(key, encodePage(RecordKind.Branch, key, entries));
    }
  }

  cost(work) {
    this.touched = 0;
    work();
    return this.touched;
  }
}

describe("a long history does not raise the cost of a row", () => {
  const KEEPING = { VERSIONS: ALL, KEEP_DELETED_CELLS: "TRUE" };
  const putAnd = (qualifier, type) => (stored, times) => {
    stored.write(times.map((time) => ["q", time, Put]));
    stored.write(times.map((time) => [qualifier, time, type]));
  };
  const putOnly = (qualifier, more) => (stored, times) =>
    stored.write(
      times.map((time) => [qualifier, time, Put, "8 bytes."]),
      more,
    );

  test.each([
    ["family markers", {}, putAnd("", DeleteFamily)],
    ["column markers", {}, putAnd("q", DeleteColumn)],
    ["column markers of the empty qualifier", {}, putAnd("", DeleteColumn), 1],
    ["version markers", {}, putAnd("q", Delete)],
    ["family version markers", {}, putAnd("", DeleteFamilyVersion)],
    ["version markers with their puts", KEEPING, putAnd("q", Delete)],
    ["family markers with their puts", KEEPING, putAnd("", DeleteFamily)],
    ["versions, below the limit", { VERSIONS: 1_000_000 }, putOnly("q"), 1],
    ["versions, at the limit", { VERSIONS: 30_000 }, putOnly("q"), 1],
    ["versions of the empty qualifier", { VERSIONS: ALL }, putOnly("")],
    ["puts past their own TTL", { VERSIONS: ALL }, putOnly("q", { ttlMs: 50_000n })],
  ])("%s", (_, attributes, rounds, visible = 0) => {
    const stored = new Row(attributes);
    stored.nowMs = 0;
    for (let from = 1; from <= 40_000; from += 2000) rounds(stored, range(2000, from));
    stored.nowMs = NOW;
    const columns = [{ family, qualifiers: [Buffer.from("q")] }];
    const comparator = { type: "NullComparator" };
    const condition = { family, qualifier: Buffer.from("q"), op: "EQUAL", comparator, timeRange: ALL_TIME };
    const costs = [
      () => expect(stored.read({ columns, maxVersions: 1 })).toHaveLength(visible),
      () => runAtOnce(stored.change().check(condition)),
      () => rounds(stored, [40_001]),
      () => stored.write([["q", 7, Put, "8 bytes."]]),
      () => stored.write([["z", undefined, Put, "8 bytes."]], { kind: "increment" }),
      () => stored.write([["q", undefined, Delete]]),
    ].map((work) => stored.cost(work));
    expect(stored.records.size).toBeGreaterThan(250);
    expect(Math.max(...costs), `${costs}`).toBeLessThan(40);
    expect(stored.isUntidy).toBe(false);
  });
});

describe("a row too wide for one sweep", () => {
  function wideRow() {
    const stored = new Row({});
    stored.write(range(40_000).map((index) => [`q${index}`, index % 2 ? 1 : undefined, Put]));
    return stored;
  }

  test("is deleted and compacted in bounded steps, each of which leaves it deleted", () => {
    const stored = wideRow();
    const pages = stored.records.size;
    expect(stored.cost(() => stored.write([["", undefined, DeleteFamily]]))).toBeLessThan(pages / 3);
    expect(stored.read({ raw: true })).toEqual([`@${NOW}/${DeleteFamily}`]);
    const [settings] = stored.families.all;
    for (const pass of [dropPuts(settings, NOW, true), dropMarkers(settings, NOW, { timestamp: LATEST_TIMESTAMP })]) {
      stored.touched = 0;
      for (const _ of stored.steps(pass)) {
        expect(stored.touched).toBeLessThan(pages / 3);
        expect(stored.read()).toEqual([]);
        stored.touched = 0;
      }
    }
    expect(stored.records.size).toBe(0);
  });

  test("takes a put in the millisecond of its delete, and shows nothing else", () => {
    const stored = wideRow();
    stored.write([["", undefined, DeleteFamily]]);
    stored.write([["z", undefined, Put]]);
    expect(stored.read()).toEqual([`z@${NOW + 1}/${Put}`]);
  });

  const fixture = useServer();

  test("stays deleted while its cells are freed in the background, and its marker by a major compaction", async () => {
    const table = await fixture.tableWith();
    await table.put(
      "r",
      range(20_000).map((index) => ({ family: "f", qualifier: `q${index}`, value: "" })),
    );
    await table.mutateRow("r", [{ type: "delete" }, { type: "put", cells: { "f:a": "new" } }]);
    const columnsPassed = vi.spyOn(CellCursor.prototype, "nextColumn");
    onTestFinished(() => columnsPassed.mockRestore());
    const columnsRead = async () => {
      columnsPassed.mockClear();
      expect(await read(table)).toBe("a=new");
      return columnsPassed.mock.calls.length;
    };
    while ((await columnsRead()) > 5);
    await fixture.client.admin.compact(table.name, { major: true });
    await vi.waitFor(async () => expect(await read(table, { raw: true })).toBe("a=new"), { timeout: 30_000 });
  });
});

/** What a family holds after each write, in the plainest terms. */
class Model {
  cells = [];

  constructor(maxVersions, keepsDeleted) {
    Object.assign(this, { maxVersions, keepsDeleted });
  }

  write(written) {
    const byKey = new Map([...this.cells, ...written].map((cell) => [`${cell[0]}@${cell[1]}/${cell[2]}`, cell]));
    const cells = [...byKey.values()].sort(
      (a, b) => Number(a[0] > b[0]) - Number(a[0] < b[0]) || b[1] - a[1] || b[2] - a[2],
    );
    this.cells = this.newest(this.keepsDeleted ? cells : this.unhidden(cells), this.maxVersions);
  }

  unhidden(cells) {
    const upTo = new Map();
    const exact = new Set();
    return cells.filter(([qualifier, time, type]) => {
      const scope = type === DeleteFamily || type === DeleteFamilyVersion ? "*" : qualifier;
      if (type === Delete || type === DeleteFamilyVersion) exact.add(`${scope}@${time}`);
      else if (type !== Put && !upTo.has(scope)) upTo.set(scope, time);
      return type !== Put || !["*", qualifier].some((each) => time <= upTo.get(each) || exact.has(`${each}@${time}`));
    });
  }

  newest(cells, limit) {
    const counts = {};
    return cells.filter(([qualifier, , type]) => {
      if (type === Put) counts[qualifier] = (counts[qualifier] ?? 0) + 1;
      return type !== Put || counts[qualifier] <= limit;
    });
  }

  read({ raw, to = Infinity, qualifier }) {
    const inRange = this.cells.filter((cell) => cell[1] < to);
    return (raw ? inRange : this.unhidden(inRange).filter((cell) => cell[2] === Put))
      .filter((cell) => qualifier === undefined || cell[0] === qualifier)
      .map((cell) => `${cell[0]}@${cell[1]}/${cell[2]}`);
  }
}

// Long qualifiers make deep trees of few cells, and use up a sweep's allowance early.
const QUALIFIERS = ["", "a", "b".repeat(700), "c".repeat(1500), "d"];
const SEEDS = Number(process.env.SEEDS ?? 1);

test.each(
  range(SEEDS, 1).flatMap((seed) => [
    [ALL, false, seed],
    [300, false, seed],
    [300, true, seed],
  ]),
)(
  "long histories give the model's answers while they are tidied (%i versions, deleted kept: %s, seed %i)",
  (versions, keepsDeleted, seed) => {
    const { below, chance, pick } = seeded(seed);
    const stored = new Row({ VERSIONS: versions, KEEP_DELETED_CELLS: String(keepsDeleted) });
    const model = new Model(versions, keepsDeleted);
    let tidying: Generator | undefined;
    for (let step = 0; step < 45; step++) {
      const type = pick([
        Put,
        Put,
        Put,
        Put,
        Put,
        Put,
        Delete,
        Delete,
        DeleteColumn,
        DeleteFamily,
        DeleteFamilyVersion,
      ]);
      const qualifier = type === DeleteFamily || type === DeleteFamilyVersion ? "" : pick(QUALIFIERS);
      const sweeps = type === DeleteColumn || type === DeleteFamily;
      const from = below(step * 50 + 1) + (sweeps ? 0 : 700);
      const cells = range(pick([1, 5, 600]), from).map((time) => [
        qualifier,
        time,
        type,
        type === Put ? "v".repeat(600) : "",
      ]);
      stored.write(cells);
      model.write(cells);
      if (versions === ALL && chance(0.05)) stored.dropSummaries();
      if (stored.isUntidy) tidying ??= stored.tidy();
      if (chance(0.5) && tidying?.next().done) tidying = undefined;

      const query = pick([{}, { raw: true }, { to: below(3000) }, { qualifier: pick(QUALIFIERS), to: below(5000) }]);
      const got = stored.read({
        raw: query.raw ?? false,
        timeRange: query.to === undefined ? ALL_TIME : { from: 0n, to: BigInt(query.to) },
        columns: query.qualifier === undefined ? [] : [{ family, qualifiers: [Buffer.from(query.qualifier)] }],
      });
      const brief = (words) => words.map((word) => word.replace(/(.)\1{99,}/, "$1")).join("\n");
      expect(brief(got), `at step ${step}`).toBe(brief(model.read(query)));
    }
  },
);
