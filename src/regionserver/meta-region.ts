import { CellType } from "../model/cell.ts";
import { KeyValue } from "../model/key-value.ts";
import { META_SCHEMA, type MetaRow, type MetaTable } from "../model/meta-table.ts";
import { compareMetaKeys, META_REGION } from "../model/region.ts";
import { partitionPoint } from "../model/search.ts";
import { rowKey, rowOfKey, rowText } from "../storage/keys.ts";
import { keyToBytes, RecordKind, type RecordSource } from "../storage/record.ts";
import { encodePage } from "../storage/rows/page.ts";
import { Families, type Family } from "./families.ts";
import type { ReadableRegion, RegionSnapshot, RowBounds, RowCursor } from "./read/readable-region.ts";

const FAMILIES = new Families({ schema: META_SCHEMA, familyIds: [0, 1], nextFamilyId: 2, version: 1 });

/** Serves the master's view of `hbase:meta` through the same read path as any region, filters included. */
export class MetaRegion implements ReadableRegion {
  readonly info = META_REGION;
  readonly families = FAMILIES;
  reads = 0;

  readonly source: RecordSource = {
    get: (key) => {
      const rows = this.table.rows();
      const wanted = keyToBytes(rowOfKey(key) as string);
      const row = rows[indexOf(rows, wanted, true)];
      const family = FAMILIES.all.find(({ id }) => key.startsWith(rowKey(id, "")));
      return row?.key.equals(wanted) ? recordOf(row, family as Family) : undefined;
    },
  };

  constructor(private readonly table: MetaTable) {}

  checkServing(): void {
    this.table.rows();
  }

  prepareRows(): undefined {
    return undefined;
  }

  snapshot(): RegionSnapshot {
    const rows = this.table.rows();
    return {
      source: this.source,
      readPoint: 0,
      isUsable: true,
      holdsFlushedMemory: false,
      rows: (bounds, families) => new MetaCursor(rows, bounds, families),
      close: () => {},
    };
  }

  explain(error: unknown): unknown {
    return error;
  }
}

/** Where `key` is or would be; without `before`, the index after it. */
const indexOf = (rows: readonly MetaRow[], key: Buffer, before: boolean): number =>
  partitionPoint(rows, (row) => compareMetaKeys(row.key, key) < (before ? 0 : 1));

function recordOf(row: MetaRow, family: Family): Buffer | undefined {
  if (family.name.toString() !== row.family) return undefined;
  const shared = { row: row.key, family: family.name, timestamp: BigInt(row.timestampMs), type: CellType.Put };
  const cells = row
    .columns()
    .map(([qualifier, value]) => KeyValue.of({ ...shared, qualifier: Buffer.from(qualifier), value }));
  return encodePage(RecordKind.PlainCells, rowKey(family.id, rowText(row.key)), cells);
}

class MetaCursor implements RowCursor {
  lead: Buffer | undefined;
  records: (Buffer | undefined)[] = [];
  private index: number;
  private readonly low: number;
  private readonly high: number;
  private readonly step: number;
  /** A look-up is held while its region is between servers, which beats the client's ever longer pauses. */
  private mayHold: boolean;

  constructor(
    private readonly rows: readonly MetaRow[],
    { startRow, includeStartRow, stopRow, includeStopRow, reversed }: RowBounds,
    private readonly families: readonly Family[],
  ) {
    const [lower, includeLower] = reversed ? [stopRow, includeStopRow] : [startRow, includeStartRow];
    const [upper, includeUpper] = reversed ? [startRow, includeStartRow] : [stopRow, includeStopRow];
    this.low = indexOf(rows, lower, includeLower);
    this.high = upper.length > 0 ? indexOf(rows, upper, !includeUpper) : rows.length;
    this.step = reversed ? -1 : 1;
    this.index = reversed ? this.high - 1 : this.low;
    this.mayHold = reversed;
  }

  private get row(): MetaRow | undefined {
    return this.index >= this.low && this.index < this.high ? this.rows[this.index] : undefined;
  }

  isReady(): boolean {
    if (this.mayHold) return false;
    for (this.lead = undefined; this.row; this.advance()) {
      const { row } = this;
      this.records = this.families.map((family) => recordOf(row, family));
      this.lead = this.records.find((record) => record !== undefined);
      if (this.lead) break;
    }
    return true;
  }

  async fill(): Promise<void> {
    this.mayHold = false;
    await this.row?.located();
  }

  advance(): void {
    this.index += this.step;
  }

  /** A filter's hint is in the order of bytes, which is not this table's, so every row is shown to it. */
  leap(): void {}
}
