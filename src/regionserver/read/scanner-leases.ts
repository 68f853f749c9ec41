import { randomInt } from "node:crypto";
import { HBaseError } from "../../model/errors.ts";
import type { Scan } from "../../model/query.ts";
import type { MemoryBudget } from "../../storage/memstore/memory-budget.ts";
import type { ReadableRegion, RegionSnapshot } from "./readable-region.ts";
import type { ScanTurn } from "./scan-turn.ts";
import { Scanner } from "./scanner.ts";

export const DEFAULT_LEASE_MS = 60_000;
export const MAX_SCANNERS = 4096;
/** Only the scanners used last keep the rows that they have read ahead, up to a megabyte a family. */
const MAX_READING_AHEAD = 64;
/** At least this many ended scanners are remembered, for the old clients that call once more after the end. */
const MAX_ENDED = 4096;
const MAX_PARKED = 64;
const SWEEP_MS = 1000;

export class Lease {
  isBusy = false;
  expiresAtMs = 0;

  constructor(
    readonly id: number,
    readonly scanner: Scanner,
    readonly wantsCursor: boolean,
    readonly turn: ScanTurn,
  ) {}
}

/** A scanner that has sent its last page. */
export interface EndedScanner {
  readonly turn: ScanTurn;
  /** False if the whole scan ended with it, and not only its region. */
  readonly moreResults: boolean;
}

interface Parked {
  readonly table: string;
  readonly snapshot: RegionSnapshot;
  readonly expiresAtMs: number;
}

/** The open scanners. Taking one away is safe at any time: its client opens another after the last row it got. */
export class ScannerLeases {
  private readonly leases = new Map<number, Lease>();
  /** Least recently used first. */
  private readonly readingAhead = new Set<Lease>();
  private ended = new Map<number, EndedScanner>();
  private endedBefore = new Map<number, EndedScanner>();
  /**
   * The snapshots of scanners lost after sending a part of a row, so that the row's rest can come from the same moment.
   * They outlast their region, which may come back to this server, or a daughter of it.
   */
  private parked: Parked[] = [];
  /** From a random start, so that a restarted server does not honour the ids of its last run. */
  private nextId = randomInt(2 ** 47);
  private readonly sweeper = setInterval(() => this.sweep(), SWEEP_MS).unref();

  constructor(
    private readonly budget: MemoryBudget | undefined,
    readonly leaseMs: number = DEFAULT_LEASE_MS,
  ) {}

  get size(): number {
    return this.leases.size;
  }

  open(region: ReadableRegion, scan: Scan, wantsCursor: boolean, readPoint: number | undefined, turn: ScanTurn): Lease {
    if (this.leases.size >= MAX_SCANNERS) {
      throw new HBaseError(
        "RegionTooBusyException",
        `${MAX_SCANNERS} scanners are open on this server, which is the limit`,
      );
    }
    const scanner = new Scanner(region, scan, () => this.unpark(region, readPoint) ?? region.snapshot());
    const lease = new Lease(this.nextId++, scanner, wantsCursor, turn);
    this.leases.set(lease.id, lease);
    return lease;
  }

  find(id: number): Lease | EndedScanner {
    const found = this.leases.get(id) ?? this.ended.get(id) ?? this.endedBefore.get(id);
    if (found) return found;
    throw new HBaseError(
      "UnknownScannerException",
      `Unknown scanner '${id}': its lease has expired, or its region has moved`,
    );
  }

  renew(lease: Lease): void {
    if (!this.leases.has(lease.id)) return;
    lease.expiresAtMs = performance.now() + this.leaseMs;
    this.readingAhead.delete(lease);
    this.readingAhead.add(lease);
    for (const oldest of this.readingAhead) {
      if (this.readingAhead.size <= MAX_READING_AHEAD) break;
      this.readingAhead.delete(oldest);
      if (!oldest.isBusy) oldest.scanner.shed();
    }
  }

  /** At its client's wish, which may be stated twice, or after the scanner has gone. */
  close(id: number): void {
    const lease = this.leases.get(id);
    // The client may have given it up because a reply was lost, or may yet find that the last one is.
    if (lease) this.remove(lease, this.leaseMs);
  }

  /** After its last page. */
  end({ id, turn }: Lease, moreResults: boolean): void {
    this.close(id);
    this.ended.set(id, { turn, moreResults });
    if (this.ended.size < MAX_ENDED) return;
    this.endedBefore = this.ended;
    this.ended = new Map();
  }

  /** Before the scan's end, so that the client's next call fails and it opens another. */
  revoke(lease: Lease): void {
    this.remove(lease, 10 * this.leaseMs);
  }

  /** Without a region, all of them, for good. */
  revokeAll(region?: ReadableRegion): void {
    for (const lease of this.leases.values()) if (!region || lease.scanner.region === region) this.revoke(lease);
    if (region) return;
    this.dropParked(() => true);
    clearInterval(this.sweeper);
  }

  private remove(lease: Lease, parkedMs: number): void {
    this.readingAhead.delete(lease);
    if (!this.leases.delete(lease.id)) return;
    const { region, hasSplitARow, snapshot } = lease.scanner;
    const expiresAtMs = performance.now() + parkedMs;
    if (hasSplitARow && !lease.isBusy) this.parked.push({ table: region.info.table, snapshot, expiresAtMs });
    else snapshot.close();
    if (this.parked.length > MAX_PARKED) this.parked.shift()?.snapshot.close();
  }

  private unpark(region: ReadableRegion, readPoint: number | undefined): RegionSnapshot | undefined {
    for (const [index, { table, snapshot }] of this.parked.entries()) {
      const isOfScan = table === region.info.table && snapshot.readPoint === readPoint && snapshot.isUsable;
      const narrowed = isOfScan ? snapshot.narrowedTo?.(region.info) : undefined;
      if (narrowed === undefined) continue;
      this.parked.splice(index, 1);
      return narrowed;
    }
    return undefined;
  }

  private dropParked(isDue: (parked: Parked) => boolean): void {
    this.parked = this.parked.filter((parked) => {
      if (!isDue(parked)) return true;
      parked.snapshot.close();
      return false;
    });
  }

  private sweep(): void {
    const nowMs = performance.now();
    const wastesMemory = (snapshot: RegionSnapshot): boolean =>
      this.budget !== undefined && this.budget.pinnedBytes > this.budget.limitBytes && snapshot.holdsFlushedMemory;
    for (const lease of this.leases.values()) {
      if (!lease.isBusy && (lease.expiresAtMs < nowMs || wastesMemory(lease.scanner.snapshot))) this.revoke(lease);
    }
    this.dropParked((parked) => parked.expiresAtMs < nowMs || wastesMemory(parked.snapshot));
  }
}
