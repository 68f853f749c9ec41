import type { Table } from "../../client/table.ts";
import type { Change, WriteOptions } from "../../client/types.ts";
import { EMPTY } from "../../model/bytes.ts";
import type { Cell } from "../../model/cell.ts";
import { MAX_ROW_BYTES } from "../../model/limits.ts";
import { type Column, ColumnSplitter, splitColumn, splitColumnOrFamily } from "../columns.ts";
import { inSlices, LIGHT_WORK, mapped, Pace, type Sliced } from "../pace.ts";
import { type RowWrite, writeMany } from "../write-many.ts";
import { binary, bool, i64, list, longList, struct, type Type, type Value } from "./declarations.ts";
import { type Context, checkAttributes, given, illegalArgument, type Method, method, tableOf } from "./method.ts";
import {
  Attributes as attributes,
  BatchMutation,
  Mutation,
  Mutations as mutations,
  TAppend,
  TCell,
  TIncrement,
} from "./structs.ts";

type Batches = Value<typeof batches>;
type Mutations = readonly Value<typeof Mutation>[];

/** The parameters that most writes share. */
interface Write {
  table?: Buffer;
  row?: Buffer;
  timestamp?: bigint;
  attributes?: Value<typeof attributes>;
}

/** The attribute that Java's `Mutation.setTTL` sets: eight bytes of milliseconds. */
const TTL_ATTRIBUTE = "_ttl";

// The types of the parameters, under their names, so that a method's struct reads as its signature.
const [table, row, column, timestamp] = [binary, binary, binary, i64];
const batches = longList(BatchMutation);

function rowOf({ row = EMPTY }: { row?: Buffer }): Buffer {
  if (row.length === 0) throw illegalArgument("Row length is 0");
  if (row.length > MAX_ROW_BYTES) throw illegalArgument(`Row length ${row.length} is > ${MAX_ROW_BYTES}`);
  return row;
}

function optionsOf(write: Write): WriteOptions {
  if ((write.timestamp ?? 0n) < 0n) throw illegalArgument(`Timestamp cannot be negative. ts=${write.timestamp}`);
  checkAttributes(write.attributes, TTL_ATTRIBUTE);
  const ttl = write.attributes?.find(([name]) => name.toString() === TTL_ATTRIBUTE)?.[1];
  if (ttl && ttl.length !== 8) throw illegalArgument(`The attribute ${TTL_ATTRIBUTE} must have 8 bytes`);
  return { timestamp: write.timestamp, ttlMs: ttl && Number(ttl.readBigInt64BE()) };
}

function cellOf({ family, qualifier }: Column, value: Buffer = EMPTY): Pick<Cell, "family" | "qualifier" | "value"> {
  return { family, qualifier, value };
}

/** What the rows of one call share. */
interface Work {
  readonly pace: Pace;
  readonly splitter: ColumnSplitter;
}

const newWork = (): Work => ({ pace: new Pace(), splitter: new ColumnSplitter() });

const isDelete = (mutation: Value<typeof Mutation> | undefined): boolean => mutation?.isDelete === true;

function* changeOf(run: Mutations, options: WriteOptions, { pace, splitter }: Work): Sliced<Change> {
  const durability = run.every(({ writeToWAL }) => writeToWAL === false) ? "SKIP_WAL" : "USE_DEFAULT";
  if (isDelete(run[0])) {
    const columns = yield* mapped(run, (each) => given(each.column, "column"), pace);
    return { type: "delete", columns, timestamp: options.timestamp, durability };
  }
  const cells = [];
  for (const { column, value } of run) {
    cells.push(cellOf(splitter.split(given(column, "column"), cells.length), value));
    if (pace.isDueAfter(LIGHT_WORK)) yield;
  }
  return { type: "put", cells, timestamp: options.timestamp, ttlMs: options.ttlMs, durability };
}

/** One change for each run of puts or of deletes, so that they take effect in the order given. */
function* changesOf(all: Mutations, options: WriteOptions, work = newWork()): Sliced<Change[]> {
  const changes: Change[] = [];
  for (let start = 0, end = 1; end <= all.length; end++) {
    if (end < all.length && isDelete(all[end]) === isDelete(all[start])) continue;
    changes.push(yield* changeOf(all.slice(start, end), options, work));
    start = end;
  }
  return changes;
}

/** As in HBase, the deletes of this call come before its puts. Here they are also atomic with them. */
const mutateRow = (parameters: Type<Write & { mutations?: Mutations }>): Method =>
  method(
    parameters,
    undefined,
    async (context, write) => {
      const key = rowOf(write);
      const { mutations = [] } = write;
      const deletesFirst = mutations.filter(isDelete).concat(mutations.filter((each) => !isDelete(each)));
      const changes = await inSlices(changesOf(deletesFirst, optionsOf(write)));
      if (changes.length > 0) await tableOf(context, write.table).changeInSlices(key, changes);
    },
    "IllegalArgument",
  );

