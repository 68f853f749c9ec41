import { randomBytes } from "node:crypto";
import { expect, test } from "vitest";
import { splitSizeBytes } from "../../src/master/region-changes.ts";
import { serve } from "../support/scratch.ts";

const MIB = 1024 * 1024;

test.each([
  { regions: 1, attributes: {}, mib: 32 },
  { regions: 2, attributes: {}, mib: 128 },
  { regions: 40, attributes: {}, mib: 10_240 },
  { regions: 2, attributes: { MAX_FILESIZE: String(50 * MIB) }, mib: 50 },
  { regions: 1, attributes: { SPLIT_POLICY: "a.ConstantSizeRegionSplitPolicy" }, mib: 10_240 },
  { regions: 1, attributes: { SPLIT_ENABLED: "false" }, mib: Number.POSITIVE_INFINITY },
])("a table of $regions regions with $attributes splits at $mib MiB", ({ regions, attributes, mib }) => {
  const table = { layout: { schema: { attributes, configuration: {} } }, regions: Array(regions) };
  expect(splitSizeBytes(table)).toBe(mib * MIB);
});

test("a standalone server splits a growing table by itself", async () => {
  const { client, admin } = await serve();
  await admin.createTable("t", ["f"]);
  const keys = Array.from({ length: 800 }, (_, index) => String(1000 + index));
  const writer = client.table("t").writer();
  for (const key of keys) await writer.put(key, { "f:key": key, "f:ballast": randomBytes(64_000) });
  await writer.close();
  await expect.poll(() => admin.regions("t"), { timeout: 50_000 }).toHaveLength(2);

  const found = [];
  for await (const row of client.table("t").scan({ columns: ["f:key"] })) found.push(row.text("f:key"));
  expect(found).toEqual(keys);
});

const POLICIES = "org.apache.hadoop.hbase.regionserver";
const RESTRICTION = "hbase.regionserver.region.split_restriction";
const policy = (name, key, value) => ({ SPLIT_POLICY: `${POLICIES}.${name}`, [key]: value });
const BY_LENGTH = policy("KeyPrefixRegionSplitPolicy", "KeyPrefixRegionSplitPolicy.prefix_length", 2);

async function tableOfThreePrefixes(attributes, valueBytes = 10) {
  const { client, admin } = await serve();
  await admin.createTable("t", ["f"], { attributes });
  const rows = ["aa", "bb", "cc"].flatMap((prefix) => Array.from({ length: 10 }, (_, index) => `${prefix}_${index}`));
  await client.table("t").batch(rows.map((row) => ({ type: "put", row, cells: { "f:q": randomBytes(valueBytes) } })));
  return { admin, starts: async () => (await admin.regions("t")).slice(1).map(({ startKey }) => `${startKey}`) };
}

// As HBase 2.6.4 splits them.
test.each([
  [BY_LENGTH, "cc_5"],
  [policy("KeyPrefixRegionSplitPolicy", "prefix_split_key_policy.prefix_length", 2), "cc_5"],
  [policy("DelimitedKeyPrefixRegionSplitPolicy", "DelimitedKeyPrefixRegionSplitPolicy.delimiter", "_"), "cc_5"],
  [{ [`${RESTRICTION}.type`]: "KeyPrefix", [`${RESTRICTION}.prefix_length`]: 2 }, "cc"],
  [{ [`${RESTRICTION}.type`]: "DelimitedKeyPrefix", [`${RESTRICTION}.delimiter`]: "_" }, "cc"],
])("with %o the middle is at a prefix, and a split at cc_5 is at %s", async (attributes, named) => {
  const { admin, starts } = await tableOfThreePrefixes(attributes);
  await admin.split("t");
  await admin.split("t", "cc_5");
  expect(await starts()).toEqual(["bb", named]);
});

test("a table that splits by itself keeps the rows of a prefix together", async () => {
  const { admin, starts } = await tableOfThreePrefixes({ ...BY_LENGTH, MAX_FILESIZE: 2 * MIB }, 100_000);
  await admin.flush("t");
  await expect.poll(starts, { timeout: 30_000 }).toContain("bb");
  for (const start of await starts()) expect(start).toHaveLength(2);
});

test("the DisabledRegionSplitPolicy refuses every split", async () => {
  const { admin, starts } = await tableOfThreePrefixes({ SPLIT_POLICY: `${POLICIES}.DisabledRegionSplitPolicy` });
  for (const row of [undefined, "bb"]) await expect(admin.split("t", row)).rejects.toThrow("DisabledRegionSplitPolicy");
  expect(await starts()).toEqual([]);
});
