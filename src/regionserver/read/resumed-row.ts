import { toStringBinary } from "../../model/bytes.ts";
import { badRequest } from "../../model/errors.ts";
import type { Lease, ScannerLeases } from "./scanner-leases.ts";

/**
 * A client that hands rows over in pieces, and loses its scanner within one, opens another at that row and joins the
 * rest to what it has. It sends the first scanner's read point. Unless the new one reads that same moment, this closes
 * it and throws if the row has changed since, so that no one gets two states of a row as one.
 */
export async function checkResumedRow(leases: ScannerLeases, lease: Lease, readPoint: number): Promise<void> {
  const { scan, snapshot, region } = lease.scanner;
  const { startRow, columns } = scan;
  const takesPieces = scan.batch !== undefined || scan.allowPartialResults;
  if (!takesPieces || !scan.includeStartRow || startRow.length === 0 || snapshot.readPoint === readPoint) return;
  const families = region.families.all.filter(
    ({ name }) => columns.length === 0 || columns.some(({ family }) => family.equals(name)),
  );
  lease.isBusy = true;
  try {
    if ((await snapshot.isRowAsAt?.(readPoint, startRow, families)) !== false) return;
    throw badRequest(
      `Row '${toStringBinary(startRow)}' was being read in pieces when its scanner was lost, and has changed since; scan it again`,
    );
  } catch (error) {
    leases.close(lease.id);
    region.checkServing();
    throw region.explain(error);
  } finally {
    lease.isBusy = false;
  }
}
