import { CellType } from "../../model/cell.ts";
import { SetupError } from "../../model/errors.ts";
import { compareFamilies, compareQualifiers, type KeyValue } from "../../model/key-value.ts";
import { type Retention, retentionOf, type TableSchema } from "../../model/schema.ts";
import { compareRows } from "./cursor.ts";
import { placeOf, TagType, tagOf, ttlMsOf } from "./tags.ts";

const NEVER = -1n;

/** Is shown a table's cells and markers in order, and picks those that HBase's scan of all versions returns. */
export class Visibility {
  private readonly retentions: ReadonlyMap<string, Retention>;
  private previous: KeyValue | undefined;
  // Of the row's family.
  private maxVersions = 0;
  private minVersions = 0;
  private oldestLive = NEVER;
  private familyDeletedUpTo = NEVER;
  private readonly familyDeletedAt = new Set<bigint>();
  // Of the column. A marker sorts before the puts that it hides.
  private isColumnDeleted = false;
  /** The timestamp of the last put that counted, or of the last marker of one version. Further puts with it are hidden. */
  private takenAt = NEVER;
  private versions = 0;

  constructor(
    schema: TableSchema,
    private readonly nowMs: bigint,
  ) {
    this.retentions = new Map(schema.families.map((family) => [family.name, retentionOf(family)]));
  }

  isVisible(cell: KeyValue): boolean {
    this.moveTo(cell);
    const { timestamp } = cell;
    if (tagOf(cell, TagType.Visibility)) {
      throw new SetupError(`Minke does not support visibility labels, and the cell at ${placeOf(cell)} has one.`);
    }
    const ttlMs = ttlMsOf(cell);
    if (ttlMs !== undefined && timestamp + ttlMs < this.nowMs) return false;
    if (cell.type !== CellType.Put) {
      this.noteMarker(cell.type, timestamp);
      return false;
    }
    if (this.isColumnDeleted || timestamp === this.takenAt) return false;
    if (timestamp <= this.familyDeletedUpTo || this.familyDeletedAt.has(timestamp)) return false;
    this.takenAt = timestamp;
    this.versions++;
    return this.versions <= this.maxVersions && (this.versions <= this.minVersions || timestamp >= this.oldestLive);
  }

  private noteMarker(type: CellType, timestamp: bigint): void {
    if (type === CellType.Delete) this.takenAt = timestamp;
    else if (type === CellType.DeleteColumn) this.isColumnDeleted = true;
    else if (type === CellType.DeleteFamilyVersion) this.familyDeletedAt.add(timestamp);
    else if (timestamp > this.familyDeletedUpTo) this.familyDeletedUpTo = timestamp;
  }

  private moveTo(cell: KeyValue): void {
    const { previous } = this;
    this.previous = cell;
    const isOtherFamily = previous === undefined || compareFamilies(previous, cell) !== 0;
    if (isOtherFamily) this.enterFamily(cell);
    if (isOtherFamily || compareRows(previous, cell) !== 0) {
      this.familyDeletedUpTo = NEVER;
      if (this.familyDeletedAt.size > 0) this.familyDeletedAt.clear();
    } else if (compareQualifiers(previous, cell) === 0) {
      return;
    }
    this.isColumnDeleted = false;
    this.takenAt = NEVER;
    this.versions = 0;
  }

  private enterFamily(cell: KeyValue): void {
    const retention = this.retentions.get(cell.family.toString());
    if (retention === undefined) throw new SetupError(`The snapshot's table has no family for ${placeOf(cell)}.`);
    this.maxVersions = retention.maxVersions;
    this.minVersions = retention.minVersions;
    this.oldestLive = retention.ttlSeconds === undefined ? NEVER : this.nowMs - BigInt(retention.ttlSeconds * 1000);
  }
}
