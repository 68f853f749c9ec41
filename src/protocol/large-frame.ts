import type { ByteQueue } from "../model/byte-queue.ts";
import { Reader } from "../model/protobuf.ts";
import { CONNECTION_CALL_ID } from "./framing.ts";
import { RequestHeader } from "./messages/rpc.ts";

/** Enough of a request that is not read, to find its call id in. */
export const HEAD_BYTES = 4096;

export function callIdIn(startOfFrame: Buffer): number {
  try {
    return RequestHeader.readDelimited(new Reader(startOfFrame)).callId ?? CONNECTION_CALL_ID;
  } catch {
    return CONNECTION_CALL_ID;
  }
}

/** A frame that is copied together as it arrives, since to join it at the end would hold the thread. */
export class LargeFrame {
  /** Takes memory only where it has been written. Undefined once the frame is given up. */
  bytes: Buffer | undefined;
  private arrived = 0;

  constructor(private readonly length: number) {
    this.bytes = Buffer.allocUnsafeSlow(length);
  }

  get heldBytes(): number {
    return this.bytes ? this.arrived : 0;
  }

  /** Takes what has arrived of it, and says whether that is all. */
  fillFrom(input: ByteQueue): boolean {
    const part = input.take(Math.min(input.length, this.length - this.arrived));
    this.bytes?.set(part, this.arrived);
    this.arrived += part.length;
    return this.arrived === this.length;
  }

  /** The rest will be passed over. Returns the id of the call. */
  giveUp(): number {
    const head = (this.bytes as Buffer).subarray(0, this.arrived);
    this.bytes = undefined;
    return callIdIn(head);
  }
}
