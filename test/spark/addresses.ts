// Two servers hold the table "place". The site file on Spark's classpath names the usual one.
import { once } from "node:events";
import { createServer } from "node:net";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { freePort } from "../../scripts/peers/index.js";
import { connect, startServer } from "../../src/index.ts";
import { siteFile } from "../support/site-file.ts";
import { mapped } from "./session.ts";

const QUORUM = "hbase.zookeeper.quorum";
const PORT = "hbase.zookeeper.property.clientPort";
const BOOTSTRAP = "hbase.client.bootstrap.servers";
const FILES = "hbase.config.resources";
const OUTPUT = "hbase.mapred.output.";
const registry = (name: string) => ({ "hbase.client.registry.impl": `org.apache.hadoop.hbase.client.${name}` });
const defaults = (options) =>
  Object.fromEntries(Object.entries(options).map(([name, value]) => [`spark.datasource.minke.${name}`, value]));

const PLACE = mapped("place", "id STRING :key, v STRING f:v");

/** Runs `action` while the session has the `session` settings and Hadoop's configuration has the `hadoop` ones. */
const inSession = (action: string) => `
  for name, value in session.items(): spark.conf.set(name, value)
  for name, value in hadoop.items(): sc._jsc.hadoopConfiguration().set(name, value)
  try:
      result = ${action}
  finally:
      for name in hadoop: sc._jsc.hadoopConfiguration().unset(name)
      for name in session: spark.conf.unset(name)
  result`;
const READ = `spark.read.format("minke").options(**options).load().where("id = 'name'").collect()[0].v`;
const WRITE = `spark.sql("SELECT 'new' id, 'x' v").write.format("minke").options(**options).mode("append").save()`;

