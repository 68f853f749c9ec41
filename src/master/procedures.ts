import { LRUCache } from "lru-cache";
import { finishesWithin } from "../model/timing.ts";

/** An operation that takes longer than this is left to its client to poll. */
const REPLY_WITHIN_MS = 30_000;
const KEPT_PROCEDURES = 10_000;
/** How long one that has ended is listed, as in HBase. */
const LISTED_MS = 15 * 60_000;

//   id := term:u32 hadSucceeded:u1 number:u31
//
// Nearly every id is handed out after its operation has succeeded. It says so itself, so that any later master can
// confirm it. Of the others only the master that ran them knows the outcome.
const HAD_SUCCEEDED = 1n << 31n;

type Outcome = { state: "running" } | { state: "finished"; error?: unknown };

export interface Procedure {
  readonly id: bigint;
  readonly kind: string;
  readonly table: string | undefined;
  readonly startMs: number;
  /** By the wall clock. */
  readonly submittedAtMs: number;
  updatedAtMs: number;
  readonly done: Promise<void>;
  outcome: Outcome;
}

export interface ProcedureOptions {
  /** What the lists call it, such as `CreateTable`. */
  readonly kind: string;
  /** The table for whose turn the operation asks as soon as it starts. */
  readonly table?: string | undefined;
  readonly nonce?: string | undefined;
  /** For the operations that clients poll by name and not by id. */
  readonly name?: string | undefined;
  /** The client takes any reply for success, so it gets none before the end. */
  readonly isNeverPolled?: boolean | undefined;
}

/** Gives operations the ids by which clients poll them, and runs one only once however often its call is retried. */
export class Procedures {
  private readonly byId = new LRUCache<bigint, Procedure>({ max: KEPT_PROCEDURES });
  private readonly byNonce = new LRUCache<string, Procedure>({ max: KEPT_PROCEDURES });
  private readonly byName = new LRUCache<string, Procedure>({ max: KEPT_PROCEDURES });
  private lastId: bigint;

  constructor(term: number) {
    this.lastId = BigInt(term) << 32n;
  }

  /** Resolves when the operation has finished, or has run for long. A failure by then is thrown. */
  async run(options: ProcedureOptions, operation: () => Promise<void>): Promise<bigint> {
    const retried = options.nonce === undefined ? undefined : this.byNonce.get(options.nonce);
    const { id, startMs, done } = retried ?? this.start(options, operation);
    if (options.isNeverPolled) await done;
    // Counted from the first call, or a client with a shorter timeout would retry for ever and never learn the id.
    const hasSucceeded = await finishesWithin(done, Math.max(0, startMs + REPLY_WITHIN_MS - performance.now()));
    return hasSucceeded ? id | HAD_SUCCEEDED : id;
  }

  /** Undefined if this master cannot tell. */
  outcomeOf(id: bigint): Outcome | undefined {
    const hadSucceeded = id >> 32n > 0n && (id & HAD_SUCCEEDED) !== 0n && (id ^ HAD_SUCCEEDED) <= this.lastId;
    return hadSucceeded ? { state: "finished" } : this.byId.get(id)?.outcome;
  }

  /** Whether the latest operation of this name has succeeded, or undefined if there was none. Throws its failure. */
  isDone(name: string): boolean | undefined {
    const outcome = this.byName.get(name)?.outcome;
    if (outcome?.state === "finished" && outcome.error !== undefined) throw outcome.error;
    return outcome && outcome.state === "finished";
  }

  /** Those that run and those that have ended lately, oldest first. */
  list(): Procedure[] {
    const sinceMs = Date.now() - LISTED_MS;
    return [...this.byId.values()]
      .filter(({ outcome, updatedAtMs }) => outcome.state === "running" || updatedAtMs > sinceMs)
      .sort((a, b) => Number(a.id - b.id));
  }

  /** For each table, the procedure whose turn it is, and then those that wait. Turns go in the order of the ids. */
  turns(): Map<string, Procedure[]> {
    const turns = new Map<string, Procedure[]>();
    for (const procedure of this.list()) {
      const { table, outcome } = procedure;
      if (table !== undefined && outcome.state === "running")
        turns.set(table, [...(turns.get(table) ?? []), procedure]);
    }
    return turns;
  }

  private start({ kind, table, nonce, name }: ProcedureOptions, operation: () => Promise<void>): Procedure {
    const procedure: Procedure = {
      id: ++this.lastId,
      kind,
      table,
      startMs: performance.now(),
      submittedAtMs: Date.now(),
      updatedAtMs: Date.now(),
      done: operation(),
      outcome: { state: "running" },
    };
    const finish = (error?: unknown): void => {
      procedure.outcome = { state: "finished", error };
      procedure.updatedAtMs = Date.now();
    };
    procedure.done.then(() => finish(), finish);
    this.byId.set(procedure.id, procedure);
    if (nonce !== undefined) this.byNonce.set(nonce, procedure);
    if (name !== undefined) this.byName.set(name, procedure);
    return procedure;
  }
}
