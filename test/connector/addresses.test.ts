// Two servers hold the table "place", so a table format that takes the wrong address gets an answer all the same.
import { beforeAll, expect, test } from "vitest";
import { TableInputFormat, TableOutputFormat } from "../../src/index.ts";
import { useMinke } from "../client/fixture.ts";
import { siteFile } from "../support/site-file.ts";

const QUORUM = "hbase.zookeeper.quorum";
const CLIENT_QUORUM = "hbase.client.zookeeper.quorum";
const PORT = "hbase.zookeeper.property.clientPort";
const BOOTSTRAP = "hbase.client.bootstrap.servers";
const FILES = "hbase.config.resources";
const OUTPUT = "hbase.mapred.output.";
const RPC_REGISTRY = { "hbase.client.registry.impl": "org.apache.hadoop.hbase.client.RpcConnectionRegistry" };

const servers = { usual: useMinke(), other: useMinke() };
const usual = {};
const other = {};

beforeAll(async () => {
  for (const [name, addresses] of Object.entries({ usual, other })) {
    const { server, client } = servers[name];
    const { zookeeper, ports } = server;
    Object.assign(addresses, { client, zookeeper, port: ports.zookeeper, rpc: `localhost:${ports.rpc}` });
    await client.admin.createTable("place", ["f"]);
    await client.table("place").put("name", { "f:v": name });
  }
});

async function read(options) {
  const input = new TableInputFormat({ table: "place", ...options });
  try {
    for await (const row of input.createRecordReader((await input.getSplits())[0])) return row.text("f:v");
  } finally {
    await input.close();
  }
}

/** The servers that a write with these options reaches. */
async function write(options) {
  const output = new TableOutputFormat({ table: "place", ...options });
  try {
    await (await output.getRecordWriter()).write({ type: "put", row: "new", cells: { "f:v": "x" } });
  } finally {
    await output.close();
  }
  const names = [];
  for (const [name, { client }] of Object.entries(servers)) {
    if (await client.table("place").exists("new")) names.push(name);
    await client.table("place").delete("new");
  }
  return names.join();
}

test.each(
  Object.entries({
    "a file": () => ({ [FILES]: `file://${siteFile({ [QUORUM]: other.zookeeper, [BOOTSTRAP]: usual.rpc })}` }),
    "a key over a file": () => ({ [FILES]: siteFile({ [CLIENT_QUORUM]: usual.zookeeper }), [QUORUM]: other.zookeeper }),
    "servers over a file": () => ({ [FILES]: siteFile({ [QUORUM]: usual.zookeeper }), [BOOTSTRAP]: other.rpc }),
    "a port over a file": () => ({ [FILES]: siteFile({ [QUORUM]: usual.zookeeper }), [PORT]: other.port }),
    "an option over a missing file": () => ({ [FILES]: "/no/such/site.xml", zookeeper: other.zookeeper }),
    "an option over a key": () => ({ [QUORUM]: usual.zookeeper, zookeeper: other.zookeeper }),
    "the clients' port": () => ({
      [CLIENT_QUORUM]: "127.0.0.1",
      [PORT]: usual.port,
      "hbase.client.zookeeper.property.clientPort": other.port,
    }),
    "two names of one cluster": () => ({ client: other.client, bootstrap: other.rpc }),
  }),
)("reads and writes where the most specific address says: %s", async (_, options) => {
  expect([await read(options()), await write(options())]).toEqual(["other", "other"]);
});

test.each(
  Object.entries({
    "a quorum": () => ({ [CLIENT_QUORUM]: usual.zookeeper, [OUTPUT + QUORUM]: other.zookeeper }),
    "a quorum over a registry": () => ({ ...RPC_REGISTRY, [BOOTSTRAP]: usual.rpc, [OUTPUT + QUORUM]: other.zookeeper }),
    servers: () => ({ [QUORUM]: usual.zookeeper, [OUTPUT + BOOTSTRAP]: other.rpc }),
    "a port": () => ({ [QUORUM]: usual.zookeeper, [`${OUTPUT}quorum.port`]: other.port }),
  }),
)("the output side moves a write, and no read: %s", async (_, options) => {
  expect([await read(options()), await write(options())]).toEqual(["usual", "other"]);
});

test.each(
  Object.entries({
    "a client and an address": () => ({ client: usual.client, zookeeper: other.zookeeper }),
    "a client and the output side": () => ({ client: usual.client, [`${OUTPUT}quorum`]: other.zookeeper }),
    "an option and the output side": () => ({ zookeeper: usual.zookeeper, [`${OUTPUT}quorum`]: other.zookeeper }),
    "a quorum and servers": () => ({ [QUORUM]: usual.zookeeper, [BOOTSTRAP]: other.rpc }),
    "two files": () => ({ [FILES]: [usual, other].map(({ zookeeper }) => siteFile({ [QUORUM]: zookeeper })).join() }),
  }),
)("refuses addresses that conflict: %s", async (_, options) => {
  await expect(write(options())).rejects.toThrow("conflict: give only one");
});
