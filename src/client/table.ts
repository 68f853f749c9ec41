import type { Bytes } from "../model/bytes.ts";
import type { Condition } from "../model/mutation.ts";
import type { Get } from "../model/query.ts";
import { ClientService } from "../protocol/messages/client.ts";
import { encodeGet } from "../protocol/query-codec.ts";
import type { Reply } from "../protocol/rpc-connection.ts";
import { CALL_OPTIONS, checkList, checkOptions, toRowKey } from "./arguments.ts";
import { BatchError } from "./batch-error.ts";
import { BufferedWriter, type WriterOptions } from "./buffered-writer.ts";
import { type Cluster, specifierOf } from "./cluster.ts";
import { type Action, actionOf, Multi, toAction, toGetActions } from "./multi.ts";
import { toGet } from "./reads.ts";
import { cellsOfResult, Row, rowOf } from "./row.ts";
import { type Outcome, RowChange } from "./row-change.ts";
import { Scanner } from "./scanner.ts";
import { toMutationsInSlices } from "./sliced-writes.ts";
import type {
  CallOptions,
  Cells,
  Change,
  Check,
  DeleteOptions,
  DeleteTarget,
  Operation,
  Read,
  ReadOptions,
  ScanOptions,
  UpdateOptions,
  Write,
  WriteOptions,
} from "./types.ts";
import { toCondition, toMutation } from "./writes.ts";

export interface CheckResult {
  /** Whether the check held, and so the changes were made. */
  readonly success: boolean;
  /** The new values of any increments and appends. */
  readonly row: Row | undefined;
}

/** The data calls of one table. It holds nothing, so there is nothing to close. */
export class Table {
  readonly name: string;
  readonly #cluster: Cluster;

  /** @internal */
  constructor(cluster: Cluster, name: string) {
    this.#cluster = cluster;
    this.name = name;
  }

  /** Undefined if the row has no cell that the options select. */
  async get(row: Bytes, options: ReadOptions & CallOptions = {}): Promise<Row | undefined> {
    const { response, cells } = await this.#read(toGet(row, options), options);
    return rowOf(cellsOfResult(response.result, cells));
  }

  async exists(row: Bytes, options: ReadOptions & CallOptions = {}): Promise<boolean> {
    const { response } = await this.#read(toGet(row, options, true), options);
    return response.result?.exists ?? false;
  }

  /** Reads many rows in a few calls, and answers in their order. */
  async getMany(rows: readonly Bytes[], options: ReadOptions & CallOptions = {}): Promise<(Row | undefined)[]> {
    checkList(rows, "The rows");
    const reads = rows.map((row) => ({ row, options }));
    return this.readEach(reads, options);
  }

