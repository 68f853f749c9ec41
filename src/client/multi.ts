import { badRequest, HBaseError } from "../model/errors.ts";
import type { KeyValue } from "../model/key-value.ts";
import type { Mutation } from "../model/mutation.ts";
import type { Decoded, Encodable } from "../model/protobuf.ts";
import { formatAddress, type ServerName } from "../model/server-name.ts";
import { fromJavaException } from "../protocol/exceptions.ts";
import { ClientService, type Action as WireAction } from "../protocol/messages/client.ts";
import type { NameBytesPair } from "../protocol/messages/common.ts";
import { encodeMutation } from "../protocol/mutation-codec.ts";
import { encodeGet } from "../protocol/query-codec.ts";
import { toRowKey } from "./arguments.ts";
import { type Cluster, specifierOf } from "./cluster.ts";
import { type Deadline, isRetriable } from "./deadline.ts";
import { toGet } from "./reads.ts";
import type { Place } from "./region-cache.ts";
import { cellsOfResult, type Row, rowOf } from "./row.ts";
import type { Operation, Read } from "./types.ts";
import { NONCE_GROUP, newNonce, toMutation } from "./writes.ts";

/** A larger batch goes to each server in several calls, one after the other. */
const MAX_CALL_BYTES = 4 * 1024 * 1024;
const MAX_CALL_ACTIONS = 5000;
const ACTION_OVERHEAD_BYTES = 32;

const MOVED_MEANWHILE = new HBaseError("NotServingRegionException", "The region moved while others were looked up");

type WireGet = ReturnType<typeof encodeGet>;

/** One operation of a batch, ready to send, and in the end its outcome. */
export interface Action {
  readonly row: Buffer;
  message: Encodable<typeof WireAction>;
  readonly cells: readonly KeyValue[];
  readonly bytes: number;
  done: boolean;
  result?: Row | undefined;
  /** Why the latest attempt failed. */
  error?: Error | undefined;
}

export function toAction(operation: Operation): Action {
  if (operation.type !== "get") return actionOf(toMutation(operation.row, operation));
  const { type: _, row, ...options } = operation;
  return getAction(encodeGet(toGet(row, options)));
}

/** Neighbours that have the same object for their options share the work of checking and encoding it. */
export function toGetActions(reads: readonly Read[]): Action[] {
  let get: WireGet | undefined;
  return reads.map(({ row, options }, index) => {
    get =
      get && options === reads[index - 1]?.options ? { ...get, row: toRowKey(row) } : encodeGet(toGet(row, options));
    return getAction(get);
  });
}

const getAction = (get: WireGet): Action => newAction(get.row, { get, mutation: undefined }, [], get.row.length);

function newAction(row: Buffer, message: Action["message"], cells: Action["cells"], bytes: number): Action {
  return { row, message, cells, bytes, done: false, result: undefined, error: undefined };
}

export function actionOf(mutation: Mutation): Action {
  const { row, cells } = mutation;
  const bytes = cells.reduce((sum, cell) => sum + cell.byteLength, row.length + ACTION_OVERHEAD_BYTES);
  return newAction(row, { get: undefined, mutation: encodeMutation(mutation) }, cells, bytes);
}

/** `flatMap` takes several times as long. */
export function cellBlockOf(mutations: readonly Pick<Mutation, "cells">[]): KeyValue[] {
  const block: KeyValue[] = [];
  for (const { cells } of mutations) for (const cell of cells) block.push(cell);
  return block;
}

export const decodeException = ({ name, value }: Decoded<typeof NameBytesPair>): HBaseError =>
  fromJavaException(name, value?.toString() ?? "");

/** What one call takes to one server. */
interface Load {
  readonly server: ServerName;
  readonly regions: Map<Place, Action[]>;
  bytes: number;
  count: number;
}

/** Carries out a batch in rounds, each with one call for each server, until every action has a result or an error. */
export class Multi {
  constructor(
    private readonly cluster: Cluster,
    private readonly table: string,
    private readonly deadline: Deadline,
  ) {}

  async run(actions: readonly Action[]): Promise<void> {
    shareNonces(actions);
    for (let waiting = actions; waiting.length > 0; ) {
      const before = waiting;
      try {
        await this.deadline.abortable(() => this.round(before));
        waiting = before.filter(isWaiting);
        if (waiting.length < before.length) this.deadline.renew();
        else await this.deadline.pauseAfter(waiting.find((action) => action.error)?.error);
      } catch (error) {
        this.deadline.throwIfAborted();
        for (const action of before.filter(isWaiting)) Object.assign(action, { done: true, error });
        return;
      }
    }
  }

