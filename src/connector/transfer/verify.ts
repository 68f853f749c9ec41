import { compareBytes, toStringBinary } from "../../model/bytes.ts";
import type { Cell } from "../../model/cell.ts";
import { SetupError } from "../../model/errors.ts";
import { type FamilySchema, retentionOf } from "../../model/schema.ts";
import { columnOf } from "./dump-format.ts";
import { counted, type Reporter } from "./reporter.ts";
import { type Endpoint, type Piece, readPieces } from "./tables.ts";

const DIFFERENCES_SHOWN = 10;
/** The two tables are read at different moments and by different clocks, so a cell this near its end may be in one. */
const EXPIRY_MARGIN_MS = 60_000;

/** In the order of a scan. A table that has ended comes last. */
function compareCells(a: Cell | undefined, b: Cell | undefined): number {
  if (a === undefined) return 1;
  if (b === undefined) return -1;
  return (
    compareBytes(a.row, b.row) ||
    compareBytes(a.family, b.family) ||
    compareBytes(a.qualifier, b.qualifier) ||
    Number(b.timestamp - a.timestamp)
  );
}

/** Walks every version of every cell of a table. It waits only between pieces, not for each cell. */
class Cursor {
  rows = 0;
  piece: Piece | undefined;
  private index = 0;
  private readonly pieces: AsyncIterator<Piece>;

  constructor(endpoint: Endpoint) {
    this.pieces = readPieces(endpoint, { versions: Infinity });
  }

  get cell(): Cell | undefined {
    return this.piece?.cells[this.index];
  }

  /** False if the next cell needs a `fetch`. */
  step(): boolean {
    return ++this.index < (this.piece?.cells.length ?? 0);
  }

  async fetch(): Promise<void> {
    this.piece = (await this.pieces.next()).value;
    this.index = 0;
    if (this.piece?.continued === false) this.rows++;
  }
}

/** Reads both tables side by side, and throws if they differ. */
export async function verifyCopy(
  from: Endpoint,
  to: Endpoint,
  { families, allowExtra }: { families: readonly FamilySchema[]; allowExtra: boolean },
  reporter: Reporter,
): Promise<void> {
  const lifetimes = new Map(
    families.map((family) => [family.name, (retentionOf(family).ttlSeconds ?? Infinity) * 1000]),
  );
  const isExpiring = (cell: Cell): boolean =>
    Number(cell.timestamp) + (lifetimes.get(cell.family.toString()) ?? Infinity) < Date.now() + EXPIRY_MARGIN_MS;
  let differences = 0;
  const differ = (cell: Cell, how: string): void => {
    if (++differences > DIFFERENCES_SHOWN) return;
    reporter.notice(
      `Row ${toStringBinary(cell.row)}, column ${toStringBinary(columnOf(cell))} at ${cell.timestamp} ${how}.`,
    );
  };

  const source = new Cursor(from);
  const copy = new Cursor(to);
  await Promise.all([source.fetch(), copy.fetch()]);
  while (source.cell || copy.cell) {
    const [wanted, found] = [source.cell, copy.cell];
    const order = compareCells(wanted, found);
    if (wanted && order < 0 && !isExpiring(wanted)) differ(wanted, "is missing from the copy");
    if (found && order > 0 && !allowExtra && !isExpiring(found)) differ(found, "is only in the copy");
    if (wanted && found && order === 0 && !wanted.value.equals(found.value)) {
      differ(wanted, "has another value in the copy");
    }
    if (order >= 0 && !copy.step()) await copy.fetch();
    if (order <= 0 && !source.step()) {
      await source.fetch();
      reporter.progress(`Verifying ${from.table}`, source.rows, source.piece?.fraction);
    }
  }
  if (differences > 0) {
    throw new SetupError(
      `The copy of '${from.table}' differs in ${counted(differences, "cell")}; if either table was written to meanwhile, stop the writers, drop the copy and run this again.`,
    );
  }
}
