import type { BufferedWriter, WriterOptions } from "../client/buffered-writer.ts";
import { type Configuration, countSetting } from "../client/site-configuration.ts";
import type { Write } from "../client/types.ts";
import { badRequest, HBaseError } from "../model/errors.ts";
import { parseTableName } from "../model/table-name.ts";
import { configurationOf, JobConnection, type JobOptions, tableOf } from "./job.ts";

const OUTPUT_PREFIX = "hbase.mapred.output.";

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
  readonly #connection: JobConnection;
  readonly #openWriters = new Set<BufferedWriter>();

  constructor(options: JobOptions) {
    const configuration = outputSide(configurationOf(options));
    this.#table = parseTableName(tableOf(options, configuration, "hbase.mapred.outputtable"));
    this.#bufferBytes = countSetting(configuration, "hbase.client.write.buffer");
    this.#connection = new JobConnection(options, configuration);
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
      write: (record) =>
        record.type === "put" || record.type === "delete"
          ? writer.write(record)
          : Promise.reject(badRequest("Pass a put or a delete")),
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
}

/** A job can write to another cluster than it reads: keys under the output prefix override the plain ones. */
function outputSide(configuration: Configuration): Configuration {
  const overrides = Object.entries(configuration)
    .filter(([key]) => key.startsWith(OUTPUT_PREFIX))
    .map(([key, value]) => [key.slice(OUTPUT_PREFIX.length), value] as const);
  const { quorum, "quorum.port": quorumPort, ...others } = Object.fromEntries(overrides);
  // A cluster key is `hosts:port:/parent`, where each host may have a port of its own instead.
  const [, hosts, port = quorumPort, parent] = /^(.+?)(?::(\d+))?(?::(\/.*))?$/.exec(quorum ?? "") ?? [];
  const address = {
    "hbase.client.zookeeper.quorum": hosts,
    "hbase.client.registry.impl": hosts && "ZKConnectionRegistry",
    "hbase.zookeeper.property.clientPort": port,
    "zookeeper.znode.parent": parent,
  };
  return { ...configuration, ...others, ...Object.fromEntries(Object.entries(address).filter(([, value]) => value)) };
}
