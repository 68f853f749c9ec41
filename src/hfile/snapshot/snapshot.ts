import { SetupError } from "../../model/errors.ts";
import type { KeyValue } from "../../model/key-value.ts";
import { isTrue, type TableSchema } from "../../model/schema.ts";
import { type Manifest, readManifest } from "./manifest.ts";
import { merged } from "./merge.ts";
import { MobValues } from "./mob-values.ts";
import { openListed, openRegion } from "./store-files.ts";
import { TagType, tagOf } from "./tags.ts";
import { Visibility } from "./visibility.ts";

export interface Batch {
  /** In order. There may be none, and a row may go on in the next batch. */
  readonly cells: readonly KeyValue[];
  /** The share of the regions that have been read. */
  readonly fraction: number;
}

/** A snapshot that HBase's ExportSnapshot wrote to a local folder. */
export class ExportedSnapshot {
  readonly name: string;
  readonly schema: TableSchema;
  readonly splitKeys: readonly Buffer[];

  private constructor(private readonly manifest: Manifest) {
    this.name = manifest.name;
    this.schema = manifest.schema;
    this.splitKeys = manifest.regions.slice(1).map(({ startKey }) => startKey);
  }

  /** Opens each of its files too, so that one that is missing, cut short or of an unsupported kind is refused now. */
  static async open(path: string): Promise<ExportedSnapshot> {
    const manifest = await readManifest(path);
    if (manifest.schema.families.some(({ attributes }) => isTrue(attributes.NEW_VERSION_BEHAVIOR))) {
      throw new SetupError("Minke does not support importing the snapshot of a family with NEW_VERSION_BEHAVIOR.");
    }
    for (const region of manifest.regions) await openRegion(manifest, region);
    for (const file of manifest.mobFiles) await openListed(manifest, file);
    return new ExportedSnapshot(manifest);
  }

  /** What a scan of all versions would find at that time, with the cells' tags. */
  async *scan(nowMs: number): AsyncGenerator<Batch> {
    const { manifest } = this;
    const visibility = new Visibility(this.schema, BigInt(nowMs));
    const mobValues = new MobValues(manifest);
    for (const [index, region] of manifest.regions.entries()) {
      const fraction = index / manifest.regions.length;
      for await (const batch of merged(await openRegion(manifest, region))) {
        let cells: KeyValue[] = [];
        for (const cell of batch) {
          if (!visibility.isVisible(cell)) continue;
          if (tagOf(cell, TagType.MobReference)) {
            // Its value may be far larger than a batch.
            yield { cells: [...cells, await mobValues.resolve(cell)], fraction };
            cells = [];
          } else {
            cells.push(cell);
          }
        }
        yield { cells, fraction };
      }
    }
  }
}
