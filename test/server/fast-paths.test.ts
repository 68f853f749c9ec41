import { expect, test } from "vitest";
import { ClientService } from "../../src/protocol/messages/client.ts";
import { rawSocket, requestFrame, specifierOf } from "../support/raw-rpc.ts";
import { filesIn, serve } from "../support/scratch.ts";
import { seeded } from "../support/seeded.ts";

// Each fast path beside the general one, which a harmless option forces.

const keyOf = (row) => `row${String(row).padStart(4, "0")}`;
const digest = (rows) =>
  rows
    .flatMap((row) =>
      row.cells.map((cell) => `${cell.row} ${cell.qualifier} ${cell.timestamp} ${cell.value.toString("base64")}`),
    )
    .join("\n");

async function filled(families = ["f"]) {
  const running = await serve();
  await running.admin.createTable("t", families);
  const table = running.client.table("t");
  const random = seeded(3);
  for (let round = 0; round < 4; round++) {
    const put = () => ({
      type: "put",
      row: keyOf(random.below(1500)),
      cells: { [`f:${random.below(4)}`]: random.bytes(400) },
    });
    await table.batch(Array.from({ length: 1000 }, put));
    if (round < 3) await running.admin.flush("t");
  }
  return { ...running, table, random };
}

test("plain puts merge as they do in a row's tree", async () => {
  const { client, admin } = await serve();
  await admin.createTable("t", ["f"]);
  const table = client.table("t");
  const random = seeded(4);
  // A marker that hides nothing keeps a row from being plain.
  await table.delete("tree", [{ family: "f", qualifier: "none", timestamp: 1 }]);
  for (let step = 0; step < 200; step++) {
    const cell = () => ({
      family: "f",
      qualifier: random.pick(["", "a", "a\0", "b", "c"]),
      timestamp: 1 + random.below(step + 1),
      value: random.bytes(4),
    });
    const cells = Array.from({ length: 1 + random.below(4) }, cell);
    await table.batch(["plain", "tree"].map((row) => ({ type: "put", row, cells })));
    const [plain, tree] = await table.getMany(["plain", "tree"]);
    expect(digest([plain]).replaceAll(/^plain/gm, "tree")).toBe(digest([tree]));
  }
});

test("short scans that share recycled buffers each get their own rows", async () => {
  const { table, random } = await filled();
  const all = await table.scan().toArray();
  const lane = async () => {
    for (let count = 0; count < 40; count++) {
      const [first, limit] = [random.below(all.length), 1 + random.below(100)];
      expect(digest(await table.scan({ startRow: all[first].key, limit }).toArray())).toBe(
        digest(all.slice(first, first + limit)),
      );
    }
  };
  await Promise.all(Array.from({ length: 16 }, lane));
});

test("long scans, which reuse their buffers, keep their place and their filter's", async () => {
  const { table } = await filled();
  const all = await table.getMany(Array.from({ length: 1500 }, (_, row) => keyOf(row)));
  const mask = Buffer.of(0, 0, 0, 1, 1, 1, 0);
  const keys = ["row0003", "row0008"].map((key) => ({ key, mask }));
  const found = await table.scan({ filter: { type: "FuzzyRowFilter", keys }, maxResultBytes: 5000 }).toArray();
  expect(digest(found)).toBe(digest(all.filter((row, index) => row && index % 5 === 3)));
  expect(digest(await table.scan({ batch: 1, caching: 3 }).toArray())).toBe(digest(all.filter(Boolean)));
});

test("a scanner that reads ahead gives the same pages, and resigns if its client changes its mind", async () => {
  const { server, admin } = await filled();
  const region = specifierOf((await admin.regions("t"))[0]);
  const { socket, reply } = await rawSocket(server.ports.rpc);
  const call = (request) => {
    socket.write(requestFrame(1, ClientService.Scan, { clientHandlesPartials: true, ...request }));
    return reply(ClientService.Scan);
  };
  const open = (numberOfRows) => call({ region, scan: { maxResultSize: 50_000n }, numberOfRows });
  async function pages(numberOfRows) {
    const replies = [await open(numberOfRows)];
    const { scannerId } = replies[0].response;
    while (replies.at(-1).response.moreResultsInRegion) replies.push(await call({ scannerId, numberOfRows }));
    return replies.map(
      ({ response, cellBlock }) =>
        `${response.cellsPerResult} ${response.partialFlagPerResult} ${cellBlock.toString("base64")}`,
    );
  }
  const streamed = await pages(2 ** 31 - 1);
  expect(streamed.length).toBeGreaterThan(10);
  expect(streamed).toEqual(await pages(1_000_000));

  const { scannerId } = (await open(2 ** 31 - 1)).response;
  expect((await call({ scannerId, numberOfRows: 1 })).error).toMatch(/UnknownScannerException/);
});

test("a region that is scanned often has its files compacted, and answers as before", async () => {
  const { server, table } = await filled();
  const before = digest(await table.scan().toArray());
  const scattered = filesIn(server.data, ".rows");
  expect(scattered).toHaveLength(3);
  for (let row = 0; row < 200; row++) await table.scan({ startRow: keyOf(row), limit: 1 }).toArray();
  await expect
    .poll(() => filesIn(server.data, ".rows").filter((path) => scattered.includes(path)), { timeout: 20_000 })
    .toEqual([]);
  expect(digest(await table.scan().toArray())).toBe(before);
});
