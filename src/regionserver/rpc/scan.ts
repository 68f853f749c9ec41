import { andThen, orElse } from "../../model/deferred.ts";
import { badRequest } from "../../model/errors.ts";
import type { Decoded, Encodable } from "../../model/protobuf.ts";
import { FOREVER } from "../../model/schema.ts";
import type * as pb from "../../protocol/messages/client.ts";
import { decodeScan } from "../../protocol/query-codec.ts";
import type { Call } from "../../protocol/server/call.ts";
import { checkResumedRow } from "../read/resumed-row.ts";
import { checkRowSizes } from "../read/row-size-limit.ts";
import type { PageLimits, ScanPage } from "../read/scan-page.ts";
import { outOfTurn, ScanTurn } from "../read/scan-turn.ts";
import { Lease, type ScannerLeases } from "../read/scanner-leases.ts";
import type { RegionDirectory } from "./region-directory.ts";
import { inlineResults } from "./results.ts";

type Request = Decoded<typeof pb.ScanRequest>;
type Response = Encodable<typeof pb.ScanResponse>;

const DEFAULT_PAGE_BYTES = 2 * 1024 * 1024;
/** A client that asks for more simply calls more often. */
const MAX_PAGE_BYTES = 8 * 1024 * 1024;
/** With more scanners open than this, none reads a page ahead: their calls keep the server busy, and pages take memory. */
const MAX_STREAMS = 16;

/** A client that sets no limit on rows wants them all. */
const isStreaming = ({ maxResults, maxRows }: PageLimits): boolean =>
  maxResults >= FOREVER && maxRows === Number.POSITIVE_INFINITY;

/** A short scan is answered before this returns, so that its reply can leave while the next is read. */
export function handleScan(
  regions: RegionDirectory,
  leases: ScannerLeases,
  request: Request,
  call: Call,
): Response | Promise<Response> {
  const { scannerId } = request;
  if (scannerId === undefined)
    return andThen(open(regions, leases, request, call), (lease) => answer(leases, lease, request, call));
  if (request.closeScanner && !request.numberOfRows) {
    leases.close(Number(scannerId));
    return { scannerId, moreResults: true, moreResultsInRegion: false };
  }
  const lease = leases.find(Number(scannerId));
  if (!(lease instanceof Lease)) {
    lease.turn.take(request.nextCallSeq, call.peer);
    return { scannerId, moreResults: lease.moreResults, moreResultsInRegion: false };
  }
  takeTurn(leases, lease, request, call);
  return answer(leases, lease, request, call);
}

function answer(leases: ScannerLeases, lease: Lease, request: Request, call: Call): Response | Promise<Response> {
  const { scanner } = lease;
  const response: Response = {
    scannerId: BigInt(lease.id),
    ttl: leases.leaseMs,
    moreResults: true,
    moreResultsInRegion: true,
  };
  if (request.scannerId === undefined) response.mvccReadPoint = BigInt(scanner.snapshot.readPoint);
  const maxResults = request.renew ? 0 : (request.numberOfRows ?? (request.closeScanner ? 0 : 1));
  if (maxResults <= 0) return settleLease(leases, lease, request, call, response);
  const limits = pageLimits(lease, leases.leaseMs, request, call, maxResults);
  const send = (page: ScanPage): void => {
    checkRowSizes(scanner.region.families, page.cells, page.cellCounts);
    addPage(response, page, limits, lease, request, call);
    if (page.end === "full" && isStreaming(limits) && leases.size <= MAX_STREAMS) scanner.readAhead(limits);
  };
  lease.isBusy = true;
  const sent = orElse(
    () => andThen(scanner.next(limits, call), send),
    (error) => {
      lease.isBusy = false;
      leases.revoke(lease);
      throw error;
    },
  );
  return andThen(sent, () => {
    lease.isBusy = false;
    return settleLease(leases, lease, request, call, response);
  });
}

