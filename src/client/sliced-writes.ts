import type { KeyValue } from "../model/key-value.ts";
import type { Mutation } from "../model/mutation.ts";
import { nextSlice } from "../model/slices.ts";
import type { Write } from "./types.ts";
import { toMutation } from "./writes.ts";

// The public calls copy their arguments before they return, so that a caller may use its buffers again at once. The
// gateways leave theirs alone, so their writes can be encoded with pauses.

/** A cell takes about a microsecond to encode, and so do this many bytes of one. */
const BYTES_PER_CELL = 512;
const CELLS_PER_SLICE = 2000;

const lengthOf = (bytes: unknown): number => (bytes instanceof Uint8Array ? bytes.length : 0);

/** A long list of cells or of columns, as several changes that each take a slice. */
function partsOf(write: Write): Iterable<Write> {
  const field = write.type === "delete" ? "columns" : "cells";
  const list: unknown = Reflect.get(write, field);
  if (!Array.isArray(list) || list.length <= 1) return [write];
  return (function* () {
    let [start, work] = [0, 0];
    for (let end = 1; end < list.length; end++) {
      work += 1 + (lengthOf(write.row) + lengthOf(list[end - 1]?.value)) / BYTES_PER_CELL;
      if (work < CELLS_PER_SLICE) continue;
      yield { ...write, [field]: list.slice(start, end) };
      [start, work] = [end, 0];
    }
    yield start === 0 ? write : { ...write, [field]: list.slice(start) };
  })();
}

/** One mutation for each write, however wide, so that it stays atomic. */
export async function toMutationsInSlices(writes: readonly Write[]): Promise<Mutation[]> {
  const mutations: Mutation[] = [];
  let work = 0;
  for (const write of writes) {
    const cells: KeyValue[] = [];
    let whole: Mutation | undefined;
    for (const part of partsOf(write)) {
      if (work >= CELLS_PER_SLICE) {
        await nextSlice();
        work = 0;
      }
      const mutation = toMutation(write.row, part);
      for (const cell of mutation.cells) {
        cells.push(cell);
        work += 1 + cell.byteLength / BYTES_PER_CELL;
      }
      whole = whole ? { ...whole, cells, nonce: whole.nonce ?? mutation.nonce } : mutation;
    }
    mutations.push(whole as Mutation);
  }
  return mutations;
}
