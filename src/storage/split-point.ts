import { compareBytes } from "../model/bytes.ts";
import { containsRow } from "../model/region.ts";
import { type Extent, ownSpans, type RowText, rowOfKey } from "./keys.ts";
import { keyOf, keyToBytes } from "./record.ts";
import type { Store } from "./store.ts";

interface Sample {
  readonly row: Buffer;
  readonly bytes: number;
}

/** With this many tables their bounds alone give a fair middle. With fewer, the store is small enough to read. */
const ENOUGH_TABLES = 8;
const SAMPLES = 1000;

/** A row that has about half of the store's bytes before it, and at least one other row. */
export async function findSplitPoint(store: Store, extent: Extent): Promise<Buffer | undefined> {
  const tables = await tableSamples(store, extent);
  const samples = tables.length >= ENOUGH_TABLES ? tables : await recordSamples(store, extent);
  samples.sort((a, b) => compareBytes(a.row, b.row));
  const half = samples.reduce((sum, sample) => sum + sample.bytes, 0) / 2;
  let before = 0;
  let point: Buffer | undefined;
  for (const { row, bytes } of samples) {
    if (!row.equals((samples[0] as Sample).row)) point = row;
    if (point && before >= half) break;
    before += bytes;
  }
  return point;
}

async function tableSamples(store: Store, extent: Extent): Promise<Sample[]> {
  return ((await store.database?.describeTables()) ?? []).flatMap(({ lastKey, sizeBytes }) => {
    const row = rowOfKey(lastKey);
    return row !== undefined && containsRow(extent.range, keyToBytes(row))
      ? [{ row: keyToBytes(row), bytes: sizeBytes }]
      : [];
  });
}

async function recordSamples(store: Store, extent: Extent): Promise<Sample[]> {
  const samples: Sample[] = [];
  for (const span of ownSpans(extent)) {
    let bytes = 0;
    let taken = 0;
    for await (const record of store.walk(span)) {
      bytes += record.length;
      // Every record at first, then ever fewer, so that neither a tiny store nor a large one is a special case.
      if (bytes * SAMPLES < taken) continue;
      samples.push({ row: keyToBytes(rowOfKey(keyOf(record)) as RowText), bytes });
      taken += bytes;
      bytes = 0;
    }
  }
  return samples;
}
