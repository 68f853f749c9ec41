import type { CellRun } from "../../model/cell-run.ts";
import type { KeyValue } from "../../model/key-value.ts";
import type { Encodable } from "../../model/protobuf.ts";
import { workOfBytes } from "../../model/slices.ts";
import type { Cell, Result } from "../../protocol/messages/client.ts";
import type { Call } from "../../protocol/server/call.ts";
import type { ScanPage } from "../read/scan-page.ts";

export type WireResult = Encodable<typeof Result>;
type WireCell = Encodable<typeof Cell>;

const WORK_PER_CELL = 10;

/** In a large reply the items are made only as they are encoded, in slices. */
const repeated = <T>(items: Iterable<T>, call: Call): T[] => (call.isReplyLarge ? (items as T[]) : [...items]);

function* wireCells(source: Iterator<KeyValue>, count: number): Generator<WireCell> {
  for (let left = count; left > 0; left--) {
    const { row, family, qualifier, timestamp, type, value } = source.next().value as KeyValue;
    yield { row, family, qualifier, timestamp, cellType: type, value };
  }
}

function expectInline(cells: CellRun, call: Call): Iterator<KeyValue> {
  call.replyWork += WORK_PER_CELL * cells.count + workOfBytes(cells.byteLength);
  return cells.each();
}

/** A result that carries its cells itself. */
export function inlineResult(cells: CellRun, call: Call): WireResult {
  return { cell: repeated(wireCells(expectInline(cells, call), cells.count), call) };
}

/** The same for each result of a page. */
export function inlineResults({ cells, cellCounts, partialFlags }: ScanPage, call: Call): WireResult[] {
  const source = expectInline(cells, call);
  function* results(): Generator<WireResult> {
    for (const [index, count] of cellCounts.entries()) {
      yield { cell: repeated(wireCells(source, count), call), partial: partialFlags[index] };
    }
  }
  return repeated(results(), call);
}

/**
 * A result whose cells go into the reply's cell block, if the client reads one. Call it in the order of the results.
 * The call may take the run over.
 */
export function blockResult(cells: CellRun, call: Call): WireResult {
  if (!call.peer.hasCodec) return inlineResult(cells, call);
  if (call.replyCells.count === 0) call.replyCells = cells;
  else call.replyCells.addRun(cells);
  return { associatedCellCount: cells.count };
}
