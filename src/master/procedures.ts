import { finishesWithin } from "../model/timing.ts";

/** 1.x clients do not poll for some operations, so a call waits this long before it leaves them to. */
const REPLY_WITHIN_MS = 30_000;
const KEPT_PROCEDURES = 10_000;

type Outcome = { state: "running" } | { state: "finished"; error?: unknown };

interface Procedure {
  readonly id: bigint;
  readonly nonce: string | undefined;
  readonly done: Promise<void>;
  outcome: Outcome;
}

/** Gives operations the ids by which clients poll them, and runs one only once however often its call is retried. */
export class Procedures {
  private readonly byId = new Map<bigint, Procedure>();
  private readonly byNonce = new Map<string, Procedure>();
  private lastId: bigint;

  /** The term is the high half of each id, so no two masters give the same one. */
  constructor(term: number) {
    this.lastId = BigInt(term) << 32n;
  }

  /** Resolves when the operation has finished, or has run for long. A failure by then is thrown. */
  async run(nonce: string | undefined, operation: () => Promise<void>): Promise<bigint> {
    const retried = nonce === undefined ? undefined : this.byNonce.get(nonce);
    const procedure = retried ?? this.start(nonce, operation);
    await finishesWithin(procedure.done, REPLY_WITHIN_MS);
    return procedure.id;
  }

  /** Undefined for one of an earlier master. Its client then looks at the table's state. */
  outcomeOf(id: bigint): Outcome | undefined {
    return this.byId.get(id)?.outcome;
  }

  private start(nonce: string | undefined, operation: () => Promise<void>): Procedure {
    const procedure: Procedure = { id: ++this.lastId, nonce, done: operation(), outcome: { state: "running" } };
    const finish = (error?: unknown): void => {
      procedure.outcome = { state: "finished", error };
    };
    procedure.done.then(() => finish(), finish);
    this.byId.set(procedure.id, procedure);
    if (nonce !== undefined) this.byNonce.set(nonce, procedure);
    for (const oldest of this.byId.values()) {
      if (this.byId.size <= KEPT_PROCEDURES) break;
      this.byId.delete(oldest.id);
      if (oldest.nonce !== undefined) this.byNonce.delete(oldest.nonce);
    }
    return procedure;
  }
}
