import { toStringBinary } from "../../model/bytes.ts";
import { CellType } from "../../model/cell.ts";
import { badRequest, HBaseError, unsupported } from "../../model/errors.ts";
import type { KeyValue } from "../../model/key-value.ts";
import type { Mutation } from "../../model/mutation.ts";
import { NUMBER_KEYS } from "../../model/schema.ts";
import { isFamilyMarker } from "../../storage/rows/markers.ts";
import type { Families } from "../families.ts";

export function checkCellSize(cell: KeyValue, { maxCellBytes }: Families): void {
  if (cell.byteLength <= maxCellBytes) return;
  throw badRequest(
    `a cell of row '${toStringBinary(cell.row)}' has ${cell.byteLength} bytes, which exceeds the limit of ${maxCellBytes}`,
  );
}

function checkLead(cell: KeyValue, maxLeadMs: number): void {
  if (cell.hasLatestTimestamp || cell.timestamp <= Date.now() + maxLeadMs) return;
  throw new HBaseError(
    "FailedSanityCheckException",
    `Timestamp ${cell.timestamp} is more than ${maxLeadMs} ms ahead, which the table's ${NUMBER_KEYS.maxLeadMs} forbids`,
  );
}

export function validateMutation({ kind, row, cells, timestamp }: Mutation, families: Families): void {
  if (timestamp < 0n) throw badRequest(`Timestamp cannot be negative: ${timestamp}`);
  for (const cell of cells) {
    checkCellSize(cell, families);
    if (cell.compareRow(row) !== 0)
      throw badRequest(`a mutation of row '${toStringBinary(row)}' holds a cell of another row`);
    if (cell.hasNegativeTimestamp) throw badRequest(`Timestamp cannot be negative: ${cell.timestamp}`);
    if (cell.hasTags) throw unsupported("cell tags");
    if (kind === "put") {
      // As in HBase, a put may hold markers too. Tools that replay a raw scan rely on it.
      if (families.maxLeadMs !== undefined) checkLead(cell, families.maxLeadMs);
    } else if ((cell.type === CellType.Put) === (kind === "delete")) {
      throw new HBaseError("FailedSanityCheckException", `a ${kind} holds a cell of type ${cell.type}`);
    }
    if (isFamilyMarker(cell) && cell.qualifierEnd > cell.qualifierStart)
      throw badRequest("a family's delete marker names a column");
  }
}
