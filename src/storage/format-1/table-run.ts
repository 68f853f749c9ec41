import { DamageError } from "../damage.ts";
import type { Block } from "../level/block.ts";
import type { Table } from "../level/table.ts";
import { allocateRecord, compareKeyAt, type KeySpan, keyToBytes, RecordKind, setStamp } from "../record.ts";
import type { ReadTimer } from "../row-files/read-timer.ts";
import type { LayerRun } from "./layer.ts";
import { isIntact, withStamp } from "./records.ts";

/** On a cold disk, this many blocks are brought into the page cache at a time. */
const WARMED_BLOCKS = 32;

/** The record or tombstone of the entry that is selected in one of a table's blocks. */
export function recordIn(table: Table, block: Block, stamp: number): Buffer {
  if (block.isDeletion) {
    const tombstone = allocateRecord(RecordKind.Tombstone, block.key.toString("latin1"), 0);
    setStamp(tombstone, stamp);
    return tombstone;
  }
  // The block's checksum is not enough: LevelDB's compactions copied damage, unchecked, into blocks with fresh ones.
  if (!isIntact(block.value)) throw new DamageError(table.path, "a record fails its checksum");
  return withStamp(block.value, stamp);
}

/** Walks a span of one level. */
export class TableRun implements LayerRun {
  head: Buffer | undefined;
  private isSettled = false;
  private tableIndex: number;
  /** Undefined until the table has been entered. */
  private blockNumber: number | undefined;
  private block: Block | undefined;
  private entry = 0;
  private warmedBlocks = 0;
  private readonly start: Buffer;

  /** `tables` are those that overlap the span, in key order. */
  constructor(
    private readonly tables: readonly Table[],
    private readonly stamp: number,
    private readonly span: KeySpan,
    private readonly direction: 1 | -1,
    private readonly timer: ReadTimer | undefined,
  ) {
    this.tableIndex = direction > 0 ? 0 : tables.length - 1;
    this.start = keyToBytes(direction > 0 ? span.from : span.to);
  }

  advance(): void {
    this.entry += this.direction;
    this.isSettled = false;
  }

  isReady(): boolean {
    while (!this.isSettled) {
      const { block, entry, span } = this;
      const table = this.tables[this.tableIndex];
      if (table === undefined) {
        this.settle(undefined);
      } else if (block === undefined) {
        if (this.timer?.isCold && this.warmedBlocks === 0) return false;
        this.enterBlock(table);
      } else if (entry < 0 || entry >= block.count) {
        this.leaveBlock(table);
      } else {
        const record = recordIn(table, block.select(entry), this.stamp);
        const isPast =
          this.direction > 0 ? compareKeyAt(record, 0, span.to) >= 0 : compareKeyAt(record, 0, span.from) < 0;
        this.settle(isPast ? undefined : record);
      }
    }
    return true;
  }

  async fill(): Promise<void> {
    if (this.isReady()) return;
    const table = this.tables[this.tableIndex] as Table;
    const first = this.numberIn(table) - (this.direction > 0 ? 0 : WARMED_BLOCKS - 1);
    await table.warm(first, first + WARMED_BLOCKS);
    this.warmedBlocks = WARMED_BLOCKS;
  }

  private settle(head: Buffer | undefined): void {
    this.head = head;
    this.isSettled = true;
  }

  private numberIn(table: Table): number {
    this.blockNumber ??= table.index.blockFor(this.start);
    return this.blockNumber;
  }

  private enterBlock(table: Table): void {
    const startMs = performance.now();
    this.block = table.blockAt(this.numberIn(table));
    this.timer?.noteRead(performance.now() - startMs);
    this.entry = this.block.lowerBound(this.start) - (this.direction > 0 ? 0 : 1);
    if (this.warmedBlocks > 0) this.warmedBlocks--;
  }

  private leaveBlock(table: Table): void {
    const next = this.numberIn(table) + this.direction;
    const isInTable = next >= 0 && next < table.index.count;
    this.block = undefined;
    this.blockNumber = isInTable ? next : undefined;
    if (isInTable) return;
    this.tableIndex += this.direction;
    this.warmedBlocks = 0;
  }
}
