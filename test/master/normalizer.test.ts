import { randomBytes } from "node:crypto";
import { expect, test } from "vitest";
import { planNormalization } from "../../src/master/normalizer.ts";
import { serve } from "../support/scratch.ts";

const WEEK_MS = 7 * 24 * 3_600_000;
const MIN_SIZE = "hbase.normalizer.merge.min_region_size.mb";
const MIN_AGE = "hbase.normalizer.merge.min_region_age.days";

// Regions are named by their places. A plan is what splits, a bar, and what merges.
test.each([
  ["even regions stay", [10, 10, 10, 10], {}, "|"],
  ["one of over twice the mean splits", [8, 6, 10, 30], {}, "3|"],
  ["small neighbours merge", [15, 5, 5, 15, 16], {}, "|12"],
  ["as many as fit the mean", [2, 2, 2, 2, 20, 20], {}, "45|0123"],
  ["two regions are too few to merge", [1, 1], { NORMALIZER_TARGET_REGION_SIZE_MB: "10" }, "|"],
  ["an empty one is left alone", [10, 0, 0, 10, 10], {}, "|"],
  ["unless the least size is 0", [10, 0, 0, 10, 10], { [MIN_SIZE]: "0" }, "|012"],
  ["young ones are left alone", [15, 5, 5, 15, 16], { [MIN_AGE]: "8" }, "|"],
  ["a target size", [20, 40, 60], { NORMALIZER_TARGET_REGION_SIZE: "20" }, "2|"],
  ["a target count", [20, 20, 20, 20], { NORMALIZER_TARGET_REGION_COUNT: "2" }, "|01 23"],
  ["splits switched off", [8, 6, 10, 30], { "hbase.normalizer.split.enabled": "false" }, "|"],
  ["a closed one parts its neighbours", [30, 2, undefined, 2, 30, 30], {}, "|"],
])("%s", (_, sizes, attributes, expected) => {
  const regions = sizes.map((_, index) => ({ name: String(index), id: 0 }));
  const table = { layout: { schema: { attributes, configuration: {} } }, regions };
  const open = new Map(sizes.flatMap((size, index) => (size === undefined ? [] : [[String(index), size]])));
  const { splits, merges } = planNormalization(table, open, WEEK_MS);
  expect(`${splits.join("")}|${merges.map((run) => run.join("")).join(" ")}`).toBe(expected);
});

test("splits and merges only the tables that ask for it and are named", async () => {
  const { admin, client } = await serve();
  const configuration = { [MIN_SIZE]: 0, [MIN_AGE]: 0 };
  const tables = { named: true, unnamed: true, unwilling: false };
  for (const [table, NORMALIZATION_ENABLED] of Object.entries(tables))
    await admin.createTable(table, ["f"], {
      splitKeys: ["b", "c", "d"],
      attributes: { NORMALIZATION_ENABLED },
      configuration,
    });
  for (let index = 0; index < 50; index++)
    await client.table("named").put(`d${index}`, { "f:q": randomBytes(100_000) });
  await admin.flush("named");
  expect(await admin.upkeep.normalize({ tables: ["named", "unwilling"] })).toBe(true);
  const startsOf = async (table) => (await admin.regions(table)).map(({ startKey }) => String(startKey)[0]).join();
  await expect.poll(() => Promise.all(Object.keys(tables).map(startsOf))).toEqual([",d,d", ",b,c,d", ",b,c,d"]);
  expect(await client.table("named").scan().toArray()).toHaveLength(50);
});
