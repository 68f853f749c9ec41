import { execFileSync } from "node:child_process";
import { readFileSync, rmSync, writeFileSync } from "node:fs";
import net from "node:net";
import { join } from "node:path";
import { connect as connectTls } from "node:tls";
import { afterAll, beforeAll, expect, test } from "vitest";
import { startCluster } from "../../scripts/cluster/index.js";
import { spawnJava, temporaryFolder } from "../../scripts/peers/index.js";
import { connect } from "../../src/client/client.ts";
import { ignore } from "../../src/model/deferred.ts";
import { startServer } from "../../src/standalone/start-server.ts";
import { needs } from "../support/needs.ts";
import { readyLine, request, startCommand } from "./support.ts";

const GET_TABLE_NAMES = Buffer.from("\x80\x01\0\x01\0\0\0\x0dgetTableNames\0\0\0\x01\0", "latin1");
const PATIENT = { timeout: 45_000 };

/** The first bytes that a port answers with, or nothing if it hangs up. */
function firstAnswer(port, credentials, question) {
  const socket = credentials ? connectTls({ host: "127.0.0.1", port, ...credentials }) : net.connect(port, "127.0.0.1");
  return new Promise((resolve) => {
    socket.on("data", (bytes) => resolve(bytes.toString("latin1"))).on("close", () => resolve(""));
    socket.on("error", ignore).write(question);
  }).finally(() => socket.destroy());
}

