import { EMPTY, toStringBinary } from "../model/bytes.ts";
import { type Cell, CellType } from "../model/cell.ts";
import { badRequest } from "../model/errors.ts";
import { KeyValue } from "../model/key-value.ts";
import type { Decoded } from "../model/protobuf.ts";
import type { CellSource } from "../protocol/cell-block.ts";
import type * as pb from "../protocol/messages/client.ts";
import { toColumn } from "./arguments.ts";
import type { Column } from "./types.ts";

/** What a read found in one row. Its buffers are views of the server's reply: copy what you keep for long. */
export class Row {
  readonly key: Buffer;
  /** In a scan with `batch` or `partialRows`, true if more of this row may follow. */
  readonly partial: boolean;
  readonly #encoded: readonly KeyValue[];
  #cells: Cell[] | undefined;

  /** @internal */
  constructor(key: Buffer, encoded: readonly KeyValue[], partial = false) {
    this.key = key;
    this.partial = partial;
    this.#encoded = encoded;
  }

  /** By family, then qualifier, then newest first. */
  get cells(): readonly Cell[] {
    this.#cells ??= this.#encoded.map((cell) => this.#plain(cell));
    return this.#cells;
  }

  /** @internal The same cells, each taken apart only when it is read. For a wide row `cells` takes long. */
  get views(): readonly KeyValue[] {
    return this.#encoded;
  }

  /** The column's newest value. */
  value(column: Column): Buffer | undefined {
    return this.#encoded.find(putsIn(column))?.value;
  }

  /** The column's newest value, read as UTF-8. */
  text(column: Column): string | undefined {
    return this.value(column)?.toString();
  }

  /** The column's newest value, read as the eight bytes that `increment` keeps. */
  counter(column: Column): bigint | undefined {
    const value = this.value(column);
    if (value && value.length !== 8) throw badRequest(`A counter has 8 bytes, but this value has ${value.length}`);
    return value?.readBigInt64BE();
  }

  /** The column's versions, newest first. */
  versions(column: Column): Cell[] {
    return this.#encoded.filter(putsIn(column)).map((cell) => this.#plain(cell));
  }

  /** The newest value of each column as text: `{ "family:qualifier": value }`. */
  toObject(): Record<string, string> {
    const values: Record<string, string> = {};
    for (const { family, qualifier, type, value } of this.#encoded) {
      if (type === CellType.Put) values[`${family}:${qualifier}`] ??= value.toString();
    }
    return values;
  }

  /** @internal */
  [Symbol.for("nodejs.util.inspect.custom")](): object {
    return { key: toStringBinary(this.key), ...this.toObject() };
  }

  #plain({ family, qualifier, timestamp, type, value }: KeyValue): Cell {
    return { row: this.key, family, qualifier, timestamp, type, value };
  }
}

function putsIn(column: Column): (cell: KeyValue) => boolean {
  const { family, qualifier = EMPTY } = toColumn(column);
  return (cell) =>
    cell.compareQualifier(qualifier) === 0 && cell.compareFamily(family) === 0 && cell.type === CellType.Put;
}

/** @internal A result's cells are in its message or in the reply's cell block, as the server chooses. */
export function cellsOfResult(result: Decoded<typeof pb.Result> | undefined, block: CellSource): KeyValue[] {
  if (result === undefined) return [];
  if (result.associatedCellCount) return block.take(result.associatedCellCount);
  return result.cell.map(
    ({ row = EMPTY, family = EMPTY, qualifier = EMPTY, timestamp = 0n, cellType, value = EMPTY }) =>
      KeyValue.of({ row, family, qualifier, timestamp, type: (cellType ?? CellType.Put) as CellType, value }),
  );
}

/** @internal */
export const rowOf = (cells: readonly KeyValue[]): Row | undefined => cells[0] && new Row(cells[0].row, cells);
