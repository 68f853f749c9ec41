import { toStringBinary } from "../../model/bytes.ts";
import type { CellRun } from "../../model/cell-run.ts";
import { HBaseError } from "../../model/errors.ts";
import { NUMBER_KEYS } from "../../model/schema.ts";
import type { Families } from "../families.ts";

/**
 * Enforces the limit that a table may set on how much of a family one result holds. `cellCounts` cuts the cells into
 * results, and without it they are one.
 */
export function checkRowSizes(families: Families, run: CellRun, cellCounts?: readonly number[]): CellRun {
  if (!families.limitsRows || families.all.every(({ maxRowBytes = run.byteLength }) => run.byteLength <= maxRowBytes))
    return run;
  const cells = run.cells();
  let taken = 0;
  for (const count of cellCounts ?? [cells.length]) {
    const sizes = new Map<number, number>();
    for (const cell of cells.slice(taken, taken + count)) {
      const { id, maxRowBytes = Number.POSITIVE_INFINITY } = families.of(cell);
      const bytes = (sizes.get(id) ?? 0) + cell.byteLength;
      sizes.set(id, bytes);
      if (bytes <= maxRowBytes) continue;
      throw new HBaseError(
        "RowTooBigException",
        `row '${toStringBinary(cell.row)}' is larger than the ${maxRowBytes} bytes of ${NUMBER_KEYS.maxRowBytes}; scan it in batches`,
      );
    }
    taken += count;
  }
  return run;
}
