import { compareBytes, toStringBinary } from "../model/bytes.ts";
import { HBaseError } from "../model/errors.ts";
import type { KeyValue } from "../model/key-value.ts";
import { MAX_CELL_BYTES } from "../model/limits.ts";
import type { TableLayout } from "../model/region-control.ts";
import {
  type FamilySchema,
  isSwitchedOff,
  isTrue,
  NUMBER_KEYS,
  type Retention,
  retentionOf,
  settingOf,
  wholeNumber,
} from "../model/schema.ts";

/** As far as a table can raise the limit on a cell. A cell is copied and checksummed without a pause. */
const MAX_RAISED_CELL_BYTES = 64 * 1024 * 1024;

export interface Family extends Retention {
  readonly name: Buffer;
  readonly id: number;
  /** The most that one result may hold of this family, if the table or the family says. */
  readonly maxRowBytes: number | undefined;
  /** A major compaction keeps the markers that are younger than this. */
  readonly markerLifeMs: number;
}

/** A table's layout, in the form that reads and writes consult. */
export class Families {
  /** Sorted by name, the order of a row's cells. */
  readonly all: readonly Family[];
  readonly isReadOnly: boolean;
  readonly wantsFsync: boolean;
  readonly allowsCompaction: boolean;
  readonly maxCellBytes: number;
  readonly limitsRows: boolean;
  /** How far a put may be dated ahead of the clock, if the table says. */
  readonly maxLeadMs: number | undefined;
  /** Whether any family lets a reader see more of a cell than its newest version. */
  readonly keepsHistory: boolean;

  constructor(readonly layout: TableLayout) {
    const { schema } = layout;
    const numberAt = (key: string, family?: FamilySchema): number | undefined =>
      wholeNumber((family && settingOf(family, key)) ?? settingOf(schema, key));
    this.all = schema.families
      .map((family, index) => ({
        ...retentionOf(family),
        name: Buffer.from(family.name),
        id: layout.familyIds[index] as number,
        maxRowBytes: numberAt(NUMBER_KEYS.maxRowBytes, family),
        markerLifeMs: numberAt(NUMBER_KEYS.markerLifeMs, family) ?? 0,
      }))
      .sort((a, b) => compareBytes(a.name, b.name));
    this.isReadOnly = isTrue(settingOf(schema, "READONLY"));
    this.wantsFsync =
      settingOf(schema, "DURABILITY")?.toUpperCase() === "FSYNC_WAL" || isTrue(settingOf(schema, "hbase.wal.hsync"));
    this.allowsCompaction = !isSwitchedOff(schema, "COMPACTION_ENABLED");
    const cellBytes = numberAt(NUMBER_KEYS.maxCellBytes) ?? MAX_CELL_BYTES;
    this.maxCellBytes = cellBytes > 0 ? Math.min(cellBytes, MAX_RAISED_CELL_BYTES) : MAX_RAISED_CELL_BYTES;
    this.limitsRows = this.all.some((family) => family.maxRowBytes !== undefined);
    this.maxLeadMs = numberAt(NUMBER_KEYS.maxLeadMs);
    this.keepsHistory = this.all.some((family) => family.maxVersions > 1 || family.keepDeletedCells !== "FALSE");
  }

  of(cell: KeyValue): Family {
    for (const family of this.all) if (cell.compareFamily(family.name) === 0) return family;
    return this.named(cell.family);
  }

  named(name: Buffer): Family {
    const family = this.all.find((candidate) => compareBytes(candidate.name, name) === 0);
    if (family) return family;
    const known = this.all.map((each) => `'${each.name}'`).join(", ");
    throw new HBaseError(
      "NoSuchColumnFamilyException",
      `Column family ${toStringBinary(name)} does not exist in table '${this.layout.schema.name}', which has ${known}`,
    );
  }
}
