import type { BufferedWriter, WriterOptions } from "../client/buffered-writer.ts";
import { countSetting } from "../client/site-configuration.ts";
import type { Write } from "../client/types.ts";
import { toMutation } from "../client/writes.ts";
import { badRequest, HBaseError } from "../model/errors.ts";
import { parseTableName } from "../model/table-name.ts";
import { configurationOf, JobConnection, type JobOptions, tableOf } from "./job.ts";
import { namesHosts, outputKeysOf, overlay } from "./job-configuration.ts";

const MAX_CELL_SETTING = "hbase.client.keyvalue.maxsize";

/** Only puts and deletes, since a task that is run again must do no harm. */
type OutputRecord = Extract<Write, { type: "put" | "delete" }>;

/** A buffered writer. Every failed write is thrown in a BatchError, at the latest by `close`, or given to `onFailure`. */
export interface RecordWriter {
  write(record: OutputRecord): Promise<void>;
  flush(): Promise<void>;
  close(): Promise<void>;
}

/** Writes puts and deletes to a table, with one writer for each task. */
export class TableOutputFormat {
  readonly #table: string;
  readonly #bufferBytes: number | undefined;
  readonly #maxCellBytes: number | undefined;
  readonly #connection: JobConnection;
  readonly #openWriters = new Set<BufferedWriter>();

  constructor(options: JobOptions) {
    const bothSides = configurationOf(options);
    const outputKeys = outputKeysOf(bothSides);
    const configuration = overlay(bothSides, outputKeys);
    this.#table = parseTableName(tableOf(options, configuration, "hbase.mapred.outputtable"));
    this.#bufferBytes = countSetting(configuration, "hbase.client.write.buffer");
    this.#maxCellBytes = countSetting(configuration, MAX_CELL_SETTING);
    this.#connection = new JobConnection(options, configuration, namesHosts(outputKeys));
  }

  /** Fails unless the table exists and is enabled. */
  async checkOutputSpecs(): Promise<void> {
    const { admin } = await this.#connection.client();
    if ((await admin.tableState(this.#table)) !== "enabled") {
      throw new HBaseError("TableNotEnabledException", `${this.#table} is disabled.`);
    }
  }

  async getRecordWriter(options: WriterOptions = {}): Promise<RecordWriter> {
    await this.checkOutputSpecs();
    const client = await this.#connection.client();
    const writer = client.table(this.#table).writer({ bufferBytes: this.#bufferBytes, ...options });
    this.#openWriters.add(writer);
    return {
      write: async (record) => {
        this.#check(record);
        await writer.write(record);
      },
      flush: () => writer.flush(),
      close: () => writer.close().finally(() => this.#openWriters.delete(writer)),
    };
  }

  /** Closes the writers that are still open, and then the format's own connection, if it made one. */
  async close(): Promise<void> {
    const outcomes = await Promise.allSettled([...this.#openWriters].map((writer) => writer.close()));
    this.#openWriters.clear();
    await this.#connection.close();
    const errors = outcomes.flatMap((outcome) => (outcome.status === "rejected" ? [outcome.reason] : []));
    if (errors.length > 0) throw errors.length === 1 ? errors[0] : new AggregateError(errors, "Several writers failed");
  }

  #check(record: OutputRecord): void {
    if (record.type !== "put" && record.type !== "delete") throw badRequest("Pass a put or a delete");
    const limit = this.#maxCellBytes;
    if (
      record.type === "put" &&
      limit &&
      toMutation(record.row, record).cells.some((cell) => cell.byteLength > limit)
    ) {
      throw badRequest(`A cell has more than the ${limit} bytes that ${MAX_CELL_SETTING} allows`);
    }
  }
}
