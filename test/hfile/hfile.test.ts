import { mkdtempSync, readdirSync, readFileSync, rmSync, truncateSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { gzipSync } from "node:zlib";
import { Encoder } from "@toondepauw/node-zstd";
import { afterAll, describe, expect, test } from "vitest";
import { unpackerOf } from "../../src/hfile/compression.ts";
import { decodeBlock, ENCODINGS } from "../../src/hfile/encodings.ts";
import { HFile } from "../../src/hfile/hfile.ts";
import { EMPTY } from "../../src/model/bytes.ts";
import { compareInRow, KeyValue, keyValuesOf } from "../../src/model/key-value.ts";
import { containsRow } from "../../src/model/region.ts";
import { unpackHBaseFiles } from "../support/hbase-files.ts";
import { scratchFolder } from "../support/scratch.ts";
import { seeded } from "../support/seeded.ts";

const folder = unpackHBaseFiles("hfiles", mkdtempSync(join(tmpdir(), "minke-test-")));
afterAll(() => rmSync(folder, { recursive: true }));

const bytesOf = (name) => readFileSync(join(folder, name));
/** What HBase's writer was given. */
const writtenTo = (name) => bytesOf(`${dirname(name)}.cells`);
const namesIn = (...kinds) => kinds.flatMap((kind) => readdirSync(join(folder, kind)).map((name) => `${kind}/${name}`));

function inMemory(bytes, onRead = (_length) => {}) {
  const read = async (target, position) => {
    onRead(target.length);
    return target.subarray(0, bytes.copy(target, 0, position));
  };
  return HFile.open("the-file", { read }, bytes.length);
}

async function cellsOf(file, range?) {
  const blocks = [];
  for await (const block of (await file).cells(range)) blocks.push(block);
  expect(blocks.map(({ length }) => length)).not.toContain(0);
  return Buffer.concat(blocks);
}

const refusal = (text) => ({ code: "DoNotRetryIOException", message: expect.stringMatching(text) });

test.each(namesIn("plain", "tagged", "large"))("%s holds what HBase was given", async (name) => {
  const file = await HFile.openLocal(join(folder, name));
  expect((await cellsOf(file)).toString("latin1")).toBe(writtenTo(name).toString("latin1"));
  const cells = keyValuesOf(writtenTo(name));
  expect(file.cellCount).toBe(cells.length);
  expect(file.firstKey.bytes).toEqual(cells[0].withValue(EMPTY).bytes);
  expect(file.lastKey.bytes).toEqual(cells.at(-1).withValue(EMPTY).bytes);
  expect(file.sequenceId).toBe(name.includes("hbase1") ? undefined : 42n);
});

test("an empty file has no keys and no cells", async () => {
  const file = await HFile.openLocal(join(folder, "empty"));
  expect([file.firstKey, file.lastKey, file.cellCount]).toEqual([undefined, undefined, 0]);
  expect(await cellsOf(file)).toEqual(EMPTY);
});

test.each(["plain/deep-index", "plain/hbase1-v2-DIFF"])("any range of rows of %s can be read", async (name) => {
  const file = await inMemory(bytesOf(name));
  const cells = keyValuesOf(writtenTo(name));
  const keys = ["", "a", "r", "r10!", "z", ...new Set(cells.map(({ row }) => String(row)))].map((key) =>
    Buffer.from(key),
  );
  const random = seeded(1);
  for (const startKey of keys) {
    const range = { startKey, endKey: random.chance(0.2) ? EMPTY : random.pick(keys) };
    const wanted = cells.filter(({ row }) => containsRow(range, row)).map(({ bytes }) => bytes);
    expect((await cellsOf(file, range)).toString("latin1")).toBe(Buffer.concat(wanted).toString("latin1"));
  }
});

test("a range is read without the blocks far from it", async () => {
  const bytes = bytesOf("plain/deep-index");
  const cells = keyValuesOf(writtenTo("plain/deep-index"));
  for (const cell of [cells[0], cells.at(-1)]) bytes[bytes.indexOf(cell.bytes.subarray(4))] ^= 1;
  const range = { startKey: Buffer.from("r4"), endKey: Buffer.from("r5") };
  const count = cells.filter(({ row }) => containsRow(range, row)).length;
  expect(keyValuesOf(await cellsOf(inMemory(bytes), range))).toHaveLength(count);
  await expect(cellsOf(inMemory(bytes))).rejects.toMatchObject(refusal("block at byte 0, a checksum does not match"));
});

test.each([
  ["refused/encrypted", "that are encrypted"],
  ["refused/LZO", "compressed with LZO"],
  ["refused/PREFIX_TREE", "encoding PREFIX_TREE"],
  ["refused/meta", "sorted by .*Meta"],
  ["refused/negative-time", "a negative timestamp"],
  ["plain.cells", "is not an HFile"],
  ["plain", "is not an HFile"],
  ["missing", "there is no such file"],
])("%s is refused by name", async (name, reason) => {
  const error = await cellsOf(HFile.openLocal(join(folder, name))).catch((error) => error);
  expect(error).toMatchObject(refusal(reason));
  expect(error.message).toContain(join(folder, name));
});

describe("damage", () => {
  test("a file that is cut short is refused, also after it was opened", async () => {
    const bytes = bytesOf("plain/NONE");
    for (const length of [0, 3, 100, bytes.length - 4096, bytes.length - 1]) {
      await expect(inMemory(bytes.subarray(0, length))).rejects.toMatchObject(refusal("the-file .*cut short"));
    }
    await expect(cellsOf(inMemory(bytes.subarray(100)))).rejects.toMatchObject(refusal("the-file is damaged"));
    const path = join(scratchFolder(), "file");
    writeFileSync(path, bytes);
    const file = await HFile.openLocal(path);
    truncateSync(path, 5000);
    await expect(cellsOf(file)).rejects.toMatchObject(refusal("cut short"));
  });

  test.each(["plain/hbase1-v2-FAST_DIFF", "plain/crc32", "large/lz4-hadoop"])(
    "no flipped bit of %s changes a cell",
    async (name) => {
      const [sound, written] = [bytesOf(name), writtenTo(name)];
      const random = seeded(2);
      const trailer = sound.lastIndexOf("TRABLK");
      const places = Array.from({ length: 120 }, (_, i) => [random.below(trailer), trailer + i, i % 33]).flat();
      for (const at of [...places, sound.length - 4, sound.length - 1]) {
        const bytes = Buffer.from(sound);
        bytes[at] ^= 1 << random.below(8);
        const file = inMemory(bytes, (length) => expect(length).toBeLessThanOrEqual(bytes.length));
        await cellsOf(file).then(
          (cells) => expect(cells.equals(written), `byte ${at}`).toBe(true),
          (error) => expect(error).toMatchObject(refusal("the-file")),
        );
      }
    },
  );

  test.each([...ENCODINGS.keys()])(
    "a block in %s that its checksums do not guard gives sound cells or none",
    (name) => {
      const file = bytesOf(`tagged/${name}-dictionary`);
      const sound = file.subarray(33, 33 + file.readUInt32BE(12));
      const format = { encoding: ENCODINGS.get(name), hasTags: true, hasTagDictionary: true, hasSequenceIds: true };
      const written = writtenTo("tagged/any");
      expect(written.indexOf(decodeBlock(sound, format, undefined).cells)).toBe(0);
      const random = seeded(3);
      for (let round = 0; round < 300; round++) {
        const block = Buffer.from(sound);
        block[random.below(round < 100 ? 60 : block.length)] = random.pick([0, 0x7f, 0xff, random.below(256)]);
        let cells: Buffer;
        try {
          cells = decodeBlock(block, format, undefined).cells;
        } catch {
          continue;
        }
        const parsed = keyValuesOf(cells).map(({ start }) => KeyValue.parse(cells, start));
        const order = (a, b) => Buffer.compare(a.row, b.row) || compareInRow(a, b);
        expect(parsed.findIndex((cell, i) => i > 0 && order(parsed[i - 1], cell) > 0)).toBe(-1);
      }
    },
  );

  test("a block that would unpack to more than it says is refused beforehand", async () => {
    const chunk = (bytes) => Buffer.concat([Buffer.from([0, 0, 0, 10, 0, 0, 0, bytes.length]), bytes]);
    const unpack = async (codec, packed) => (await unpackerOf("the-file", codec))(packed, 10);
    const runs = Buffer.from(`28b52ffd0058${"02001000".repeat(40_000)}03001000`, "hex");
    await expect(unpack(1, gzipSync(Buffer.alloc(1000)))).rejects.toThrow("larger than");
    await expect(unpack(3, chunk(Buffer.from("ffffffff0f00", "hex")))).rejects.toThrow("unpacks to more");
    await expect(unpack(6, runs)).rejects.toThrow("unpacks to more");
    await expect(unpack(6, chunk(new Encoder(1).encodeSync(Buffer.alloc(11))))).rejects.toThrow("unpacks to more");
    await expect(unpack(6, Buffer.from("28b52ffd015807", "hex"))).rejects.toThrow("a Zstandard dictionary");
  });
});
