import { expect, test } from "vitest";
import { serve } from "../support/scratch.ts";
import { seeded } from "../support/seeded.ts";

// Rows without markers are written, read and screened by fast paths. The same rows with a marker that hides nothing go
// the general way, and must give the same answers.

const FAMILIES = ["f", "g"];
const ROWS = 40;
const keyOf = (row) => `row${String(row).padStart(2, "0")}`;
/** Every tenth row is wide, and has several pages. */
const columnsIn = (row) => (row % 10 === 0 ? 600 : 6);
const digest = (rows) =>
  rows.map((row) =>
    row.cells.map((cell) => `${cell.row}/${cell.family}:${cell.qualifier}@${cell.timestamp}=${cell.value}`).join(" "),
  );

async function twins(random, versions) {
  const { client, admin } = await serve();
  const tables = [];
  for (const name of ["fast", "general"]) {
    await admin.createTable(name, [{ name: "f", attributes: { VERSIONS: String(versions) } }, { name: "g" }]);
    tables.push(client.table(name));
  }
  const markers = FAMILIES.map((family) => ({ family, timestamp: 1 }));
  await tables[1].batch(
    Array.from({ length: ROWS }, (_, row) => ({ type: "delete", row: keyOf(row), columns: markers })),
  );
  for (let round = 0; round < 4; round++) {
    const cellIn = (row) => ({
      family: random.pick(["f", "f", "g"]),
      qualifier: row % 7 === 0 && random.chance(0.1) ? "" : `q${random.below(columnsIn(row))}`,
      timestamp: 2 + random.below(6),
      value: String(random.below(3)).padEnd(random.chance(0.002) ? 9000 : random.pick([1, 60]), "."),
    });
    const puts = Array.from({ length: ROWS }, (_, row) => ({
      type: "put",
      row: keyOf(row),
      cells: Array.from({ length: 1 + random.below(columnsIn(row)) }, () => cellIn(row)),
    }));
    for (const table of tables) {
      await table.batch(puts);
      if (round % 2 === 0) await admin.flush(table.name);
    }
  }
  return tables;
}

function anyFilter(random, depth = 0) {
  const qualifier = `q${random.below(7)}`;
  const comparison = {
    op: random.pick(["EQUAL", "NOT_EQUAL", "LESS", "GREATER_OR_EQUAL"]),
    comparator: { type: random.pick(["BinaryComparator", "BinaryPrefixComparator"]), value: String(random.below(3)) },
  };
  const onColumn = () => ({
    type: "SingleColumnValueFilter",
    family: random.pick(FAMILIES),
    qualifier,
    ...comparison,
    filterIfMissing: random.chance(0.5),
    latestVersionOnly: random.chance(0.7),
  });
  const list = () => ({
    type: "FilterList",
    operator: random.pick(["MUST_PASS_ALL", "MUST_PASS_ALL", "MUST_PASS_ONE"]),
    filters: [anyFilter(random, depth + 1), anyFilter(random, depth + 1)],
  });
  if (random.chance(0.4)) return onColumn();
  if (depth < 2 && random.chance(0.5)) return list();
  return random.pick([
    { type: "ValueFilter", ...comparison },
    { type: "ColumnValueFilter", family: "f", qualifier, ...comparison },
    { type: "ColumnPrefixFilter", prefix: qualifier },
    { type: "MultipleColumnPrefixFilter", prefixes: ["q1", qualifier] },
    { type: "ColumnPaginationFilter", limit: 2, offset: random.below(3) },
    { type: "ColumnCountGetFilter", limit: 4 },
    { type: "TimestampsFilter", timestamps: [3n, 6n], canHint: random.chance(0.5) },
    { type: "FirstKeyOnlyFilter" },
    { type: "KeyOnlyFilter" },
    { type: "SkipFilter", filter: { type: "ValueFilter", ...comparison } },
    { type: "FuzzyRowFilter", keys: [{ key: "row01", mask: Buffer.of(0, 0, 0, 1, 0) }] },
  ]);
}

function anyRead(random) {
  const maybe = (probability, value) => (random.chance(probability) ? value : undefined);
  return {
    filter: maybe(0.7, anyFilter(random)),
    columns: maybe(0.25, [`f:q${random.below(6)}`, `f:q${random.below(6)}`, random.pick(["g", "g:q1", "f:"])]),
    versions: random.pick([1, 1, 5]),
    timeRange: maybe(0.15, { from: 3, to: 7 }),
    familyLimit: maybe(0.1, 2),
    familyOffset: maybe(0.1, 1),
  };
}

test.each([1, 3])("with %i versions, plain rows give the answers of the general paths", async (versions) => {
  const random = seeded(versions);
  const [fast, general] = await twins(random, versions);
  const raw = { raw: true, versions: Number.POSITIVE_INFINITY, timeRange: { from: 2 } };
  expect(digest(await fast.scan(raw).toArray())).toEqual(digest(await general.scan(raw).toArray()));
  let rowsSeen = 0;
  for (let count = 0; count < 250; count++) {
    const read = anyRead(random);
    // The wrapper changes no answer, and keeps rows from being screened.
    const unscreened = { ...read, filter: read.filter && { type: "FilterWrapper", filter: read.filter } };
    const scan = {
      reversed: random.chance(0.2),
      batch: !read.filter && random.chance(0.4) ? random.pick([7, 100]) : undefined,
      maxResultBytes: random.pick([3000, 2 ** 21]),
    };
    const rows = await fast.scan({ ...read, ...scan }).toArray();
    const what = JSON.stringify({ ...read, ...scan }, (_, value) => (typeof value === "bigint" ? `${value}` : value));
    expect(digest(rows), what).toEqual(digest(await general.scan({ ...unscreened, ...scan }).toArray()));
    const key = keyOf(random.below(ROWS / 5) * 5);
    const got = [await fast.get(key, read), await general.get(key, unscreened)];
    expect(digest(got.slice(0, 1).filter(Boolean)), what).toEqual(digest(got.slice(1).filter(Boolean)));
    rowsSeen += rows.length;
  }
  expect(rowsSeen).toBeGreaterThan(3000);
});