  scan(options: ScanOptions & CallOptions = {}): Scanner {
    return new Scanner(this.#cluster, this.name, options);
  }

  async put(row: Bytes, cells: Cells, options: WriteOptions & CallOptions = {}): Promise<void> {
    await this.#change(row, [{ ...options, type: "put", cells }], options);
  }

  /** Deletes some columns or families, or without them the whole row. */
  async delete(
    row: Bytes,
    columns?: readonly DeleteTarget[],
    options: DeleteOptions & CallOptions = {},
  ): Promise<void> {
    await this.#change(row, [{ ...options, type: "delete", columns }], options);
  }

  /** Adds to counters and returns their new values. A retry never counts twice. */
  async increment(
    row: Bytes,
    amounts: Cells<bigint | number>,
    options: UpdateOptions & CallOptions = {},
  ): Promise<Row> {
    const { cells } = await this.#change(row, [{ ...options, type: "increment", cells: amounts }], options);
    return new Row(toRowKey(row), cells);
  }

  /** Adds bytes to the end of values and returns the new values. A retry never appends twice. */
  async append(row: Bytes, suffixes: Cells, options: UpdateOptions & CallOptions = {}): Promise<Row> {
    const { cells } = await this.#change(row, [{ ...options, type: "append", cells: suffixes }], options);
    return new Row(toRowKey(row), cells);
  }

  /** Makes several changes to one row all at once, and returns the new values of any increments and appends. */
  async mutateRow(row: Bytes, changes: readonly Change[], options: CallOptions = {}): Promise<Row | undefined> {
    checkList(changes, "The changes");
    checkOptions(options, CALL_OPTIONS, "mutateRow");
    return rowOf((await this.#change(row, changes, options)).cells);
  }

  /** Makes the changes only if the check holds, with no other write in between. */
  async checkAndMutate(
    row: Bytes,
    check: Check,
    changes: Change | readonly Change[],
    options: CallOptions = {},
  ): Promise<CheckResult> {
    checkOptions(options, CALL_OPTIONS, "checkAndMutate");
    const condition = toCondition(toRowKey(row), check);
    const { processed = false, cells } = await this.#change(row, [changes].flat(), options, condition);
    return { success: processed, row: rowOf(cells) };
  }

  /**
   * Carries out operations on any rows, each by itself. Returns for each the row that it read or updated, if any.
   * If some fail, the rest still run, and a BatchError says which.
   */
  async batch(operations: readonly Operation[], options: CallOptions = {}): Promise<(Row | undefined)[]> {
    checkList(operations, "The operations");
    checkOptions(options, CALL_OPTIONS, "batch");
    return this.#batch(operations.map(toAction), (index) => operations[index] as Operation, options);
  }

  /** The fast way to write many rows. */
  writer(options: WriterOptions = {}): BufferedWriter {
    return new BufferedWriter(this.#cluster, this.name, options);
  }

  /** @internal `mutateRow`, or with a check `checkAndMutate`, for arguments that stay unchanged until it ends. */
  async changeInSlices(
    row: Buffer,
    changes: readonly Change[],
    check?: Check,
  ): Promise<{ success: boolean; row: Row }> {
    const condition = check && toCondition(toRowKey(row), check);
    const mutations = await toMutationsInSlices(changes.map((change) => ({ ...change, row })));
    const { processed = false, cells } = await new RowChange(this.#cluster, mutations, condition).apply(this.name, {});
    return { success: processed || !check, row: new Row(row, cells) };
  }

  /** @internal `batch`, on the same terms. */
  async writeInSlices(writes: readonly Write[]): Promise<void> {
    await this.#batch((await toMutationsInSlices(writes)).map(actionOf), (index) => writes[index] as Write, {});
  }

  /** @internal `getMany`, with options for each row. */
  readEach(reads: readonly Read[], options: CallOptions = {}): Promise<(Row | undefined)[]> {
    const operationAt = (index: number): Operation => {
      const read = reads[index] as Read;
      return { ...read.options, type: "get", row: read.row };
    };
    return this.#batch(toGetActions(reads), operationAt, options);
  }

  async #batch(
    actions: Action[],
    operationAt: (index: number) => Operation,
    options: CallOptions,
  ): Promise<(Row | undefined)[]> {
    await new Multi(this.#cluster, this.name, this.#cluster.deadline(options)).run(actions);
    const results = actions.map(({ result }) => result);
    if (!actions.some(({ error }) => error)) return results;
    const failures = actions.flatMap(({ error }, index) =>
      error ? [{ index, operation: operationAt(index), error }] : [],
    );
    throw new BatchError(failures, results);
  }

  #read(get: Get, options: CallOptions): Promise<Reply<typeof ClientService.Get>> {
    const encoded = encodeGet(get);
    return this.#cluster.atRegion(this.name, get.row, options, (place, timeoutMs) => {
      const request = { region: specifierOf(place), get: encoded };
      return this.#cluster.pool.call(place.server, ClientService.Get, request, { timeoutMs });
    });
  }

  #change(row: Bytes, changes: readonly Change[], options: CallOptions, condition?: Condition): Promise<Outcome> {
    const mutations = changes.map((change) => toMutation(row, change));
    return new RowChange(this.#cluster, mutations, condition).apply(this.name, options);
  }
}
