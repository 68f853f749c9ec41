import { once } from "node:events";
import { createServer } from "node:net";
import { expect, onTestFinished, test } from "vitest";
import { freePort, launch } from "../../scripts/peers/index.js";
import { ignore } from "../../src/model/deferred.ts";
import { cellSet, readyLine, request, startCommand, useServer } from "./support.ts";

const minke = useServer();
const NAMES = ["zookeeper", "rpc", "http", "rest", "thrift"];
const freePorts = (...except) =>
  NAMES.filter((name) => !except.includes(name)).flatMap((name) => [`--${name}-port`, "0"]);

async function failure(...args) {
  const { code, stderr } = await startCommand(...args).exited;
  expect(code).toBe(1);
  return stderr;
}

test("a server starts without loading its gateways", async () => {
  const script = `
    import { createRequire } from "node:module";
    const { startServer } = await import("${new URL("../../dist/index.js", import.meta.url)}");
    const hasFastify = () => Object.keys(createRequire("/").cache).some((path) => path.includes("node_modules/fastify/"));
    const server = await startServer({ temporary: true });
    const before = hasFastify();
    for (const url of [server.gateways.rest, server.gateways.http + "/metrics"]) await (await fetch(url)).text();
    console.log(before, hasFastify());
    await server.close();`;
  const { stdout } = await launch(process.execPath, ["--input-type=module", "-e", script]).succeeded();
  expect(stdout).toBe("false true\n");
});

test("a taken default port of a gateway is a warning, and any other an error that names the flag", async () => {
  const holder = createServer().listen(9090, "127.0.0.1");
  onTestFinished(() => holder.close());
  // If something else holds the port, it is taken just as well.
  await once(holder, "listening").catch(ignore);
  const server = startCommand("start", "--temporary", ...freePorts("thrift"));
  expect(Object.keys((await readyLine(server)).ports)).toEqual(["zookeeper", "rpc", "http", "rest"]);
  await server.waitFor(/Port 9090 is already in use.*--thrift-port/);

  const taken = String(minke.ports.rest);
  expect(await failure("start", "--temporary", ...freePorts("rest"), "--rest-port", taken)).toMatch(
    /^minke: .*--rest-port\.\n$/,
  );
  expect(await failure("thrift", "--zookeeper", minke.server.zookeeper)).toMatch(
    /^minke: Port 9090 .*--thrift-port\.\n$/,
  );
});

test("the gateways work although the advertised address leads nowhere from inside", async () => {
  const advertised = `127.0.0.1:${await freePort()}`;
  const server = startCommand("start", "--temporary", ...freePorts(), "--advertise", advertised, "--slow-call-ms", "0");
  const { rest } = (await readyLine(server)).ports;
  await request(rest, "PUT", "/t/schema", { body: { ColumnSchema: [{ name: "f" }] } });
  expect((await request(rest, "PUT", "/t/a", { body: cellSet(["a", ["f:q", "v"]]) })).status).toBe(200);
  await server.waitFor(/"service":"rest","method":"PUT \/:table\/schema".*Slow call/);
});

test.each(["rest", "thrift"])(
  "minke %s refuses to listen beyond loopback in the open, or without a cluster",
  async (role) => {
    const flags = ["-p", "0", "--http-port", "0", "--zookeeper"];
    expect(await failure(role, ...flags, minke.server.zookeeper, "--host", "0.0.0.0")).toMatch(
      /--tls-cert.*--insecure/,
    );
    const nowhere = `127.0.0.1:${await freePort()}`;
    expect(await failure(role, ...flags, nowhere)).toContain(nowhere);
  },
);

test("minke rest --read-only reads and scans, refuses writes, and stops cleanly", async () => {
  await minke.client.admin.createTable("t", ["f"]);
  await minke.client.table("t").put("a", { "f:q": "v" });
  const gateway = startCommand(
    "rest",
    "--zookeeper",
    minke.server.zookeeper,
    "--rest-port",
    "0",
    "--http-port",
    "0",
    "--read-only",
  );
  const { rest } = (await readyLine(gateway)).ports;
  const calls = ["GET /t/a", "PUT /t/scanner", "PUT /t/a", "DELETE /t/a", "DELETE /t/schema", "POST /namespaces/n"];
  const answers = await Promise.all(calls.map((call) => request(rest, ...call.split(" "))));
  expect(answers.map(({ status }) => status)).toEqual([200, 201, 403, 403, 403, 403]);
  gateway.child.kill("SIGTERM");
  expect((await gateway.exited).code).toBe(0);
});
