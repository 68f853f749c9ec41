import type { TableLayout } from "../../model/region-control.ts";
import { type FamilySchema, isSwitchedOff, retentionOf } from "../../model/schema.ts";
import { nextSlice } from "../../model/slices.ts";
import type { JobContext } from "../background/job-context.ts";
import { FileSet } from "../file-set.ts";
import { familyIdOf, holdsRow, NONCE_SPACE, type RowRange, rowOfKey, rowSpace, spanIn } from "../keys.ts";
import { type FileEntry, liveSpaces } from "../manifests/manifest.ts";
import { damageIn, type Key, keyOf, kindOf, RecordKind } from "../record.ts";
import { RecordCursor } from "../record-cursor.ts";
import { ReusedBuffers } from "../row-files/chunk-buffers.ts";
import { RowFileWriter, type WrittenFile } from "../row-files/row-file-writer.ts";
import { isExpiredNonce } from "../rows/nonces.ts";
import type { MarkerRules } from "../rows/row-compaction.ts";
import { shrinkerFor } from "./shrink.ts";

export interface CompactionOrder {
  /** Neighbours in age, newest first. */
  readonly inputs: readonly FileEntry[];
  readonly rows: RowRange;
  readonly layout: TableLayout;
  readonly path: string;
  /** Whether no file lies beneath, so that tombstones have nothing to hide. */
  readonly isBottom: boolean;
  readonly nowMs: number;
  /** For a major compaction: the families whose markers may go. */
  readonly markerRules: MarkerRules | undefined;
}

type Select = (record: Buffer) => Buffer | undefined;

/** Writes what counts of some row files into one. Every block that it reads is checked. Undefined if nothing is left. */
export async function compact(
  order: CompactionOrder,
  { openFiles, signal, rest }: JobContext,
): Promise<WrittenFile | undefined> {
  const { inputs, rows, layout, path } = order;
  const set = new FileSet(openFiles, inputs, rows);
  try {
    return await RowFileWriter.write(openFiles.context.files, path, layout, async (writer) => {
      for (const space of liveSpaces(inputs, layout)) {
        const runs = set.runs(spanIn(space, rows), 1, new ReusedBuffers());
        const cursor = new RecordCursor(runs, 1, selectorFor(space, order));
        for (;;) {
          const isReady = cursor.isReady();
          if (isReady && cursor.record === undefined) break;
          const wait = isReady ? writer.add(cursor.record as Buffer) : cursor.fill();
          if (isReady) cursor.advance();
          if (wait === undefined) continue;
          await wait;
          await rest?.();
          signal.throwIfAborted();
        }
      }
    });
  } finally {
    set.release();
  }
}

function selectorFor(space: Key, order: CompactionOrder): Select {
  const shrink = space === NONCE_SPACE ? nonceSelector(order) : rowSelector(space, order);
  return (stored) => {
    if (kindOf(stored) === RecordKind.Unreadable) throw damageIn(stored);
    const record = shrink ? shrink(stored) : stored;
    return record && order.isBottom && kindOf(record) === RecordKind.Tombstone ? undefined : record;
  };
}

function nonceSelector({ rows, nowMs }: CompactionOrder): Select {
  return (record) =>
    holdsRow(rows, rowOfKey(keyOf(record))) && !(kindOf(record) === RecordKind.Bytes && isExpiredNonce(record, nowMs))
      ? record
      : undefined;
}

function rowSelector(space: Key, { layout, nowMs, markerRules }: CompactionOrder): Select | undefined {
  if (isSwitchedOff(layout.schema, "COMPACTION_ENABLED")) return undefined;
  const id = familyIdOf(space) as number;
  const family: FamilySchema | undefined = layout.schema.families[layout.familyIds.indexOf(id)];
  return family && space === rowSpace(id) ? shrinkerFor(retentionOf(family), nowMs, markerRules?.get(id)) : undefined;
}

/** Throws a DamageError unless all of the file is sound. */
export async function checkFile(entry: WrittenFile, { openFiles, signal, rest }: JobContext): Promise<void> {
  const file = openFiles.retain(entry);
  try {
    for (const _ of file.verify()) {
      await nextSlice();
      await rest?.();
      signal.throwIfAborted();
    }
  } finally {
    openFiles.release(entry.path);
  }
}
