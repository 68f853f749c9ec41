import type { Files } from "../../files/files.ts";
import { ignore } from "../../model/deferred.ts";
import { Clock } from "../clock.ts";
import { DamageError } from "../damage.ts";
import { sortableName } from "../documents.ts";
import { NONCE_SPACE, pageSpace, rowRange, rowSpace } from "../keys.ts";
import { type Manifest, newIndexId } from "../manifests/manifest.ts";
import { bodyOf } from "../record.ts";
import { IndexCache } from "../row-files/index-cache.ts";
import { ReadTimer } from "../row-files/read-timer.ts";
import { describeLayer, type OldLayer, rowSpans, type StoredFile } from "./entry.ts";
import { type Identity, readIdentities } from "./old-catalog.ts";
import { OldFile } from "./old-file.ts";
import { readLevels } from "./table-list.ts";

// A folder of format 1 has an _epoch_ for each owner, of which the highest is the store. It has no manifest, but implies
// one, which counts until a real one is stored or the folder is given up. An empty file then marks it as superseded, so
// that the loss of the real manifest cannot bring old rows back.

const EPOCH = /^\d+-\d+$/;
export const SUPERSEDED = "format-1.superseded";
/** The record with the latest time that release 1 gave to a cell, as `timeMs:u48`. */
const CLOCK_KEY = "c";
const TIME_BYTES = 6;
const CACHE_BYTES = 1024 * 1024;

/** The epoch whose manifest is implied, among the names in a folder without a real one. */
export const impliedEpoch = (fileNames: readonly string[]): string | undefined =>
  fileNames.includes(SUPERSEDED) ? undefined : fileNames.findLast((name) => EPOCH.test(name));

/** Ends the implied manifest of a folder, if it has one. */
export async function supersede(files: Files, folder: string, fileNames: readonly string[]): Promise<void> {
  if (impliedEpoch(fileNames)) await files.create(`${folder}/${SUPERSEDED}`, Buffer.alloc(0));
}

/** Works out the manifests that folders of format 1 imply. It writes nothing. */
export class OldFolders {
  private identities: Promise<Map<string, Identity>> | undefined;
  private readonly implied = new Map<string, Promise<Manifest | undefined>>();

  constructor(private readonly files: Files) {}

  /** Undefined for a store that release 1 had given up. `folder` is the epoch's. */
  manifestOf(name: string, folder: string): Promise<Manifest | undefined> {
    const manifest = this.implied.get(name) ?? this.read(name, folder);
    this.implied.set(name, manifest);
    // A damaged file may be put back.
    manifest.catch(() => this.forget(name));
    return manifest;
  }

  forget(name: string): void {
    this.implied.delete(name);
  }

  private async read(name: string, folder: string): Promise<Manifest | undefined> {
    const { files } = this;
    this.identities ??= readIdentities(files);
    this.identities.catch(() => {
      this.identities = undefined;
    });
    const identity = (await this.identities).get(name);
    if (identity === undefined) return undefined;
    const [journals, levels] = await Promise.all([listJournals(files, folder), readLevels(files, `${folder}/db`)]);
    const layers = [{ journals, tables: [] }, ...levels.map((tables) => ({ journals: [], tables }))];
    return this.describe(
      identity,
      layers.map((layer, index) => ({ ...layer, folder, stamp: layers.length - index })),
    );
  }

  private describe(identity: Identity, layers: readonly OldLayer[]): Manifest {
    const context = { files: this.files, cache: new IndexCache(CACHE_BYTES), timer: new ReadTimer(), onDamage: ignore };
    // It may still hold a split parent's other rows, and dropped families. Neither is ever read.
    const rows = rowRange(identity.region);
    const spaces = [NONCE_SPACE, ...identity.layout.familyIds.flatMap((id) => [pageSpace(id), rowSpace(id)])].sort();
    let clock: Buffer | undefined;
    const files = layers.flatMap((layer) => {
      const written = describeLayer(layer, spaces, rows);
      const file = new OldFile(context, layer, spaces);
      let ownBytes = written?.sizeBytes ?? 0;
      try {
        clock ??= file.findAnywhere(CLOCK_KEY);
        if (layer.tables.length > 0)
          ownBytes = rowSpans(spaces, rows).reduce((sum, span) => sum + file.sizeOf(span), 0);
      } catch (error) {
        // The reads that need the damaged part will fail in the same way.
        if (!(error instanceof DamageError)) throw error;
      } finally {
        file.close();
      }
      const isShared = identity.snapshot !== undefined;
      return written ? { ...written, rank: layer.stamp, rows, ownBytes, supersededBytes: 0, isShared } : [];
    });
    const nowMs = Date.now();
    const stamp = Clock.stampAt(Math.max(nowMs, clock ? bodyOf(clock).readUIntBE(0, TIME_BYTES) + 1 : 0));
    return {
      ...identity,
      files,
      nextRank: layers.length + 1,
      stamp,
      rewrittenStamp: stamp,
      indexId: newIndexId(),
      compactedAtMs: nowMs,
      checkedAtMs: nowMs,
      settledBelow: 0,
    };
  }
}

/** Their numbers have no gaps, so one that is missing between two others is listed too. */
async function listJournals(files: Files, folder: string): Promise<StoredFile[]> {
  const names = (await files.list(folder)).filter((name) => /^\d+\.journal$/.test(name));
  const numbers = names.map((name) => Number.parseInt(name, 10));
  const gaps = numbers.slice(0, -1).flatMap((number, at) => (numbers[at + 1] === number + 1 ? [] : number + 1));
  const paths = [...numbers, ...gaps].map((number) => `${folder}/${sortableName(number)}.journal`).sort();
  return Promise.all(paths.map(async (path) => ({ path, sizeBytes: (await files.sizeOf(path)) ?? 0 })));
}
