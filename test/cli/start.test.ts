import { spawnSync } from "node:child_process";
import { once } from "node:events";
import { existsSync, renameSync, writeFileSync } from "node:fs";
import { createServer, connect as dial } from "node:net";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { MINKE, spawnMinke } from "../../scripts/minke-process.js";
import { freePort, launch } from "../../scripts/peers/index.js";
import { connect } from "../../src/client/client.ts";
import { scratchFolder, serve, serveApart } from "../support/scratch.ts";

const FREE = ["zookeeper", "rpc", "http", "rest", "thrift"].map((name) => [`MINKE_${name.toUpperCase()}_PORT`, "0"]);

function minke(...args) {
  const child = launch(process.execPath, [MINKE, ...args.map(String)], { env: Object.fromEntries(FREE) });
  onTestFinished(() => child.stop());
  return child;
}

async function listener(onConnection = () => {}) {
  const server = createServer(onConnection).listen(0, "127.0.0.1");
  onTestFinished(() => void server.close());
  await once(server, "listening");
  return server.address().port;
}

async function expectRefusal(child, message) {
  const { code, stdout, stderr } = await child.exited;
  expect({ code, stdout }).toEqual({ code: 1, stdout: "" });
  expect(stderr.trimEnd().split("\n")).toEqual([expect.stringMatching(message)]);
}

test("it prints a Ready line, stops cleanly, and has its data after the folder has moved", async () => {
  const [first, second] = ["a", "b"].map((name) => join(scratchFolder(), name));
  const child = minke("start", "--data", first);
  const [, zookeeper] = await child.waitFor(/^Ready.*zookeeper (\S+), .*data /m);
  const client = await connect(zookeeper);
  await client.admin.createNamespace("n");
  await client.admin.createTable("n:t", ["a", "b"], { splitKeys: ["g", "p"] });
  await client.admin.createTable("off", ["a"]);
  await client.admin.disableTable("off");
  await client.table("n:t").put("row", { "a:x": "1", "b:y": "2" });
  await client.close();
  await child.stop("SIGTERM");
  expect(await child.exited).toMatchObject({ code: 0, stderr: "" });

  renameSync(first, second);
  const again = await serveApart("--data", second);
  expect((await again.client.table("n:t").get("row")).toObject()).toEqual({ "a:x": "1", "b:y": "2" });
  expect(await again.admin.regions("n:t")).toHaveLength(3);
  expect(await again.admin.tableState("off")).toBe("disabled");
});

test.each(["--rpc-port", "--zookeeper-port"])("a taken %s is one sentence that names the flag", async (flag) => {
  const port = await listener();
  await expectRefusal(
    minke("start", "--temporary", flag, port),
    new RegExp(`^minke: Port ${port} is already in use.* ${flag}\\.$`),
  );
});

test("a data folder that another server holds is refused, in its process or outside", async () => {
  const data = scratchFolder();
  const { admin } = await serve({ data });
  await expect(serve({ data })).rejects.toThrow(/in use by another Minke server/);
  await expectRefusal(
    minke("start", "--data", data),
    /^minke: The data folder .* is in use by another Minke server\.$/,
  );
  await expectRefusal(
    minke("regionserver", "--data", data, "--zookeeper", `127.0.0.1:${await freePort()}`),
    /in use by another/,
  );
  expect(await admin.listTables()).toEqual([]);
});

test.each([
  { args: ["--temporary", "--host", "0.0.0.0"], message: /--tls-cert.*or --insecure/ },
  { args: ["--temporary", "--memory", "1M"], message: /--memory must be at least 16M/ },
  { args: ["--temporary", "--memory", "lots"], message: /Write a size like 512M/ },
  { args: ["--temporary", "--rpc-port", "70000"], message: /A port is a number/ },
  { args: ["--temporary", "--advertise", "localhost:0"], message: /cannot name port 0/ },
  { args: ["--temporary", "--memory", "536870912"], message: /a bare number is megabytes/ },
  { args: ["--temporary", "--host", ""], message: /--host must be a name/ },
  { args: ["--temporary", "--tls-cert", MINKE, "--tls-key", MINKE, "--tls-ca", MINKE], message: /--tls-ca must hold/ },
  { args: ["--temporary", "--data", "x"], message: /either --data or --temporary/ },
  { args: ["--temporary", "--tls-cert", MINKE], message: /--tls-key is missing/ },
])("$args is refused", ({ args, message }) => expectRefusal(minke("start", ...args), message));

