import { expect, onTestFinished, test } from "vitest";
import { ignore } from "../../src/model/deferred.ts";
import { SILENT } from "../../src/model/logger.ts";
import { epochOf } from "../../src/model/region-control.ts";
import { connectToHost, serveRegionHost } from "../../src/protocol/region-control.ts";
import { RpcServer } from "../../src/protocol/server/rpc-server.ts";
import { listen } from "../coordination/serve-endpoint.ts";

const STORE = "0".repeat(32);
const EPOCH = epochOf(1, 1);

test("a region server takes no order whose names are not those of stores and epochs", async () => {
  const rpc = new RpcServer({ clusterId: "id", logger: SILENT, maxQueuedBytes: 2 ** 20 });
  const name = { host: "127.0.0.1", port: (await listen((socket) => rpc.serve(socket))).port, startCode: 1 };
  serveRegionHost(rpc, name, { sync: async () => "done", snapshot: async () => "done" }, ignore);
  const host = connectToHost(name, undefined);
  onTestFinished(() => host.close());

  expect(await host.snapshot(STORE, STORE, {})).toBe("done");
  expect(await host.sync({ epoch: EPOCH, open: [{ name: STORE, origins: [{ name: STORE }] }] })).toBe("done");
  for (const call of [
    () => host.snapshot(STORE, "../x", {}),
    () => host.sync({ epoch: "../x", open: [] }),
    () => host.sync({ epoch: EPOCH, open: [{ name: "../x" }] }),
    () => host.sync({ epoch: EPOCH, open: [{ name: STORE, origins: [{ name: "../x" }] }] }),
  ]) {
    await expect(call()).rejects.toThrow("illegal name");
  }
});
