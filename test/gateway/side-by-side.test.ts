// The same calls go to Apache HBase through its gateways and to Minke through ours, and must get the same answers.
import { fileURLToPath } from "node:url";
import { afterAll, beforeAll, expect, test } from "vitest";
import {
  launch,
  pythonPackages,
  runJava,
  startHBase,
  startHBaseRest,
  startHBaseThrift,
} from "../../scripts/peers/index.js";
import { needs } from "../support/needs.ts";
import { restTour } from "./rest-tour.ts";
import { useServer } from "./support.ts";

const here = (name) => fileURLToPath(new URL(name, import.meta.url));

async function happybaseTour(port, transport = "buffered", protocol = "binary") {
  const env = { PYTHONPATH: await pythonPackages("happybase==1.3.0") };
  const { stdout } = await launch("python3", [here("happybase_tour.py"), String(port), transport, protocol], {
    env,
  }).succeeded();
  return stdout.trim().split("\n");
}

needs(
  "java",
  "maven",
  "python",
)("beside HBase's gateways", () => {
  const minke = useServer();
  const peers = [];
  const expected = {};

  beforeAll(async () => {
    async function started(starting) {
      const peer = await starting;
      peers.push(peer);
      return peer;
    }
    const { ports } = await started(startHBase());
    const [rest, thrift] = await Promise.all([
      started(startHBaseRest({ ports })),
      started(startHBaseThrift({ ports })),
    ]);
    expected.thrift = await happybaseTour(thrift.port);
    expected.rest = await restTour(rest.port);
    await Promise.all(peers.map((peer) => peer.stop()));
  });
  afterAll(() => Promise.all(peers.map((peer) => peer.stop())));

  test("REST answers alike", async () => {
    expect(expected.rest.filter((line) => line.includes(" => 200 ")).length).toBeGreaterThan(150);
    expect(await restTour(minke.ports.rest)).toEqual(expected.rest);
  });

  test.each([
    ["buffered", "binary"],
    ["buffered", "compact"],
    ["framed", "binary"],
    ["framed", "compact"],
  ])("happybase gets the same answers over %s %s", async (transport, protocol) => {
    expect(expected.thrift).toContain(`table.cells(b"a", b"f:a") => [b'30', b'20', b'10']`);
    expect(await happybaseTour(minke.ports.thrift, transport, protocol)).toEqual(expected.thrift);
  });

  test("HBase's Thrift 2 client is refused by name, and its connection survives", async () => {
    const { stdout } = await runJava("tools", [here("ThriftTwo.java"), String(minke.ports.thrift)]);
    const refusals = ["exists", "get", "checkAndPut", "increment", "isTableEnabled"].map((name) =>
      expect.stringContaining(`does not support Thrift 2, and this is its '${name}'`),
    );
    expect(stdout.trim().split("\n")).toEqual([...refusals, "ONE"]);
  });
});
