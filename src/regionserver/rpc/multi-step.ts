import { EMPTY } from "../../model/bytes.ts";
import type { CellRun } from "../../model/cell-run.ts";
import { badRequest, unsupported } from "../../model/errors.ts";
import { MUTATION_KINDS, type Mutation, readsFirst } from "../../model/mutation.ts";
import type { Decoded } from "../../model/protobuf.ts";
import type { CellBlockReader } from "../../protocol/cell-block.ts";
import type * as pb from "../../protocol/messages/client.ts";
import type { Caller } from "../read/scan-page.ts";
import { takeMutation } from "./take-mutation.ts";

/** One action of a Multi call, on its way from received to answered. */
export class Step {
  cells: CellRun | undefined;
  error: unknown;
  private readonly blockCells: CellBlockReader | undefined;

  /** Takes its share of the cell block at once, so that an action which fails cannot shift the cells of the next. */
  constructor(
    readonly action: Decoded<typeof pb.Action>,
    block: CellBlockReader,
  ) {
    this.blockCells = action.mutation && block.skip(action.mutation.associatedCellCount ?? 0);
    if (action.serviceCall) this.error = unsupported("coprocessor calls");
    else if (!action.mutation && !action.get) this.error = badRequest("an action holds neither a get nor a mutation");
  }

  get row(): Buffer {
    return (this.action.mutation ?? this.action.get)?.row ?? EMPTY;
  }

  get isWrite(): boolean {
    return this.action.mutation !== undefined;
  }

  get readsFirst(): boolean {
    const { mutation } = this.action;
    return readsFirst(mutation && MUTATION_KINDS[mutation.mutateType ?? 0]);
  }

  /** Decoded only when its turn comes. The cells of a whole batch would live long enough to burden the collector. */
  takeMutation(caller: Caller): Mutation | Promise<Mutation> {
    const { mutation } = this.action;
    if (!mutation || !this.blockCells) throw this.error ?? badRequest("an atomic action cannot hold a get");
    return takeMutation(mutation, this.blockCells, caller);
  }
}

/**
 * HBase holds puts and deletes back until an increment, an append or the batch's end, so the gets in between do not
 * see them. Its API promises no order, but programs have been written against this one.
 */
export function inRunningOrder(steps: Step[]): Step[] {
  const ordered: Step[] = [];
  let held: Step[] = [];
  const release = (): void => {
    for (const step of held) ordered.push(step);
    held = [];
  };
  for (const step of steps) {
    if (!step.isWrite) ordered.push(step);
    else held.push(step);
    if (step.readsFirst) release();
  }
  release();
  return ordered;
}