  private async round(actions: readonly Action[]): Promise<void> {
    const locator = this.cluster.locator(this.table);
    let lookUpError: Error | undefined;
    try {
      for (const { row } of actions) if (!locator.cache.find(row, "at")) await locator.locate(row, "at", this.deadline);
    } catch (error) {
      if (!isRetriable(error)) throw error;
      lookUpError = error as Error;
    }
    // No await from here to the sending: the actions of one row must all see one place, to stay in order.
    const loads = new Map<string, Load>();
    const loadsByPlace = new Map<Place, Load>();
    for (const action of actions) {
      const place = locator.cache.find(action.row, "at");
      action.error = place ? undefined : (lookUpError ?? MOVED_MEANWHILE);
      if (place === undefined) continue;
      let load = loadsByPlace.get(place);
      if (load === undefined) {
        load = loadOf(loads, place.server);
        loadsByPlace.set(place, load);
      }
      addTo(load, place, action);
    }
    await Promise.all([...loads.values()].map((load) => this.send(load)));
  }

  private async send(load: Load): Promise<void> {
    const regions = [...load.regions];
    const sent = ([] as Action[]).concat(...load.regions.values());
    let index = 0;
    const regionAction = regions.map(([place, actions]) => ({
      region: specifierOf(place),
      action: actions.map(({ message }) => ({ index: index++, get: message.get, mutation: message.mutation })),
    }));
    try {
      const { response, cells } = await this.cluster.pool.call(
        load.server,
        ClientService.Multi,
        { regionAction, nonceGroup: NONCE_GROUP },
        { timeoutMs: this.deadline.attemptMs, cells: cellBlockOf(sent) },
      );
      for (const [at, [place, actions]] of regions.entries()) {
        const { exception, resultOrException = [] } = response.regionActionResult[at] ?? {};
        for (const entry of resultOrException) {
          const action = sent[entry.index ?? -1];
          const result = rowOf(cellsOfResult(entry.result, cells));
          if (action && entry.exception) this.fail(place, [action], decodeException(entry.exception));
          else if (action) [action.done, action.result] = [true, result];
        }
        const unanswered = actions.filter((action) => !action.done && !action.error);
        if (unanswered.length > 0) this.fail(place, unanswered, exception ? decodeException(exception) : skipped());
      }
    } catch (error) {
      for (const [place, actions] of regions) this.fail(place, actions.filter(isWaiting), error as Error);
    }
  }

  private fail(place: Place, actions: readonly Action[], error: Error): void {
    this.cluster.reportFailure(place, error);
    const done = !isRetriable(error);
    for (const action of actions) Object.assign(action, { done, error });
  }
}

/**
 * A retry skips the writes that have nonces. If it repeated the others of their rows, a put or a delete would undo the
 * increment that came after it. So in such a row every write gets a nonce.
 */
function shareNonces(actions: readonly Action[]): void {
  const rows = new Set(
    actions.filter(({ message }) => message.mutation?.nonce).map(({ row }) => row.toString("latin1")),
  );
  if (rows.size === 0) return;
  for (const action of actions) {
    const { mutation } = action.message;
    if (!mutation || mutation.nonce || !rows.has(action.row.toString("latin1"))) continue;
    action.message = { mutation: { ...mutation, nonce: newNonce() } };
  }
}

const isWaiting = (action: Action): boolean => !action.done;

const skipped = (): Error => badRequest("The server's reply left out this operation");

function loadOf(loads: Map<string, Load>, server: ServerName): Load {
  const address = formatAddress(server);
  const load = loads.get(address) ?? { server, regions: new Map(), bytes: 0, count: 0 };
  loads.set(address, load);
  return load;
}

/** An action that finds its server's call full waits for a later round, as do all after it, which keeps their order. */
function addTo(load: Load, place: Place, action: Action): void {
  if (load.bytes >= MAX_CALL_BYTES || load.count >= MAX_CALL_ACTIONS) return;
  load.bytes += action.bytes;
  load.count++;
  const actions = load.regions.get(place);
  if (actions) actions.push(action);
  else load.regions.set(place, [action]);
}
