import { expect, test } from "vitest";
import { checkTableSchema } from "../../src/master/schema-rules.ts";

const RESTRICTION = "hbase.regionserver.region.split_restriction";

const schemaWith = (configuration, attributes = {}) => ({
  name: "t",
  families: [{ name: "f", attributes, configuration: {} }],
  attributes: {},
  configuration,
});

const REFUSED = [
  [{ SPLIT_POLICY: "no.Such" }, "the split policy no.Such"],
  [{ "hbase.regionserver.region.split.policy": "no.Such" }, "the split policy no.Such"],
  [{ [`${RESTRICTION}.type`]: "Prefix" }, "not 'Prefix'"],
  [{ [`${RESTRICTION}.type`]: "KeyPrefix", [`${RESTRICTION}.prefix_length`]: "two" }, "not 'two'"],
  [{ "hbase.server.keyvalue.maxsize": "1MB" }, "hbase.server.keyvalue.maxsize of 't' must be a whole number"],
  [{ "hbase.coprocessor.region.classes": "my.Observer" }, "coprocessors"],
  [{ coprocessor$1: "|my.Observer||" }, "coprocessors"],
  [{ REGION_REPLICATION: "2" }, "region replicas"],
  [{ "hbase.region.use.meta.cell.comparator": "true" }, "the row order of hbase:meta"],
];

test.each(REFUSED)("%o is refused, but a table that has it can still be altered", (settings, message) => {
  expect(() => checkTableSchema(schemaWith(settings))).toThrow(message);
  expect(() => checkTableSchema(schemaWith(settings), schemaWith({}))).toThrow(message);
  expect(() => checkTableSchema(schemaWith(settings, { VERSIONS: "3" }), schemaWith(settings))).not.toThrow();
});

test("settings that change no answer are accepted, whatever their values", () => {
  const table = {
    REGION_REPLICATION: "0",
    MEMSTORE_FLUSHSIZE: "1024",
    SPLIT_POLICY: "org.apache.hadoop.hbase.regionserver.SteppingSplitPolicy",
    "KeyPrefixRegionSplitPolicy.prefix_length": "unused",
    "hbase.coprocessor.region.classes": "",
  };
  expect(() => checkTableSchema(schemaWith(table, { BLOCKSIZE: "0", REPLICATION_SCOPE: "-1" }))).not.toThrow();
});
