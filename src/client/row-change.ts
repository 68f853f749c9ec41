import { badRequest, HBaseError } from "../model/errors.ts";
import type { KeyValue } from "../model/key-value.ts";
import type { Condition, Mutation } from "../model/mutation.ts";
import { ClientService } from "../protocol/messages/client.ts";
import { encodeCondition, encodeMutation } from "../protocol/mutation-codec.ts";
import { type Cluster, specifierOf } from "./cluster.ts";
import { isUnanswered } from "./deadline.ts";
import { cellBlockOf, decodeException } from "./multi.ts";
import type { Place } from "./region-cache.ts";
import { cellsOfResult } from "./row.ts";
import type { CallOptions } from "./types.ts";
import { NONCE_GROUP, newNonce } from "./writes.ts";

export interface Outcome {
  /** Whether the condition held, if there was one. */
  readonly processed: boolean | undefined;
  /** The new values of any increments and appends. */
  readonly cells: KeyValue[];
}

/** Mutations of one row that apply all at once, and only if the condition holds. */
export class RowChange {
  private readonly first: Mutation;

  constructor(
    private readonly cluster: Cluster,
    private readonly mutations: readonly Mutation[],
    private readonly condition?: Condition,
  ) {
    const [first] = mutations;
    if (first === undefined) throw badRequest("No changes to make");
    this.first = first;
  }

  async apply(table: string, options: CallOptions): Promise<Outcome> {
    // The mutations are one operation to the server, so they share a nonce, in every attempt.
    const nonce = this.condition || this.mutations.some((mutation) => mutation.nonce) ? newNonce() : undefined;
    const isSingle = this.mutations.length === 1;
    let lostReply: unknown;
    const outcome = await this.cluster.atRegion(table, this.first.row, options, async (place, timeoutMs) => {
      try {
        return await (isSingle ? this.sendOne(place, nonce, timeoutMs) : this.sendAll(place, nonce, timeoutMs));
      } catch (error) {
        if (isUnanswered(error)) lostReply = error;
        throw error;
      }
    });
    // Apache HBase looks at the condition before the nonce.
    if (this.condition && lostReply && !outcome.processed) {
      const message =
        "The check failed on a retry, perhaps because the first attempt, whose reply was lost, made the change";
      throw new HBaseError("UnknownOutcomeException", message, { cause: lostReply });
    }
    return outcome;
  }

  private async sendOne(place: Place, nonce: bigint | undefined, timeoutMs: number): Promise<Outcome> {
    const { first: mutation, condition } = this;
    const request = {
      region: specifierOf(place),
      mutation: encodeMutation({ ...mutation, nonce }),
      condition: condition && encodeCondition(condition),
      nonceGroup: nonce && NONCE_GROUP,
    };
    const options = { timeoutMs, cells: mutation.cells };
    const { response, cells } = await this.cluster.pool.call(place.server, ClientService.Mutate, request, options);
    return { processed: response.processed, cells: cellsOfResult(response.result, cells) };
  }

  private async sendAll(place: Place, nonce: bigint | undefined, timeoutMs: number): Promise<Outcome> {
    const { mutations, condition } = this;
    const regionAction = {
      region: specifierOf(place),
      atomic: true,
      action: mutations.map((mutation, index) => ({
        index,
        mutation: encodeMutation({ ...mutation, nonce }),
      })),
      condition: condition && encodeCondition(condition),
    };
    const request = { regionAction: [regionAction], nonceGroup: NONCE_GROUP };
    const options = { timeoutMs, cells: cellBlockOf(mutations) };
    const { response, cells } = await this.cluster.pool.call(place.server, ClientService.Multi, request, options);
    const { exception, processed = response.processed, resultOrException = [] } = response.regionActionResult[0] ?? {};
    const failure = exception ?? resultOrException.find((entry) => entry.exception)?.exception;
    if (failure) throw decodeException(failure);
    return { processed, cells: resultOrException.flatMap(({ result }) => cellsOfResult(result, cells)) };
  }
}
