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

const workOf = (write: Write, item: { value?: unknown } | undefined): number =>
  1 + (lengthOf(write.row) + lengthOf(item?.value)) / BYTES_PER_CELL;

/** A long list of cells or of columns, as several changes that each take a slice. */
function partsOf(write: Write): Iterable<Write> {
  const list: unknown = write.type === "delete" ? write.columns : write.cells;
  if (!Array.isArray(list)) return [write];
  let work = 0;
  for (let index = 0; index < list.length && work < CELLS_PER_SLICE; index++) work += workOf(write, list[index]);
  return work < CELLS_PER_SLICE ? [write] : cut(write, list);
}

function* cut(write: Write, list: readonly { value?: unknown }[]): Generator<Write> {
  const field = write.type === "delete" ? "columns" : "cells";
  let [start, work] = [0, 0];
  for (let end = 1; end <= list.length; end++) {
    work += workOf(write, list[end - 1]);
    if (work < CELLS_PER_SLICE && end < list.length) continue;
    yield { ...write, [field]: list.slice(start, end) };
    [start, work] = [end, 0];
  }
}

/** One mutation for each write, however wide, so that it stays atomic. */
export async function toMutationsInSlices(writes: readonly Write[]): Promise<Mutation[]> {
  const mutations: Mutation[] = [];
  let work = 0;
  for (const write of writes) {
    const parts: Mutation[] = [];
    for (const part of partsOf(write)) {
      if (work >= CELLS_PER_SLICE) {
        await nextSlice();
        work = 0;
      }
      const mutation = toMutation(write.row, part);
      for (const cell of mutation.cells) work += 1 + cell.byteLength / BYTES_PER_CELL;
      parts.push(mutation);
    }
    mutations.push(joined(parts));
  }
  return mutations;
}

function joined(parts: readonly Mutation[]): Mutation {
  const first = parts[0] as Mutation;
  if (parts.length === 1) return first;
  const cells = ([] as KeyValue[]).concat(...parts.map((part) => part.cells));
  return { ...first, cells, nonce: parts.find((part) => part.nonce)?.nonce };
}
