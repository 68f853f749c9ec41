import { HBaseError } from "../../model/errors.ts";

/**
 * Tells a scanner's next call from the retry of a call whose reply was lost. To answer a retry with the next page, or
 * with "no more rows", would skip the lost page in silence.
 */
export class ScanTurn {
  private nextCallSeq = 0n;

  /** `connection` is anything that stands for the connection of the last call. */
  constructor(private connection: object) {}

  /** Counts a call, or throws an error after which a client opens a new scanner behind the last row that it has. */
  take(callSeq: bigint | undefined, connection: object): void {
    if (callSeq === undefined) {
      // Clients that do not number their calls send one again only after losing their connection.
      if (connection === this.connection) return;
      throw new HBaseError(
        "UnknownScannerException",
        "A scan call without nextCallSeq came over another connection than the last, so a page may have been lost",
      );
    }
    if (callSeq !== this.nextCallSeq) throw outOfTurn(`Expected nextCallSeq: ${this.nextCallSeq} but got ${callSeq}`);
    this.nextCallSeq++;
    this.connection = connection;
  }
}

export const outOfTurn = (message: string): HBaseError => new HBaseError("OutOfOrderScannerNextException", message);
