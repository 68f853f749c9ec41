import { DamageError } from "./damage.ts";
import { holdsRow, NONCE_SPACE, type RowText, rowOfKey, spanIn } from "./keys.ts";
import { liveSpaces, sizeOfFiles } from "./manifests/manifest.ts";
import { keyOf, keyToBytes } from "./record.ts";
import type { Store } from "./store.ts";

interface Sample {
  readonly row: RowText;
  readonly bytes: number;
}

/** A smaller store has too few blocks to go by, and is read. */
const SAMPLED_BYTES = 1024 * 1024;
const SAMPLES = 200;

/** A row that has about half of a flushed store's bytes before it, and at least one other row. */
export async function findSplitPoint(store: Store): Promise<Buffer | undefined> {
  const totalBytes = sizeOfFiles(store.files.manifest.files);
  const samples = totalBytes < SAMPLED_BYTES ? await everyRecord(store) : blockBounds(store, totalBytes);
  samples.sort((a, b) => Number(a.row > b.row) - Number(a.row < b.row));
  const half = samples.reduce((sum, sample) => sum + sample.bytes, 0) / 2;
  let before = 0;
  let point: RowText | undefined;
  for (const { row, bytes } of samples) {
    if (row !== (samples[0] as Sample).row) point = row;
    if (point !== undefined && before >= half) break;
    before += bytes;
  }
  return point === undefined ? undefined : keyToBytes(point);
}

function blockBounds({ files }: Store, totalBytes: number): Sample[] {
  return files.set.files.flatMap(({ entry, file }) => {
    const spans = liveSpaces([entry], files.layout).flatMap((space) =>
      space === NONCE_SPACE ? [] : spanIn(space, entry.rows),
    );
    try {
      return spans
        .flatMap((span) => file.samples(span, Math.ceil((SAMPLES * file.sizeOf(span)) / totalBytes)))
        .map(({ key, bytes }) => ({ row: rowOfKey(key), bytes }))
        .filter(({ row }) => holdsRow(entry.rows, row));
    } catch (error) {
      if (error instanceof DamageError) return [];
      throw error;
    }
  });
}

async function everyRecord(store: Store): Promise<Sample[]> {
  const { manifest, layout, rows } = store.files;
  const samples: Sample[] = [];
  for (const space of liveSpaces(manifest.files, layout).filter((each) => each !== NONCE_SPACE)) {
    for await (const record of store.walk(spanIn(space, rows)))
      samples.push({ row: rowOfKey(keyOf(record)), bytes: record.length });
  }
  return samples;
}
