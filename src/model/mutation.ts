import type { TimeRange } from "./cell.ts";
import type { Comparator, CompareOp, Filter } from "./filter.ts";
import type { KeyValue } from "./key-value.ts";

/** In the order of their numbers on the wire. */
export const MUTATION_KINDS = ["append", "increment", "put", "delete"] as const;
type MutationKind = (typeof MUTATION_KINDS)[number];

/** In the order of their numbers on the wire. */
export const DURABILITIES = ["USE_DEFAULT", "SKIP_WAL", "ASYNC_WAL", "SYNC_WAL", "FSYNC_WAL"] as const;
export type MutationDurability = (typeof DURABILITIES)[number];

export const readsFirst = (kind: MutationKind | undefined): boolean => kind === "increment" || kind === "append";

/** A change to one row. */
export interface Mutation {
  readonly kind: MutationKind;
  readonly row: Buffer;
  /** Puts, or in a delete markers. An increment's values are the amounts. A delete without cells takes the row. */
  readonly cells: readonly KeyValue[];
  /** Up to when a delete without cells reaches. */
  readonly timestamp: bigint;
  readonly durability: MutationDurability;
  /** How long the cells live, whatever their family says. */
  readonly ttlMs?: bigint | undefined;
  /** Where an increment or append looks for the present value. */
  readonly timeRange: TimeRange;
  /** Whether an increment or append answers with the new cells. */
  readonly returnResults: boolean;
  /** With the connection's nonce group, marks the retries of a write that must apply only once. */
  readonly nonce?: bigint | undefined;
}

/** What must hold for a conditional mutation to apply. A column condition tests `supplied OP stored`. */
export type Condition = { readonly row: Buffer; readonly timeRange: TimeRange } & (
  | { readonly filter: Filter }
  | { readonly family: Buffer; readonly qualifier: Buffer; readonly op: CompareOp; readonly comparator: Comparator }
);
