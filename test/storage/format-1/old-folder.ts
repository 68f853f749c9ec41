import fs from "node:fs";
import { join } from "node:path";
import { crc32 } from "@node-rs/crc32";
import { Level } from "level";
import { vi } from "vitest";
import { Folder } from "../../../src/files/folder.ts";
import { CellType } from "../../../src/model/cell.ts";
import { KeyValue } from "../../../src/model/key-value.ts";
import { encodedRegionName } from "../../../src/model/region.ts";
import { encodeDocument } from "../../../src/storage/documents.ts";
import { rowKey } from "../../../src/storage/keys.ts";
import { allocateRecord, keyOf, keyToBytes, kindOf, RecordKind, STAMP_BYTES } from "../../../src/storage/record.ts";
import { encodePage } from "../../../src/storage/rows/page.ts";
import { bytesIn, scratchFolder } from "../../support/scratch.ts";
import { layoutOf, rangeOf, rowAt } from "../rig.ts";

// Writes data folders as release 1 did, in the states that test/fixtures/format-1 lacks.

export const EPOCH = "00000001-000000000001";
const OPTIONS = { keyEncoding: "buffer", valueEncoding: "buffer", blockRestartInterval: 1, maxFileSize: 2 ** 20 };

const u32 = (value) => Buffer.from(new Uint32Array([value]).buffer);
const u32be = (value) => u32(value).reverse();

function sealed(record) {
  const bare = record.subarray(0, -STAMP_BYTES);
  return Buffer.concat([bare, u32(crc32(bare))]);
}

function frameOf(record) {
  const length = u32be(4 + sealed(record).length);
  return Buffer.concat([length, u32be(crc32(length)), u32be(sealed(record).length), sealed(record)]);
}

/** A record for each of the rows. A value of undefined deletes them. */
export function cells(from, to, value, { step = 1, bytes = 0 } = {}) {
  return Array.from({ length: Math.ceil((to - from) / step) }, (_, index) => {
    const row = rowAt(from + index * step);
    if (value === undefined) return allocateRecord(RecordKind.Tombstone, rowKey(0, row), 0);
    const [family, qualifier, padded] = ["f", "q", value.padEnd(bytes)].map((text) => Buffer.from(text));
    const cell = { row: Buffer.from(row), family, qualifier, timestamp: 1n, type: CellType.Put, value: padded };
    return encodePage(RecordKind.PlainCells, rowKey(0, row), [KeyValue.of(cell)]);
  });
}

export function regionOf(id, from?, to?, table = "t") {
  const info = { table, id, ...rangeOf(from, to) };
  return { ...info, name: encodedRegionName(info) };
}

export const tableOf = (regions, isEnabled = true) => ({
  layout: { ...layoutOf(), schema: { ...layoutOf().schema, name: regions[0].table } },
  isEnabled,
  regions,
});

export function oldFolder(tables, snapshots = []) {
  const data = scratchFolder();
  const namespaces = ["default", "hbase"].map((name) => ({ name, configuration: {} }));
  const switches = { balancer: true, split: true, merge: true };
  const twice = encodeDocument({ namespaces, tables, snapshots, switches, lastRegionId: 100, nonces: [] });
  fs.mkdirSync(join(data, "catalog"));
  fs.writeFileSync(join(data, "catalog", "0000000001.catalog"), twice.subarray(0, twice.length / 2));
  fs.writeFileSync(join(data, "minke.json"), '{"format":1,"clusterId":"old"}\n');
  return data;
}

/** Each of `flushes` and `journals` is a list of records, oldest first. The first flush is compacted. */
export async function oldStore(data, name, { flushes = [], journals = [], compression = false, epoch = EPOCH }) {
  const folder = join(data, "regions", name, epoch);
  fs.mkdirSync(folder, { recursive: true });
  fs.writeFileSync(join(folder, "NEW"), "");
  for (const [index, records] of journals.entries())
    fs.writeFileSync(join(folder, `000000000${index + 1}.journal`), Buffer.concat(records.map(frameOf)));
  if (flushes.length === 0) return folder;
  const db = new Level(join(folder, "db"), { ...OPTIONS, compression, writeBufferSize: 2 ** 26 });
  const flush = async (records) => {
    const batch = db.batch();
    for (const record of records) {
      if (kindOf(record) === RecordKind.Tombstone) batch.del(keyToBytes(keyOf(record)));
      else batch.put(keyToBytes(keyOf(record)), sealed(record));
    }
    await batch.write();
    await db.compactRange(Buffer.of(0), Buffer.of(0));
  };
  await db.open();
  // LevelDB cuts a table into several only when it joins it with another.
  await flush(flushes[0].slice(0, 1));
  for (const [index, records] of flushes.entries()) {
    await flush(records);
    if (index === 0) await db.compactRange(Buffer.from("a"), Buffer.from("z"));
  }
  await db.close();
  return folder;
}

/** As a snapshot or a clone was made: with hard links to the tables. */
export function linkStore(data, source, name) {
  const folder = join(data, "regions", name, EPOCH, "db");
  fs.mkdirSync(folder, { recursive: true });
  for (const file of fs.readdirSync(join(source, "db")))
    (file.endsWith(".ldb") ? fs.linkSync : fs.copyFileSync)(join(source, "db", file), join(folder, file));
}

/** Stands in for a disk that has `spareBytes` more than the folder takes now, beyond what a conversion leaves free. */
export function tightDisk(data, spareBytes) {
  const { blocks, bsize } = fs.statfsSync(data);
  const sizeBytes = bytesIn(data) + spareBytes + Math.min((blocks * bsize) / 20, 2 ** 30);
  return vi.spyOn(Folder.prototype, "freeBytes").mockImplementation(async () => sizeBytes - bytesIn(data));
}