/** What HBase refuses before it writes any row of a batch. */
function* checkBatches(batches: Batches): Sliced<void> {
  const { pace, splitter } = newWork();
  for (const batch of batches) {
    if (batch === undefined || pace.isDueAfter(LIGHT_WORK)) yield;
    if (batch === undefined) continue;
    rowOf(batch);
    let place = 0;
    for (const mutation of batch.mutations ?? []) {
      const name = given(mutation.column, "column");
      if (!isDelete(mutation)) splitter.split(name, place++);
      if (pace.isDueAfter(LIGHT_WORK)) yield;
    }
  }
}

function* writesOf(batches: Batches, options: WriteOptions): Generator<RowWrite | undefined> {
  const work = newWork();
  for (const batch of batches) {
    if (batch === undefined) {
      yield;
      continue;
    }
    const { mutations = [] } = batch;
    const row = rowOf(batch);
    const changes = yield* changesOf(mutations, options, work);
    yield {
      operations: changes.map((change) => Object.assign(change, { row })),
      cells: mutations.length,
      bytes: mutations.reduce(
        (sum, { column = EMPTY, value = EMPTY }) => sum + row.length + column.length + value.length,
        0,
      ),
    };
  }
}

async function writeBatches(table: Table, batches: Batches, options: WriteOptions): Promise<void> {
  await inSlices(checkBatches(batches));
  await writeMany(table, writesOf(batches, options));
}

const mutateRows = (parameters: Type<Write & { batches?: Batches }>): Method =>
  method(
    parameters,
    undefined,
    (context, write) => writeBatches(tableOf(context, write.table), write.batches ?? [], optionsOf(write)),
    "IllegalArgument",
  );

const deleteAll = (parameters: Type<Write & { column?: Buffer }>, what: "column" | "row"): Method =>
  method(parameters, undefined, (context, write) => {
    const columns = what === "row" ? undefined : [given(write.column, "column")];
    return tableOf(context, write.table).delete(rowOf(write), columns, { timestamp: optionsOf(write).timestamp });
  });

async function increment(context: Context, change: Value<typeof TIncrement>): Promise<bigint> {
  const counter = splitColumnOrFamily(given(change.column, "column"));
  const updated = await tableOf(context, change.table).increment(rowOf(change), [
    { ...counter, value: change.amount ?? 0n },
  ]);
  return updated.counter(counter) as bigint;
}

export const WRITE_METHODS: Record<string, Method> = {
  mutateRow: mutateRow(struct({ table, row, mutations, attributes })),
  mutateRowTs: mutateRow(struct({ table, row, mutations, timestamp, attributes })),
  mutateRows: mutateRows(struct({ table, batches, attributes })),
  mutateRowsTs: mutateRows(struct({ table, batches, timestamp, attributes })),

  deleteAll: deleteAll(struct({ table, row, column, attributes }), "column"),
  deleteAllTs: deleteAll(struct({ table, row, column, timestamp, attributes }), "column"),
  deleteAllRow: deleteAll(struct({ table, row, attributes }), "row"),
  deleteAllRowTs: deleteAll(struct({ table, row, timestamp, attributes }), "row"),

  atomicIncrement: method(TIncrement, i64, increment, "IllegalArgument"),
  increment: method(struct({ change: TIncrement }), undefined, (context, { change = {} }) =>
    increment(context, change),
  ),
  incrementRows: method(struct({ changes: list(TIncrement) }), undefined, async (context, { changes = [] }) => {
    for (const change of changes) await increment(context, change);
  }),

  append: method(struct({ change: TAppend }), list(TCell), async (context, { change = {} }) => {
    const { columns = [], values = [] } = change;
    if (columns.length !== values.length) throw illegalArgument("An append needs as many values as columns");
    const cells = await inSlices(
      mapped(columns.entries(), ([index, name]) => cellOf(splitColumn(name), values[index])),
    );
    const { row } = await tableOf(context, change.table).changeInSlices(rowOf(change), [{ type: "append", cells }]);
    return row.views;
  }),

  checkAndPut: method(
    struct({ table, row, column, value: binary, mutation: Mutation, attributes }, [1, 2, 3, 5, 6, 7]),
    bool,
    async (context, write) => {
      const check = { column: given(write.column, "column"), value: write.value ?? null };
      const changes = await inSlices(changesOf([given(write.mutation, "mutation")], optionsOf(write)));
      return (await tableOf(context, write.table).checkAndMutate(rowOf(write), check, changes)).success;
    },
    "IllegalArgument",
  ),
};