export function addressTests(context) {
  describe("addresses", () => {
    const clients = {};
    let server: Awaited<ReturnType<typeof startServer>>;
    let usual: string;
    let other: string;

    beforeAll(async () => {
      server = await startServer({ temporary: true, logLevel: "error" });
      [usual, other] = [context.server.zookeeper, server.zookeeper];
      Object.assign(clients, { usual: context.client, other: await connect(other) });
      for (const [name, client] of Object.entries(clients)) {
        await client.admin.createTable("place", ["f"]);
        await client.table("place").put("name", { "f:v": name });
      }
    });
    afterAll(async () => {
      await clients.other?.close();
      await server?.close();
    });

    const run = (action, { options = {}, session = {}, hadoop = {} }) =>
      context.spark.python(inSession(action), { options: { ...PLACE, ...options }, session, hadoop });

    /** The servers that have been written to since the last call. */
    async function written() {
      const names = [];
      for (const [name, client] of Object.entries(clients)) {
        if (await client.table("place").exists("new")) names.push(name);
        await client.table("place").delete("new");
      }
      return names.join();
    }

    async function expectPlaces(cases, read: string, write: string) {
      for (const given of cases) {
        const seen = await run(`[${READ}, ${WRITE}][0]`, given);
        expect({ read: seen, write: await written() }, JSON.stringify(given)).toEqual({ read, write });
      }
    }

    test("the most specific one wins, under whichever name", async () => {
      const session = defaults({ zookeeper: usual });
      const rpc = `localhost:${server.ports.rpc}`;
      const usualRpc = { ...registry("RpcConnectionRegistry"), [BOOTSTRAP]: `localhost:${context.server.ports.rpc}` };
      const file = siteFile({ [QUORUM]: "127.0.0.1", [PORT]: server.ports.zookeeper });
      const cases = [
        { session, options: { [QUORUM]: other } },
        { session, options: { [PORT.toLowerCase()]: server.ports.zookeeper } },
        { session, options: { [BOOTSTRAP]: rpc } },
        { session, options: { ...registry("MasterRegistry"), "hbase.masters": rpc } },
        { session, options: { [FILES]: `file://${file}` } },
        { session, options: { "hbase.spark.config.location": `${siteFile({ "hbase.rpc.timeout": 60000 })}, ${file}` } },
        { session, options: { hbaseConfigFile: file } },
        { session, options: { hbaseConfiguration: JSON.stringify({ [QUORUM]: other }) } },
        { session: defaults({ [QUORUM]: usual }), options: { zookeeper: other } },
        {
          session: defaults({ zookeeper: other }),
          options: { zookeeper: other, [FILES]: siteFile({ [QUORUM]: usual }) },
        },
        { options: { zookeeper: other, [FILES]: "/no/such/site.xml" } },
        { hadoop: { "hbase.client.zookeeper.quorum": usual }, options: { [QUORUM]: other } },
        { hadoop: usualRpc, options: { [QUORUM]: other } },
        { hadoop: { "zookeeper.znode.parent": "/elsewhere" }, options: { zookeeper: `${other}/hbase` } },
        { hadoop: { [`${OUTPUT}quorum`]: `${usual}:/hbase` }, options: { zookeeper: other } },
        { session: { [QUORUM]: usual, ...defaults({ [FILES]: file }) } },
        { hadoop: { [QUORUM]: usual }, session: { [QUORUM]: other } },
        { session: { [`spark.hadoop.${QUORUM}`]: other } },
        { hadoop: { [QUORUM]: other } },
        { options: { zookeeper: `localhost:${server.ports.zookeeper}`, [QUORUM]: other, [BOOTSTRAP]: rpc } },
      ];
      await expectPlaces(cases, "other", "other");
    });

    test("the keys of the output side move a write, and no read", async () => {
      const cases = [
        { options: { [QUORUM]: usual, [`${OUTPUT}quorum`]: `${other}:/hbase` } },
        { options: { [`${OUTPUT}quorum.port`]: server.ports.zookeeper } },
        { options: { "hbase.client.zookeeper.quorum": usual, [`${OUTPUT}${QUORUM}`]: other } },
        { hadoop: { [`${OUTPUT}quorum`]: `${other}:/hbase` } },
      ];
      await expectPlaces(cases, "usual", "other");
    });

    test("a statement's address wins over that of its view", async () => {
      const isSpark3 = (await context.spark.python("spark.version")) < "4";
      const job = context.spark.python(
        `
        read(options).createOrReplaceTempView("place")
        spark.sql("SELECT 'new' id, 'x' v").writeTo("place").option("hbase.zookeeper.quorum", other).append()`,
        { options: { ...PLACE, zookeeper: usual }, other },
      );
      // Spark 4 itself lets no statement add options to a view's.
      await (isSpark3 ? job : expect(job).rejects.toThrow("assertion failed"));
      expect(await written()).toBe(isSpark3 ? "other" : "");
    });

    test("a session's default counts although another session is the active one", async () => {
      const code = `
        own = spark._jsparkSession.newSession()
        own.conf().set("spark.datasource.minke.zookeeper", other)
        own.read().format("minke").options(options).load().first().getString(1)`;
      expect(await context.spark.python(code, { options: PLACE, other })).toBe("other");
    });

    test("two that conflict at one level are refused, as is one that cannot be read", async () => {
      const conflict = "conflict: give only one";
      const cases = [
        [{ options: { zookeeper: usual, [QUORUM]: other } }, conflict],
        [{ session: defaults({ zookeeper: usual }), options: { zookeeper: usual, [QUORUM]: other } }, conflict],
        [{ session: defaults({ zookeeper: usual, [QUORUM]: other }) }, conflict],
        [{ options: { [QUORUM]: usual, [BOOTSTRAP]: `localhost:${server.ports.rpc}` } }, conflict],
        [{ options: { zookeeper: `${usual}/hbase`, "zookeeper.znode.parent": "/elsewhere" } }, conflict],
        [{ options: { zookeeper: usual, [`${OUTPUT}quorum`]: `${other}:/hbase` } }, conflict],
        [{ options: { [FILES]: [usual, other].map((quorum) => siteFile({ [QUORUM]: quorum })).join() } }, conflict],
        [{ options: { [FILES]: "file:///no/such/site.xml" } }, "Cannot read file:///no/such/site.xml"],
        [{ options: { zookeeper: "" } }, "The address is empty"],
        [{ options: { "hbase.mapred.outputcluster": `hbase+zk://${other}` } }, "option hbase.mapred.outputcluster"],
        [{ options: { "hbase.table": "another" } }, conflict],
        [{ options: { "hbase.mapred.outputtable": "another" } }, conflict],
      ];
      for (const [given, message] of cases) {
        await expect(run(WRITE, given), JSON.stringify(given)).rejects.toThrow(message);
      }
      expect(await written()).toBe("");
    });

    test("a table that the options name wins over the session's default", async () => {
      const session = defaults({ table: "another" });
      const sides = { "hbase.mapreduce.inputtable": "place", "hbase.mapred.outputtable": "place" };
      const cases = [{ "hbase.table": "place" }, sides].map((names) => ({
        session,
        options: { table: null, ...names },
      }));
      await expectPlaces(cases, "usual", "usual");
    });

    test("a wrong one is named, and one good one in a list is enough", async () => {
      const closed = `127.0.0.1:${await freePort()}`;
      const silent = createServer((socket) => socket.resume().on("error", () => {})).listen(0, "127.0.0.1");
      await once(silent, "listening");
      try {
        for (const zookeeper of [closed, `127.0.0.1:${silent.address().port}`]) {
          await expect(run(READ, { options: { zookeeper } })).rejects.toThrow(`answers at ${zookeeper} (`);
        }
      } finally {
        silent.close();
      }
      await expect(run(READ, { options: { [BOOTSTRAP]: closed } })).rejects.toThrow(`answers at ${closed} (`);
      expect(await run(READ, { options: { zookeeper: `${closed},${other}` } })).toBe("other");
    });
  });
}
