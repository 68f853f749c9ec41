import type { Appender, Files } from "../../files/files.ts";
import { toStringBinary } from "../../model/bytes.ts";
import type { RowRange, RowText } from "../../storage/keys.ts";
import { keyToBytes } from "../../storage/record.ts";
import { writeChunks } from "../row-files.ts";
import { DamagedFile } from "./damaged-file.ts";

// Each repair that finds damage has a folder, which nothing but the user removes.
//
//   damaged/<time>/lost.jsonl         a Loss on each line
//   damaged/<time>/<path>             each bad file, under the path that it had
//   damaged/<time>/unfinished         until the repair has ended

const DAMAGED = "damaged";
const LIST = "lost.jsonl";
const UNFINISHED = "unfinished";

/** Keys are written as the shell writes them. */
export interface Loss {
  /** A `row` has been removed from the family. It has lost some `cells`. In a `range`, rows may be missing or older. */
  readonly lost: "row" | "cells" | "range";
  /** Null if nothing tells which it was. */
  readonly table: string | null;
  readonly snapshot?: string | undefined;
  /** Without it, all of them. */
  readonly family?: string | undefined;
  readonly row?: string;
  /** A range includes its start and excludes its stop. An empty key leaves that side open. */
  readonly startRow?: string;
  readonly stopRow?: string;
}

export const shownRow = (row: RowText): string => toStringBinary(keyToBytes(row));
export const shownRange = ({ start, end }: RowRange): Pick<Loss, "startRow" | "stopRow"> => ({
  startRow: shownRow(start),
  stopRow: shownRow(end),
});

function sentenceFor({ lost, table, snapshot, family, row, startRow, stopRow }: Loss): string {
  const tableName = table === null ? "An unknown table" : `Table ${table}`;
  const place = `${snapshot ? `Snapshot ${snapshot} of ${table}` : tableName}${family ? `, family ${family}` : ""}`;
  if (lost === "row") return `${place}: lost row '${row}'`;
  if (lost === "cells") return `${place}: lost some cells of row '${row}'`;
  const [from, to] = [startRow ? `'${startRow}'` : "the start", stopRow ? `before '${stopRow}'` : "the end"];
  return `${place}: rows from ${from} to ${to} may be missing or older`;
}

/** What a repair leaves for the user. Its folder is made when it is first needed. */
export class RepairLog {
  readonly counts = { row: 0, cells: 0, range: 0 };
  private readonly folder = `${DAMAGED}/${new Date().toISOString().replaceAll(":", "-")}`;
  private readonly kept = new Set<string>();
  private list: Appender | undefined;

  constructor(
    private readonly files: Files,
    readonly print: (line: string) => void,
  ) {}

  /** Undefined if there was nothing to repair. */
  get listPath(): string | undefined {
    return this.list && this.files.describe(`${this.folder}/${LIST}`);
  }

  /** Before anything else is asked of it. */
  async begin(): Promise<void> {
    if (this.list) return;
    await this.files.create(`${this.folder}/${UNFINISHED}`, Buffer.alloc(0));
    this.list = this.files.append(`${this.folder}/${LIST}`);
  }

  lose(loss: Loss): void {
    (this.list as Appender).append(Buffer.from(`${JSON.stringify(loss)}\n`));
    this.counts[loss.lost]++;
    this.print(sentenceFor(loss));
  }

  /** Copies a file into the repair's folder, if it is there. */
  async keep(path: string): Promise<void> {
    if (this.kept.has(path) || (await this.files.sizeOf(path)) === undefined) return;
    this.kept.add(path);
    const file = await DamagedFile.open(this.files, path);
    await writeChunks(this.files, `${this.folder}/${path}`, file.chunks()).finally(() => file.close());
  }

  async keepFolder(folder: string, isWanted: (name: string) => boolean = () => true): Promise<void> {
    for (const name of (await this.files.list(folder)).filter(isWanted)) await this.keep(`${folder}/${name}`);
  }

  /** Before each change that makes a loss final, so that no kill leaves one unlisted. */
  async sync(): Promise<void> {
    await this.list?.sync();
  }

  /** Also points to the lists of repairs that were cut off, whose losses this one did not meet again. */
  async finish(): Promise<void> {
    await this.sync();
    for (const name of await this.files.list(DAMAGED)) {
      const folder = `${DAMAGED}/${name}`;
      if (!(await this.files.list(folder)).includes(UNFINISHED)) continue;
      if (folder !== this.folder && (await this.files.sizeOf(`${folder}/${LIST}`)))
        this.print(`An earlier repair was cut off. What it lost is in ${this.files.describe(`${folder}/${LIST}`)}.`);
      await this.files.remove(`${folder}/${UNFINISHED}`);
    }
  }

  close(): void {
    this.list?.close();
  }
}