function settleLease(leases: ScannerLeases, lease: Lease, request: Request, call: Call, response: Response): Response {
  if (request.closeScanner || !response.moreResults || !response.moreResultsInRegion) {
    if (request.closeScanner) leases.close(lease.id);
    else leases.end(lease, Boolean(response.moreResults));
    lease.scanner.shed();
  } else if (call.isAbandoned) {
    leases.revoke(lease);
  } else {
    leases.renew(lease);
  }
  return response;
}

function open(
  regions: RegionDirectory,
  leases: ScannerLeases,
  { region: specifier, scan }: Request,
  call: Call,
): Lease | Promise<Lease> {
  if (specifier === undefined || scan === undefined)
    throw badRequest("a scan request needs a scanner id, or a region and a scan");
  return andThen(regions.readable(specifier), (region) => {
    region.checkServing();
    const readPoint = scan.mvccReadPoint === undefined ? undefined : Number(scan.mvccReadPoint);
    const turn = new ScanTurn(call.peer);
    const lease = leases.open(region, decodeScan(scan), scan.needCursorResult ?? false, readPoint, turn);
    return readPoint === undefined ? lease : checkResumedRow(leases, lease, readPoint).then(() => lease);
  });
}

function takeTurn(leases: ScannerLeases, lease: Lease, { nextCallSeq }: Request, call: Call): void {
  try {
    lease.turn.take(nextCallSeq, call.peer);
    if (lease.isBusy) throw outOfTurn("The scanner is still answering the call before this one");
  } catch (error) {
    leases.revoke(lease);
    throw error;
  }
}

function pageLimits(lease: Lease, leaseMs: number, request: Request, call: Call, maxResults: number): PageLimits {
  // A small scan of 1.x opens, reads and closes in one call, and could not ask for a row's rest.
  const maySplitRows = Boolean(request.clientHandlesPartials && !request.closeScanner);
  const sendsHeartbeats = maySplitRows && request.clientHandlesHeartbeats;
  const deadlineMs = performance.now() + Math.min(leaseMs, call.timeoutMs ?? leaseMs) / 2;
  return {
    maxResults,
    maxRows: request.limitOfRows || Number.POSITIVE_INFINITY,
    maxBytes: Math.min(lease.scanner.scan.maxResultBytes ?? DEFAULT_PAGE_BYTES, MAX_PAGE_BYTES),
    maySplitRows,
    isOverdue: (page) => {
      // To a client before 1.3, an empty heartbeat is the region's end.
      return (
        Boolean(sendsHeartbeats) &&
        performance.now() > deadlineMs &&
        (page.cells.count > 0 || call.peer.isAtLeast(1, 3))
      );
    },
  };
}

function addPage(
  response: Response,
  page: ScanPage,
  limits: PageLimits,
  lease: Lease,
  request: Request,
  call: Call,
): void {
  const { scanner } = lease;
  response.moreResultsInRegion = page.end !== "region";
  // Old clients discard the rows of a reply that ends the whole scan.
  response.moreResults = page.rowsFinished < limits.maxRows && !(scanner.isFilterFinished && page.cells.count === 0);
  if (page.end === "overdue") {
    response.heartbeatMessage = true;
    if (lease.wantsCursor && scanner.lastRow) response.cursor = { row: scanner.lastRow };
  }
  if (request.trackScanMetrics) {
    const metrics = Object.entries({ ROWS_SCANNED: page.rowsScanned, ROWS_FILTERED: page.rowsFiltered });
    response.scanMetrics = { metrics: metrics.map(([name, count]) => ({ name, value: BigInt(count) })) };
  }
  if (call.peer.hasCodec) {
    response.cellsPerResult = page.cellCounts;
    response.partialFlagPerResult = page.partialFlags;
    call.replyCells = page.cells;
  } else {
    response.results = inlineResults(page, call);
  }
  call.onSent = () => page.cells.recycle();
}
