/** A put, or one of the four delete markers. The numbers are those of the wire. */
export const CellType = {
  Put: 4,
  /** Hides the version with exactly its timestamp. */
  Delete: 8,
  /** Hides, in every column of the family, the version with exactly its timestamp. */
  DeleteFamilyVersion: 10,
  /** Hides the column's versions up to and including its timestamp. */
  DeleteColumn: 12,
  /** Hides the family's cells up to and including its timestamp. */
  DeleteFamily: 14,
} as const;
export type CellType = (typeof CellType)[keyof typeof CellType];

const CELL_TYPES: readonly number[] = Object.values(CellType);

export const isCellType = (type: number): type is CellType => type === CellType.Put || CELL_TYPES.includes(type);

/** In a write, asks for the server's time. */
export const LATEST_TIMESTAMP = 0x7fff_ffff_ffff_ffffn;

export interface Cell {
  readonly row: Buffer;
  readonly family: Buffer;
  readonly qualifier: Buffer;
  readonly timestamp: bigint;
  readonly type: CellType;
  readonly value: Buffer;
}

/** Includes `from` and excludes `to`. */
export interface TimeRange {
  readonly from: bigint;
  readonly to: bigint;
}

export const ALL_TIME: TimeRange = { from: 0n, to: LATEST_TIMESTAMP };

export const isAllTime = (range: TimeRange): boolean =>
  range === ALL_TIME || (range.from === 0n && range.to === LATEST_TIMESTAMP);
