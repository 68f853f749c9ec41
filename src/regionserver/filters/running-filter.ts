import type { KeyValue } from "../../model/key-value.ts";

/**
 * What a filter says of one cell. "Next column" skips the column's older versions, "next row" the family's rest.
 * `includes` and the filter lists reckon with the order.
 */
export enum Verdict {
  Include,
  IncludeAndNextColumn,
  IncludeAndNextRow,
  Skip,
  NextColumn,
  NextRow,
  SeekToHint,
}

export const includes = (verdict: Verdict): boolean => verdict <= Verdict.IncludeAndNextRow;

/**
 * The first place at which a filter could pass a cell again: the start of a row, which in a reversed scan lies before
 * the present one, or a place in the present row and family. A hint that leads nowhere skips just the cell.
 */
export type Hint =
  | { readonly row: Buffer; readonly qualifier?: undefined; readonly timestamp?: undefined }
  | { readonly row?: undefined; readonly qualifier: Buffer; readonly timestamp?: bigint };

/**
 * Thrown out of `judge` or `rejectsRowKey` by a comparison that must pause. The same call is made again afterwards, so
 * a filter changes its state only after it has compared, and a list notes how far it has got.
 */
export class Suspension {
  /** Without a promise, it waits for the next slice. */
  constructor(readonly until?: Promise<void>) {}
}

/**
 * A filter at work in one get or one region's scanner, with the state that it gathers. The hooks are called in HBase's
 * order, which decides the answers of filters that count. The defaults pass everything.
 *
 * The bytes of a cell are reused after its row, so a filter copies what it keeps past `reset`.
 */
export class RunningFilter {
  /** Whether `trimRow` and `rejectsWholeRow` matter, so that a row must be gathered whole before any of it is sent. */
  get judgesWholeRows(): boolean {
    return false;
  }

  /** Whether a cell can change what it says of later rows. Such a filter is shown the cells of rejected rows too. */
  get remembersCells(): boolean {
    return false;
  }

  /** Whether it must see this family to decide on a row. The others are read only for rows that passed. */
  needsFamily(_family: Buffer): boolean {
    return true;
  }

  /** Whether nothing further can pass, which ends the scan. */
  isFinished(): boolean {
    return false;
  }

  /** Called before a row's cells, with its first cell. */
  rejectsRowKey(_firstCell: KeyValue): boolean {
    return false;
  }

  judge(_cell: KeyValue): Verdict {
    return Verdict.Include;
  }

  /** After `judge` said SeekToHint. */
  hint(_cell: KeyValue): Hint | undefined {
    return undefined;
  }

  /** What to send in place of a cell that was included. */
  transform(cell: KeyValue): KeyValue {
    return cell;
  }

  /** Called with the row's included cells; some at a time; returns those that stay. */
  trimRow(cells: KeyValue[]): KeyValue[] {
    return cells;
  }

  /** Called after `trimRow`. */
  rejectsWholeRow(): boolean {
    return false;
  }

  /** Called between rows. */
  reset(): void {}
}

/** 1 in a forward scan and -1 in a reversed one, so that a comparison of rows times it follows the scan. */
export type Direction = 1 | -1;

/** A filter that a MUST_PASS_ALL list asks for a hint even about a cell that an earlier member has turned down. */
export class HintingFilter extends RunningFilter {}
