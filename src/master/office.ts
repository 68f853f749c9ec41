import type { Session } from "../coordination/session.ts";
import { HBaseError } from "../model/errors.ts";

/** Sends a client to look for the next master. */
export const outOfOffice = (): HBaseError =>
  new HBaseError("PleaseHoldException", "this master is no longer the active one");

/** Without its lease a master may have been replaced, so it must neither change anything nor answer. */
export function checkInOffice(session: Session): void {
  if (!session.hasLease()) throw outOfOffice();
}

/** A ZooKeeper call fails when the lease ends under it. A client must then try the next master, and not give up. */
export async function whileInOffice<T>(session: Session, call: Promise<T>): Promise<T> {
  try {
    return await call;
  } catch (error) {
    checkInOffice(session);
    throw error;
  }
}