test("an unknown log level is refused at the start, and not by the first line", async () => {
  await expect(serve({ logLevel: "verbose" })).rejects.toThrow("must be one of debug, info");
});

test("a file in place of the data folder is refused", async () => {
  const path = join(scratchFolder(), "file");
  writeFileSync(path, "");
  await expectRefusal(minke("start", "--data", path), /^minke: Cannot use .*file as the data folder/);
});

test("a temporary server ends with its parent, and leaves no folder", async () => {
  const script = `import("${new URL("../../scripts/minke-process.js", import.meta.url)}")
    .then(({ spawnMinke }) => spawnMinke("--temporary")).then(({ data }) => console.log(data));`;
  const parent = launch(process.execPath, ["-e", script]);
  const [data] = await parent.waitFor(/^.+(?=\n)/);
  expect(existsSync(data)).toBe(true);
  await parent.stop("SIGKILL");
  await expect.poll(() => existsSync(data), { timeout: 20_000 }).toBe(false);
});

test("behind remapped ports, clients go where --advertise says", async () => {
  const forwarded = { zookeeper: 0, rpc: 0 };
  const forward = (name) =>
    listener((socket) => {
      forwarded[name]++;
      const target = dial(server.ports[name], "127.0.0.1");
      for (const end of [socket, target])
        end.on("error", () => {}).on("close", () => socket.destroy() && target.destroy());
      socket.pipe(target).pipe(socket);
    });
  const [zookeeperPort, rpcPort] = [await forward("zookeeper"), await forward("rpc")];
  const server = await spawnMinke("--temporary", "--advertise", `localhost:${rpcPort}`);
  onTestFinished(() => server.stop());
  const client = await connect(`127.0.0.1:${zookeeperPort}`);
  onTestFinished(() => client.close());

  await client.admin.createTable("t", ["f"]);
  await client.table("t").put("row", { "f:q": "x" });
  expect((await client.admin.regions("t"))[0].server).toMatchObject({ host: "localhost", port: rpcPort });
  expect(Math.min(...Object.values(forwarded))).toBeGreaterThan(0);
});

test("temporary servers run side by side, and leave no handle or file", async () => {
  const scratch = scratchFolder();
  const script = `
    const { connect, startServer } = await import("${new URL("../../dist/index.js", import.meta.url)}");
    await Promise.all([1, 2, 3].map(async (number) => {
      const server = await startServer({ temporary: true });
      const client = await connect(server.zookeeper);
      await client.admin.createTable("t", ["f"]);
      await client.table("t").put("row" + number, { "f:q": "x" });
      await client.admin.flush("t");
      console.log((await client.table("t").scan().toArray()).map((row) => row.key).join());
      await client.close();
      await server.close();
    }));
    const { readdirSync } = await import("node:fs");
    console.log(JSON.stringify([readdirSync(process.env.TMPDIR), process.getActiveResourcesInfo().filter((name) => /Timeout|TCP/.test(name))]));`;
  const { stdout } = await launch(process.execPath, ["--input-type=module", "-e", script], {
    env: { TMPDIR: scratch },
  }).succeeded();
  expect(stdout.trim().split("\n").sort()).toEqual(["[[],[]]", "row1", "row2", "row3"]);
});

const canRenameHost = spawnSync("unshare", ["--uts", "true"]).status === 0;

test.runIf(canRenameHost)("it serves on a machine whose name does not resolve", async () => {
  const script = `hostname no-such-host.invalid && exec "$0" "$1" start --temporary --json`;
  const child = launch("unshare", ["--uts", "sh", "-c", script, process.execPath, MINKE], {
    env: Object.fromEntries(FREE),
  });
  onTestFinished(() => child.stop("SIGTERM"));
  const client = await connect(JSON.parse((await child.waitFor(/^.*\n/))[0]).zookeeper);
  onTestFinished(() => client.close());
  await client.admin.createTable("t", ["f"]);
  await client.table("t").put("row", { "f:q": "x" });
  expect((await client.admin.regions("t"))[0].server.host).toBe("127.0.0.1");
});
