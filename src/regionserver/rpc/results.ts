import type { CellRun } from "../../model/cell-run.ts";
import type { Encodable } from "../../model/protobuf.ts";
import type { Result } from "../../protocol/messages/client.ts";
import type { Call } from "../../protocol/server/call.ts";

export type WireResult = Encodable<typeof Result>;

/** A result that carries its cells itself. */
export function inlineResult(cells: CellRun): WireResult {
  return {
    cell: cells.cells().map(({ row, family, qualifier, timestamp, type, value }) => ({
      row,
      family,
      qualifier,
      timestamp,
      cellType: type,
      value,
    })),
  };
}

/** A result whose cells go into the reply's cell block, if the client reads one. Call it in the order of the results. */
export function blockResult(cells: CellRun, call: Call): WireResult {
  if (!call.peer.hasCodec) return inlineResult(cells);
  call.replyCells.addRun(cells);
  return { associatedCellCount: cells.count };
}
