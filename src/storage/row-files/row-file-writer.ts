import type { Files, FileWriter } from "../../files/files.ts";
import { ignore } from "../../model/deferred.ts";
import type { TableLayout } from "../../model/region-control.ts";
import { packr } from "../documents.ts";
import type { OldLayer } from "../format-1/entry.ts";
import { familyIdOf, NONCE_SPACE, spaceOf } from "../keys.ts";
import { damageIn, KEY_START, type Key, keyOf, kindOf, RecordKind, stampOf } from "../record.ts";
import { Codec, codecOf } from "./codecs.ts";
import { GroupBuilder } from "./group-builder.ts";
import { encodePart, type GroupBounds, PartType, type Summary } from "./parts.ts";

/** What a manifest knows of a row file without reading it. */
export interface WrittenFile {
  /** Within the data folder. */
  readonly path: string;
  readonly sizeBytes: number;
  readonly summaryAt: number;
  readonly keyCount: number;
  /** Of its records, before compression. */
  readonly recordBytes: number;
  /** Those in which it has keys, in order. */
  readonly spaces: readonly Key[];
  /** Whether it has nothing but plain cells, which no compaction shrinks unless their family has a TTL. */
  readonly isPlain: boolean;
  /** Set if it holds records of the kind Lost: the error of one of them. */
  readonly loss?: string | undefined;
  /** Set if it is no row file, but stands for files of format 1. `storedFiles` lists either kind. */
  readonly format1?: OldLayer | undefined;
}

/**
 * Writes one row file from records in key order:
 *
 *     const wait = writer.add(record);
 *     if (wait) await wait;
 */
export class RowFileWriter {
  private file: FileWriter | undefined;
  private group: GroupBuilder | undefined;
  /** The last group is written while the next is gathered. */
  private writing: Promise<void> | undefined;
  private readonly groups: GroupBounds[] = [];
  private readonly spaces: Key[] = [];
  private space: Key = "";
  private length = 0;
  private keyCount = 0;
  private recordBytes = 0;
  private stamp = 0;
  private isPlain = true;
  private loss: string | undefined;

  constructor(
    private readonly files: Files,
    private readonly path: string,
    private readonly layout: TableLayout,
  ) {}

  /** Runs `fill` on a new writer. Resolves to undefined, and leaves no file, if there were no records. */
  static async write(
    files: Files,
    path: string,
    layout: TableLayout,
    fill: (writer: RowFileWriter) => Promise<void>,
  ): Promise<WrittenFile | undefined> {
    const writer = new RowFileWriter(files, path, layout);
    try {
      await fill(writer);
      return await writer.finish();
    } catch (error) {
      await writer.writing?.catch(ignore);
      await writer.file?.abort();
      throw error;
    }
  }

  /** The record must stay as it is until the promise, if there is one, has resolved. */
  add(record: Buffer): Promise<void> | undefined {
    this.keyCount++;
    this.recordBytes += record.length;
    this.stamp = Math.max(this.stamp, stampOf(record));
    this.isPlain &&= kindOf(record) === RecordKind.PlainCells;
    if (kindOf(record) === RecordKind.Lost) this.loss ??= damageIn(record).message;
    if (!this.group?.hasRoomFor(record) || !this.isInSpace(record)) return this.startGroup(record);
    this.group.add(record);
    return undefined;
  }

  private isInSpace(record: Buffer): boolean {
    const { space } = this;
    for (let at = 0; at < space.length; at++) if (record[KEY_START + at] !== space.charCodeAt(at)) return false;
    return true;
  }

  private async startGroup(first: Buffer): Promise<void> {
    await this.endGroup();
    const space = spaceOf(keyOf(first));
    const goesOn = space === this.space;
    if (!goesOn) this.spaces.push(space);
    this.space = space;
    const { familyIds, schema } = this.layout;
    const family = space === NONCE_SPACE ? undefined : schema.families[familyIds.indexOf(familyIdOf(space) as number)];
    this.group = new GroupBuilder(first, family ? codecOf(family) : Codec.None, goesOn);
  }

  private async endGroup(): Promise<void> {
    if (this.group === undefined) return;
    const { pieces, bounds, recycle } = await this.group.finish(this.length);
    this.groups.push(bounds);
    for (const piece of pieces) this.length += piece.length;
    await this.writing;
    this.file ??= await this.files.write(this.path);
    this.writing = writeAll(this.file, pieces).then(recycle);
    this.writing.catch(ignore);
  }

  private async finish(): Promise<WrittenFile | undefined> {
    await this.endGroup();
    await this.writing;
    if (this.file === undefined) return undefined;
    const summary = encodePart(
      PartType.Summary,
      packr.pack({ groups: this.groups, stamp: this.stamp, table: this.layout.schema.name } satisfies Summary),
    );
    await this.file.write(Buffer.concat([summary, summary]));
    await this.file.finish();
    const { path, keyCount, recordBytes, spaces, isPlain, loss, length } = this;
    return {
      path,
      sizeBytes: length + 2 * summary.length,
      summaryAt: length,
      keyCount,
      recordBytes,
      spaces,
      isPlain,
      loss,
    };
  }
}

async function writeAll(file: FileWriter, pieces: readonly Buffer[]): Promise<void> {
  for (const piece of pieces) await file.write(piece);
}
