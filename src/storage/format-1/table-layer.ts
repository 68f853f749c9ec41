import { partitionPoint } from "../../model/search.ts";
import { bloomHash } from "../level/bloom.ts";
import { Table } from "../level/table.ts";
import { type Key, type KeySpan, keyToBytes } from "../record.ts";
import type { ReadTimer } from "../row-files/read-timer.ts";
import type { ReadContext } from "../row-files/row-file.ts";
import { type OldLayer, type OldTable, tablePath } from "./entry.ts";
import type { Layer, LayerRun } from "./layer.ts";
import { recordIn, TableRun } from "./table-run.ts";

const VERIFIED_BLOCKS_PER_STEP = 256;

/** A level of LevelDB tables. */
export class TableLayer implements Layer {
  private readonly tables: readonly Table[];
  private readonly listed: readonly OldTable[];
  private readonly stamp: number;

  constructor(
    private readonly context: ReadContext,
    { folder, tables: listed, stamp }: OldLayer,
  ) {
    this.listed = listed;
    this.stamp = stamp;
    const { files, cache } = context;
    this.tables = listed.map((each) => new Table(files.describe(tablePath(folder, each)), each.sizeBytes, cache));
  }

  find(key: Key): Buffer | undefined {
    const table = this.tableWith(key);
    if (table === undefined) return undefined;
    const [bytes, startMs] = [keyToBytes(key), performance.now()];
    const block = table.find(bytes, bloomHash(bytes));
    if (block === undefined) return undefined;
    this.context.timer.noteRead(performance.now() - startMs);
    return recordIn(table, block, this.stamp);
  }

  async warm(key: Key): Promise<void> {
    const table = this.tableWith(key);
    if (table === undefined) return;
    const [bytes, { index }] = [keyToBytes(key), table];
    const number = index.blockFor(bytes);
    if (index.filters.mayHold(index.starts[number] as number, bloomHash(bytes))) await table.warm(number, number + 1);
  }

  overlaps(span: KeySpan): boolean {
    const [from, to] = this.indexesIn(span);
    return from < to;
  }

  run(span: KeySpan, direction: 1 | -1, timer: ReadTimer | undefined): LayerRun {
    return new TableRun(this.tables.slice(...this.indexesIn(span)), this.stamp, span, direction, timer);
  }

  sizeOf(span: KeySpan): number {
    return this.piecesIn(span).reduce((sum, { start, end }) => sum + end - start, 0);
  }

  /** The last key of a block, since that is where a large record lies. */
  keyAt(span: KeySpan, offset: number): Key {
    let left = offset;
    for (const { table, start, end } of this.piecesIn(span)) {
      if (left < end - start) {
        const { starts, count } = table.index;
        const block = table.blockAt(
          Math.min(
            starts.findLastIndex((at) => at <= start + left),
            count - 1,
          ),
        );
        return block.select(block.count - 1).key.toString("latin1");
      }
      left -= end - start;
    }
    return span.to;
  }

  *verify(): Iterable<void> {
    for (const table of this.tables) {
      table.close();
      for (let number = 0; number < table.index.count; number++) {
        const block = table.blockAt(number);
        for (let entry = 0; entry < block.count; entry++) recordIn(table, block.select(entry), this.stamp);
        if (number % VERIFIED_BLOCKS_PER_STEP === 0) yield;
      }
      table.close();
    }
  }

  close(): void {
    for (const table of this.tables) table.close();
  }

  private tableWith(key: Key): Table | undefined {
    const at = partitionPoint(this.listed, ({ lastKey }) => lastKey < key);
    const listed = this.listed[at];
    return listed && listed.firstKey <= key ? this.tables[at] : undefined;
  }

  private indexesIn({ from, to }: KeySpan): [from: number, to: number] {
    const { listed } = this;
    return [
      partitionPoint(listed, ({ lastKey }) => lastKey < from),
      partitionPoint(listed, ({ firstKey }) => firstKey < to),
    ];
  }

  /** The bytes of each table that lie in a span. Only the tables at its ends are read. */
  private piecesIn(span: KeySpan): { table: Table; start: number; end: number }[] {
    const [from, to] = this.indexesIn(span);
    return this.listed.slice(from, to).map(({ firstKey, lastKey, sizeBytes }, index) => {
      const table = this.tables[from + index] as Table;
      const offsetOf = (key: Key): number => table.index.starts[table.index.blockFor(keyToBytes(key))] as number;
      return {
        table,
        start: span.from <= firstKey ? 0 : offsetOf(span.from),
        end: span.to > lastKey ? sizeBytes : offsetOf(span.to),
      };
    });
  }
}
