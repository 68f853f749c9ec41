import { badRequest } from "../../model/errors.ts";
import type { KeyValue } from "../../model/key-value.ts";
import { MAX_REQUEST_BYTES } from "../../model/limits.ts";
import type { Mutation } from "../../model/mutation.ts";
import type { Decoded } from "../../model/protobuf.ts";
import { runSteps, type Slice, type Steps } from "../../model/slices.ts";
import type { CellBlockReader } from "../../protocol/cell-block.ts";
import type * as pb from "../../protocol/messages/client.ts";
import { decodeMutation } from "../../protocol/mutation-codec.ts";
import type { Caller } from "../read/scan-page.ts";

type WireMutation = Decoded<typeof pb.Mutation>;

const CELLS_AT_ONCE = 1024;
/** Cells in a message are copied, each with the row's key and its family. */
const INLINE_BYTES_AT_ONCE = 4 * 1024 * 1024;

function isSmall({ associatedCellCount = 0, columnValue, row }: WireMutation): boolean {
  let count = associatedCellCount;
  let bytes = 0;
  for (const { qualifierValue } of columnValue) {
    count += 1 + qualifierValue.length;
    if (count > CELLS_AT_ONCE) return false;
    for (const { qualifier, value } of qualifierValue)
      bytes += (row?.length ?? 0) + (qualifier?.length ?? 0) + (value?.length ?? 0);
  }
  return count <= CELLS_AT_ONCE && bytes <= INLINE_BYTES_AT_ONCE;
}

/** Decodes a mutation, with its cells from `block` if they are there. A large one takes several slices. */
export function takeMutation(wire: WireMutation, block: CellBlockReader, caller: Caller): Mutation | Promise<Mutation> {
  if (isSmall(wire)) return decodeMutation(wire, block.take(wire.associatedCellCount ?? 0));
  const steps = wire.associatedCellCount ? fromBlock(wire, block, caller.slice) : fromMessage(wire, caller.slice);
  return runSteps(steps, caller.slice, { check: () => caller.checkWanted() });
}

function* fromBlock(wire: WireMutation, block: CellBlockReader, slice: Slice): Steps<Mutation> {
  const cells: KeyValue[] = [];
  for (let left = wire.associatedCellCount ?? 0; left > 0; left -= CELLS_AT_ONCE) {
    cells.push(...block.take(Math.min(left, CELLS_AT_ONCE)));
    if (slice.isOver) yield;
  }
  return decodeMutation(wire, cells);
}

function* fromMessage(wire: WireMutation, slice: Slice): Steps<Mutation> {
  const cells: KeyValue[] = [];
  let bytes = 0;
  const mutation = decodeMutation({ ...wire, columnValue: [] }, []);
  for (const { family, qualifierValue } of wire.columnValue) {
    for (const column of qualifierValue) {
      const one = { ...wire, attribute: [], columnValue: [{ family, qualifierValue: [column] }] };
      const cell = decodeMutation(one, []).cells[0] as KeyValue;
      cells.push(cell);
      bytes += cell.byteLength;
      if (bytes > MAX_REQUEST_BYTES) {
        throw badRequest(
          `the cells of a mutation, each with its row's key, are over the limit of ${MAX_REQUEST_BYTES} bytes`,
        );
      }
      if (slice.isOverAfter(8 + (cell.byteLength >> 6))) yield;
    }
  }
  return { ...mutation, cells };
}
