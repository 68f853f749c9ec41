import { BatchError, isRowRefusal } from "../../client/batch-error.ts";
import type { Table } from "../../client/table.ts";
import type { Change, Operation, WriteOptions } from "../../client/types.ts";
import { EMPTY } from "../../model/bytes.ts";
import type { Cell } from "../../model/cell.ts";
import { MAX_ROW_BYTES } from "../../model/limits.ts";
import { colonOf, splitColumn, splitColumnOrFamily } from "../columns.ts";
import { binary, bool, i64, list, longList, struct, type Type, type Value } from "./declarations.ts";
import { type Context, checkAttributes, given, illegalArgument, type Method, method, tableOf } from "./method.ts";
import { Attributes as attributes, BatchMutation, Mutation, TAppend, TCell, TIncrement } from "./structs.ts";

type Batch = Value<typeof BatchMutation>;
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

/** A larger batch is written in parts, so that it takes little more memory than its message and holds up no one. */
const CELLS_PER_PART = 2000;

// The types of the parameters, under their names, so that a method's struct reads as its signature.
const [table, row, column, timestamp] = [binary, binary, binary, i64];
const [mutations, batches] = [list(Mutation), longList(BatchMutation)];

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

function cellOf(name: Buffer, value: Buffer = EMPTY): Pick<Cell, "family" | "qualifier" | "value"> {
  const { family, qualifier } = splitColumn(name);
  return { family, qualifier, value };
}

const isDelete = (mutation: Value<typeof Mutation> | undefined): boolean => mutation?.isDelete === true;

/** One change for each run of puts or of deletes, so that they take effect in the order given. */
function changesOf(all: Mutations, options: WriteOptions): Change[] {
  const runs: Value<typeof Mutation>[][] = [];
  for (const mutation of all) {
    const run = runs.at(-1);
    if (run && isDelete(run[0]) === isDelete(mutation)) run.push(mutation);
    else runs.push([mutation]);
  }
  return runs.map((run) => {
    const durability = run.every(({ writeToWAL }) => writeToWAL === false) ? "SKIP_WAL" : "USE_DEFAULT";
    if (isDelete(run[0])) {
      const columns = run.map((each) => given(each.column, "column"));
      return { type: "delete", columns, timestamp: options.timestamp, durability };
    }
    const cells = run.map((each) => cellOf(given(each.column, "column"), each.value));
    return { type: "put", cells, ...options, durability };
  });
}

/** As in HBase, the deletes of this call come before its puts. Here they are also atomic with them. */
const mutateRow = (parameters: Type<Write & { mutations?: Mutations }>): Method =>
  method(
    parameters,
    undefined,
    async (context, write) => {
      const key = rowOf(write);
      const deletesFirst = write.mutations?.toSorted((a, b) => Number(isDelete(b)) - Number(isDelete(a)));
      const changes = changesOf(deletesFirst ?? [], optionsOf(write));
      if (changes.length > 0) await tableOf(context, write.table).mutateRow(key, changes);
    },
    "IllegalArgument",
  );

/** What HBase refuses before it writes any row of a batch. */
function checkBatch(batch: Batch): void {
  rowOf(batch);
  for (const mutation of batch.mutations ?? []) {
    const name = given(mutation.column, "column");
    if (!isDelete(mutation)) colonOf(name);
  }
}

function* partsOf(batches: Iterable<Batch>, options: WriteOptions): Generator<Operation[]> {
  let part: Operation[] = [];
  let cells = 0;
  for (const batch of batches) {
    const { mutations = [] } = batch;
    for (const change of changesOf(mutations, options)) part.push(Object.assign(change, { row: rowOf(batch) }));
    cells += mutations.length;
    if (cells < CELLS_PER_PART) continue;
    yield part;
    part = [];
    cells = 0;
  }
  if (part.length > 0) yield part;
}

/** As in HBase, a row that its region refuses fails the call, but does not keep the other rows from being written. */
async function writeInParts(table: Table, batches: Iterable<Batch>, options: WriteOptions): Promise<void> {
  for (const batch of batches) checkBatch(batch);
  let refusal: BatchError | undefined;
  for (const part of partsOf(batches, options)) {
    try {
      await table.batch(part);
    } catch (error) {
      if (!(error instanceof BatchError && isRowRefusal(error))) throw error;
      refusal ??= error;
    }
  }
  if (refusal) throw refusal;
}

const mutateRows = (parameters: Type<Write & { batches?: Iterable<Batch> }>): Method =>
  method(
    parameters,
    undefined,
    (context, write) => writeInParts(tableOf(context, write.table), write.batches ?? [], optionsOf(write)),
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
    const cells = columns.map((name, index) => cellOf(name, values[index]));
    return (await tableOf(context, change.table).append(rowOf(change), cells)).cells;
  }),

  checkAndPut: method(
    struct({ table, row, column, value: binary, mutation: Mutation, attributes }, [1, 2, 3, 5, 6, 7]),
    bool,
    async (context, write) => {
      const check = { column: given(write.column, "column"), value: write.value ?? null };
      const changes = changesOf([given(write.mutation, "mutation")], optionsOf(write));
      return (await tableOf(context, write.table).checkAndMutate(rowOf(write), check, changes)).success;
    },
    "IllegalArgument",
  ),
};
