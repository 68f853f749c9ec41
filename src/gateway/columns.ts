import { compareBytes, toStringBinary } from "../model/bytes.ts";
import type { Cell } from "../model/cell.ts";
import { badRequest } from "../model/errors.ts";

// The gateways name a column `family:qualifier`, in bytes. A name without a colon is a whole family.

const COLON = 0x3a;
const MAX_REMEMBERED = 1000;

export type Column = Pick<Cell, "family" | "qualifier">;

export function columnName({ family, qualifier }: Column): Buffer {
  const name = Buffer.allocUnsafe(family.length + 1 + qualifier.length);
  name.set(family);
  name[family.length] = COLON;
  name.set(qualifier, family.length + 1);
  return name;
}

/** Where the family ends in a name that must be one column's. */
function colonOf(name: Buffer): number {
  const colon = name.indexOf(COLON);
  if (colon <= 0) throw badRequest(`'${toStringBinary(name)}' is not a column; write family:qualifier`);
  return colon;
}

export function splitColumn(name: Buffer): Column {
  const colon = colonOf(name);
  return { family: name.subarray(0, colon), qualifier: name.subarray(colon + 1) };
}

/** `splitColumn` for the cells of many rows, which mostly have the same column at the same place. */
export class ColumnSplitter {
  private readonly last: { name: Buffer; column: Column }[] = [];

  split(name: Buffer, place: number): Column {
    const last = this.last[place];
    if (last && compareBytes(last.name, name) === 0) return last.column;
    const column = splitColumn(name);
    if (place < MAX_REMEMBERED) this.last[place] = { name, column };
    return column;
  }
}

/** Where HBase takes a bare family for its column with the empty qualifier. */
export const splitColumnOrFamily = (name: Buffer): Column =>
  splitColumn(name.includes(COLON) ? name : Buffer.concat([name, Buffer.of(COLON)]));