needs(
  "openssl",
  "java",
  "maven",
)("TLS", () => {
  const folder = temporaryFolder();
  const path = (name) => join(folder, name);
  const credentials = (name) => ({
    cert: readFileSync(path(`${name}.pem`)),
    key: readFileSync(path(`${name}.key`)),
    ca: readFileSync(path("ca.pem")),
  });
  const flags = (name) => [
    "--tls-cert",
    path(`${name}.pem`),
    "--tls-key",
    path(`${name}.key`),
    "--tls-ca",
    path("ca.pem"),
  ];
  const get = (port, route) => request(port, "GET", route, { tls: credentials("client") });
  const standalone = {};

  function issue(name, authority) {
    const signed = authority ? `-CA ${authority}.pem -CAkey ${authority}.key -addext basicConstraints=CA:false` : "";
    const command = `req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj /CN=${name}
      -addext subjectAltName=IP:127.0.0.1,DNS:localhost -keyout ${name}.key -out ${name}.pem ${signed}`;
    execFileSync("openssl", command.trim().split(/\s+/), { cwd: folder, stdio: "pipe" });
    writeFileSync(
      path(`${name}-and-key.pem`),
      readFileSync(path(`${name}.key`), "utf8") + readFileSync(path(`${name}.pem`), "utf8"),
    );
  }

  async function withSecret(zookeeper, use = () => {}) {
    const client = await connect({ zookeeper, tls: credentials("client") });
    try {
      await client.admin.createTable("secrets", ["f"], { splitKeys: ["m"] });
      await client.table("secrets").put("hidden", { "f:q": "v" });
      await use(client);
    } finally {
      await client.close();
    }
  }

  beforeAll(async () => {
    for (const authority of ["ca", "other"]) issue(authority);
    for (const name of ["server", "client"]) issue(name, "ca");
    issue("stranger", "other");
    Object.assign(standalone, await startServer({ temporary: true, tls: credentials("server") }));
    await withSecret(standalone.zookeeper);
  });
  afterAll(async () => {
    await standalone.close?.();
    rmSync(folder, { recursive: true });
  });

  test.each([
    ["rest", "GET / HTTP/1.1\r\nHost: any.example\r\n\r\n"],
    ["http", "GET /api/cluster HTTP/1.1\r\nHost: any.example\r\n\r\n"],
    ["thrift", GET_TABLE_NAMES],
  ])("the %s port answers a trusted certificate, and gives nothing to anyone else", async (name, question) => {
    const port = standalone.ports[name];
    expect(await firstAnswer(port, credentials("client"), question)).toContain("secrets");
    for (const stranger of [credentials("stranger"), { ca: credentials("client").ca }, undefined]) {
      // Plain text may be answered with a TLS alert, which has seven bytes.
      expect((await firstAnswer(port, stranger, question)).length).toBeLessThanOrEqual(7);
    }
  });

  test("a key that is not the certificate's is refused in one sentence", async () => {
    const tls = { ...credentials("server"), key: credentials("client").key };
    await expect(startServer({ temporary: true, tls })).rejects.toMatchObject({
      name: "SetupError",
      message: expect.stringContaining("--tls-key"),
    });
  });

  test("the stock Java client reads with the console's lines, and gets nothing without a trusted certificate", async () => {
    const { code } = (await get(standalone.ports.http, "/api/connect")).json().find(({ title }) => title === "Java");
    const attempts = [
      code,
      code.replace("client-and-key", "stranger-and-key"),
      code.replace(/.*keystore.*/, ""),
      code.replace('"true"', '"false"'),
    ];
    const source = `import org.apache.hadoop.conf.*; import org.apache.hadoop.hbase.*; import org.apache.hadoop.hbase.client.*;
      public class Main { public static void main(String[] args) {
        ${attempts.map((lines) => `try { ${lines} } catch (Exception refused) { System.out.println("refused"); }`).join("\n")}
      } }`;
    writeFileSync(path("Main.java"), source);
    const settings = { "hbase.client.retries.number": 1, "hbase.client.pause": 10 };
    const { stdout } = await (await spawnJava("client-2", ["Main.java"], { cwd: folder, settings })).succeeded();
    expect(stdout.trim().split("\n")).toEqual([expect.stringContaining("hidden/f:q"), "refused", "refused", "refused"]);
  }, 180_000);

  test("a cluster's servers and gateways speak it to each other, and each has /health and /metrics", async ({
    onTestFinished,
  }) => {
    const cluster = await startCluster({ args: flags("server"), sessionTimeoutSeconds: 8 });
    onTestFinished(() => cluster.stop());
    const gateway = (role, ...more) =>
      startCommand(role, "--zookeeper", cluster.zookeeper, "-p", "0", "--http-port", "0", ...flags("server"), ...more);
    const [rest, thrift] = await Promise.all([gateway("rest"), gateway("thrift", "--plain")].map(readyLine));
    const [master, ...regionServers] = cluster.servers.map(({ stdout }) =>
      Number(/http https:\/\/127.0.0.1:(\d+)/.exec(stdout)[1]),
    );

    await withSecret(cluster.zookeeper, (client) => client.admin.split("secrets", "h"));
    expect((await get(rest.ports.rest, "/secrets/hidden")).status).toBe(200);
    expect(await firstAnswer(thrift.ports.thrift, undefined, GET_TABLE_NAMES)).toContain("secrets");

    // The charts hold only what the master has fetched from the region servers.
    const view = async () => (await get(master, "/api/cluster")).json();
    await expect.poll(async () => (await view()).calls.points.some(({ rate }) => rate > 0), PATIENT).toBe(true);
    expect((await view()).servers.map(({ role }) => role)).toEqual(["master", "region server", "region server"]);

    const ports = [master, ...regionServers, rest.ports.http];
    const statuses = (route) => Promise.all(ports.map(async (port) => (await get(port, route)).status));
    expect([await statuses("/metrics"), await statuses("/health")]).toEqual([
      [200, 200, 200, 200],
      [200, 200, 200, 200],
    ]);
    expect((await request(thrift.ports.http, "GET", "/metrics")).text).toContain(
      '_count{service="thrift",method="getTableNames"} 1',
    );
    await cluster.stopZooKeeper();
    await expect.poll(() => statuses("/health"), PATIENT).toEqual([503, 503, 503, 503]);
  }, 180_000);
});
