import { type FamilySchema, retentionOf } from "../../model/schema.ts";
import { FileSet } from "../../storage/file-set.ts";
import {
  familyIdOf,
  pageKey,
  pageSpace,
  type RowRange,
  type RowText,
  rowKey,
  rowOfKey,
  rowRange,
  rowSpace,
  spanIn,
} from "../../storage/keys.ts";
import { type Key, type KeySpan, keyOf, readable } from "../../storage/record.ts";
import { RecordCursor } from "../../storage/record-cursor.ts";
import { ReusedBuffers } from "../../storage/row-files/chunk-buffers.ts";
import type { OpenFiles } from "../../storage/row-files/open-files.ts";
import type { NewFiles } from "../new-files.ts";
import type { NeededStore } from "../survey.ts";
import { type Loss, type RepairLog, shownRange, shownRow } from "./repair-log.ts";
import { isWide, tombstone, WideRowMender } from "./wide-rows.ts";

/** Past this many rows that have lost a page, all of their families' wide rows are looked at instead. */
const MAX_NOTED_ROWS = 100_000;

/** Lists what one store has lost, and mends the wide rows that this may have broken. */
export class StoreLosses {
  /** By family id: the rows to look at. */
  private readonly suspects: { familyId: number; rows: RowRange }[] = [];
  private readonly notedRows = new Set<Key>();
  private readonly wholeFamilies = new Set<number>();
  private readonly listedRanges = new Set<string>();

  constructor(
    private readonly store: NeededStore,
    private readonly draft: NewFiles,
    private readonly log: RepairLog,
  ) {}

  /** Of a key whose newest record is gone, and is now a tombstone. A nonce is of no use to a stopped store. */
  loseKey(key: Key): void {
    const familyId = familyIdOf(key);
    if (familyId === undefined || !this.familyOf(familyId)) return;
    const row = rowOfKey(key);
    if (key.startsWith(rowSpace(familyId))) this.list(familyId, { lost: "row", row: shownRow(row) });
    if (this.notedRows.size < MAX_NOTED_ROWS) this.notedRows.add(rowKey(familyId, row));
    else this.wholeFamilies.add(familyId);
  }

  /** Of records whose keys are unknown. Without a family, they may have been of any. */
  loseRange(rows: RowRange, familyId?: number): void {
    const mark = JSON.stringify([familyId, rows.start, rows.end]);
    if (this.listedRanges.has(mark) || (familyId !== undefined && !this.familyOf(familyId))) return;
    this.listedRanges.add(mark);
    this.list(familyId, { lost: "range", ...shownRange(rows) });
    for (const id of familyId === undefined ? this.draft.layout.familyIds : [familyId])
      this.suspects.push({ familyId: id, rows });
  }

  /** Once the draft's files are all sound. */
  async mendWideRows(openFiles: OpenFiles): Promise<void> {
    const { files, region } = this.draft.manifest;
    const set = new FileSet(openFiles, files, rowRange(region));
    const whole = [...this.wholeFamilies].map((familyId) => ({ familyId, rows: rowRange(region) }));
    const done = new Set<Key>();
    try {
      for (const key of this.notedRows) await this.mendRow(set, key);
      for (const { familyId, rows } of [...whole, ...this.suspects]) {
        for await (const root of recordsIn(set, spanIn(rowSpace(familyId), rows))) {
          if (!isWide(root) || this.notedRows.has(keyOf(root)) || done.has(keyOf(root))) continue;
          if (done.size < MAX_NOTED_ROWS) done.add(keyOf(root));
          await this.mendRow(set, keyOf(root));
        }
      }
    } finally {
      set.release();
    }
    await this.draft.flush();
  }

  private async mendRow(set: FileSet, key: Key): Promise<void> {
    const [familyId, row] = [familyIdOf(key) as number, rowOfKey(key)];
    const get = (wanted: Key): Buffer | undefined => {
      const record = set.find(wanted);
      return record && readable(record);
    };
    const keepsVersions = retentionOf(this.familyOf(familyId) as FamilySchema).maxVersions > 1;
    const mender = new WideRowMender({ get }, key, keepsVersions, (record) => this.draft.put(record));
    const root = get(key);
    const isLeft = root !== undefined && (!isWide(root) || (await mender.mend(root)));
    if (mender.hasLostCells) this.list(familyId, { lost: isLeft ? "cells" : "row", row: shownRow(row) });
    const idAt = pageKey(key, Buffer.alloc(0)).length;
    for await (const page of recordsIn(set, spanIn(pageSpace(familyId), onlyRow(row)))) {
      if (!mender.used.has(keyOf(page).slice(idAt))) await this.draft.put(tombstone(keyOf(page)));
    }
  }

  /** Undefined if it has been dropped. */
  private familyOf(familyId: number): FamilySchema | undefined {
    const { schema, familyIds } = this.draft.layout;
    return schema.families[familyIds.indexOf(familyId)];
  }

  private list(familyId: number | undefined, loss: Omit<Loss, "table">): void {
    const family = familyId === undefined ? undefined : this.familyOf(familyId)?.name;
    this.log.lose({ table: this.store.region.table, snapshot: this.store.snapshot?.name, family, ...loss });
  }
}

const onlyRow = (row: RowText): RowRange => ({ start: row, end: `${row}\0` });

const recordsIn = (set: FileSet, span: KeySpan): RecordCursor =>
  new RecordCursor(set.runs(span, 1, new ReusedBuffers()), 1);
