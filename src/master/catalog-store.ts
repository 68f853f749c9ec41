import type { Files } from "../files/files.ts";
import { ignore } from "../model/deferred.ts";
import { badRequest, isDiskFull, messageOf, SetupError } from "../model/errors.ts";
import type { Logger } from "../model/logger.ts";
import { nextSlice } from "../model/slices.ts";
import { TaskQueue } from "../model/task-queue.ts";
import { DamageError } from "../storage/damage.ts";
import { decodeDocument, encodeDocument, sortableName } from "../storage/documents.ts";
import { decodeOldCatalog, keepOldCatalog } from "../storage/format-1/old-catalog.ts";
import type { RegionFolders } from "../storage/manifests/region-folders.ts";
import { fillReserve, withReserve } from "../storage/reserve.ts";
import { type Catalog, EMPTY_CATALOG, withDefaults, withRetired } from "./catalog.ts";
import { catchUp } from "./catalog-recovery.ts";

// The catalog on disk: a document (storage/documents.ts) for each change, of which the highest counts.
//
//   catalog/<term>-<number>.catalog
//
// Each master takes the next term, by making its first file. A master that was frozen and replaced can thus write only
// files that no one reads.

const FOLDER = "catalog";
/** Format 1 has no number. */
const NAME = /^(\d+)(-\d+)?\.catalog$/;
const KEPT_NONCES = 256;

export const catalogPath = (term: number, number: number): string =>
  `${FOLDER}/${sortableName(term)}-${sortableName(number)}.catalog`;

export interface StoredCatalog {
  readonly term: number;
  readonly path: string;
  /** Undefined if the file is damaged beyond use. */
  readonly catalog: Catalog | undefined;
  readonly damage: DamageError | undefined;
}

/** Undefined if there is none. */
export async function readCatalog(files: Files): Promise<StoredCatalog | undefined> {
  for (let tried: string | undefined; ; ) {
    const name = (await files.list(FOLDER)).findLast((entry) => NAME.test(entry));
    if (name === undefined) return undefined;
    const path = `${FOLDER}/${name}`;
    const file = await files.read(path);
    // Its master may have replaced it since the listing.
    if (file === undefined && tried !== path) {
      tried = path;
      continue;
    }
    const single = file && decodeOldCatalog<Catalog>(name, file);
    const document = single ? { value: single, isWhole: true } : file && decodeDocument<Catalog>(file);
    return {
      term: Number.parseInt(name, 10),
      path,
      catalog: document && withDefaults(document.value),
      damage: document?.isWhole ? undefined : new DamageError(files.describe(path), "it fails its checksum"),
    };
  }
}

/** A change that raises it cannot be a step towards more room, so it may not use the reserve. */
const entryCount = ({ namespaces, tables, snapshots }: Catalog): number =>
  tables.reduce((sum, { regions }) => sum + regions.length, namespaces.length + snapshots.length);

/** The active master's catalog, and its file. */
export class CatalogStore {
  /** Called after each change. */
  onChange: () => void = ignore;
  /** The retired folders that have gone. The next change forgets them. */
  readonly swept = new Set<string>();
  private readonly changes = new TaskQueue();
  private number = 0;
  private path: string;

  private constructor(
    private readonly files: Files,
    readonly term: number,
    public current: Catalog,
    private sizeBytes: number,
    private readonly checkLease: () => void,
  ) {
    this.path = catalogPath(term, 0);
  }

  /** Begins a new term. The caller must have won the election. A catalog that is lost or out of date is mended first. */
  static async takeOver(folders: RegionFolders, logger: Logger, checkLease: () => void): Promise<CatalogStore> {
    const { files } = folders;
    for (;;) {
      const last = await readCatalog(files);
      if (last?.damage) logger.error({ cause: last.damage.message }, "found damage");
      const known = last?.catalog ?? EMPTY_CATALOG;
      const catalog = await catchUp(known, folders, logger);
      // Servers refuse orders of an earlier term than they have seen, and a lost catalog may have had any.
      const term = Math.max((last?.term ?? 0) + 1, catalog === known ? 0 : Math.floor(Date.now() / 60_000));
      checkLease();
      const bytes = encodeDocument(catalog);
      const isOurs = await withReserve(files, "control", () => files.create(catalogPath(term, 0), bytes)).catch(
        (error: unknown) => {
          if (!isDiskFull(error)) throw error;
          const needed = `free ${Math.ceil(bytes.length / 2 ** 20)} MiB`;
          throw new SetupError(`The disk of ${files.location} is full and its reserve is used up; ${needed}.`);
        },
      );
      // The file is there if an earlier master, frozen just here, has woken and written it.
      if (!isOurs) continue;
      checkLease();
      await keepOldCatalog(files);
      const earlier = (await files.list(FOLDER)).filter((name) => Number.parseInt(name, 10) < term);
      const removable = earlier
        .map((name) => `${FOLDER}/${name}`)
        .filter((path) => last?.catalog || path !== last?.path);
      await Promise.all(removable.map((path) => files.remove(path).catch(ignore)));
      return new CatalogStore(files, term, catalog, bytes.length, checkLease);
    }
  }

  /** Applies changes one at a time. `change` may throw to refuse. No one sees its result before that is stored. */
  update(change: (catalog: Catalog) => Catalog, nonce?: string): Promise<void> {
    return this.changes.run(async () => {
      this.checkLease();
      const swept = [...this.swept];
      let next = withRetired(this.current, change(this.current), this.swept);
      if (nonce !== undefined) next = { ...next, nonces: [...next.nonces, nonce].slice(-KEPT_NONCES) };
      const [before, path] = [this.path, catalogPath(this.term, ++this.number)];
      // With thousands of regions, the change and its encoding together would hold up other calls for too long.
      await nextSlice();
      this.checkLease();
      const bytes = encodeDocument(next);
      const store = (): Promise<boolean> => this.files.create(path, bytes);
      const grows = entryCount(next) > entryCount(this.current);
      await (grows ? store() : withReserve(this.files, "control", store)).catch(async (error: unknown) => {
        await this.files.remove(path).catch(ignore);
        const cause = isDiskFull(error) ? `the disk is full (${messageOf(error)})` : messageOf(error);
        throw badRequest(`Cannot store the catalog, so nothing was changed: ${cause}`);
      });
      this.checkLease();
      this.path = path;
      this.current = next;
      this.sizeBytes = bytes.length;
      for (const name of swept) this.swept.delete(name);
      this.onChange();
      await this.files.remove(before).catch(ignore);
    });
  }

  /** Sets aside the room that its changes need on a full disk. False if the disk cannot spare all of that. */
  fillReserve(): Promise<boolean> {
    return fillReserve(this.files, this.sizeBytes);
  }

  /** Resolves when no change is being written. */
  async close(): Promise<void> {
    await this.changes.run(async () => {});
  }
}
