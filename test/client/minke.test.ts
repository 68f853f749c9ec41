import { describe, expect, onTestFinished, test, vi } from "vitest";
import { HBaseError } from "../../src/model/errors.ts";
import { ScannerLeases } from "../../src/regionserver/read/scanner-leases.ts";
import { formatsSuite } from "../connector/formats-suite.ts";
import { transferSuite } from "../connector/transfer-suite.ts";
import { serve } from "../support/scratch.ts";
import { adminSuite } from "./admin-suite.ts";
import { dataSuite } from "./data-suite.ts";
import { useMinke } from "./fixture.ts";
import { scanSuite } from "./scan-suite.ts";

describe("against Minke", () => {
  const fixture = useMinke();
  for (const suite of [dataSuite, scanSuite, adminSuite, formatsSuite, transferSuite]) suite(fixture);
});

test("a scan that keeps losing its scanner within one row gives up", async () => {
  const { client, admin } = await serve();
  await admin.createTable("t", ["f"]);
  const table = client.table("t");
  await table.put("wide", Object.fromEntries(["a", "b", "c"].map((name) => [`f:${name}`, Buffer.alloc(10_000)])));
  const lose = vi.spyOn(ScannerLeases.prototype, "find").mockImplementation(() => {
    throw new HBaseError("UnknownScannerException", "its lease has expired");
  });
  onTestFinished(() => lose.mockRestore());
  await expect(table.scan({ maxResultBytes: 1000 }).toArray()).rejects.toThrow(/losing 35 scanners.*lease has expired/);
});

test("a region's load counts its families and its files", async () => {
  const { client, admin } = await serve();
  await admin.createTable("t", ["f", "g"]);
  await client.table("t").put("row", { "f:q": "value" });
  await admin.flush("t");
  const { servers } = await admin.clusterStatus();
  expect(servers.flatMap((server) => server.regions)).toMatchObject([{ stores: 2, storeFiles: 1 }]);
});
