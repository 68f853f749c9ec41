import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { crc32 } from "@node-rs/crc32";
import { Packr } from "msgpackr";
import { ignore } from "../model/deferred.ts";
import { badRequest, messageOf, SetupError } from "../model/errors.ts";
import type { Origin } from "../model/region-control.ts";
import { TaskQueue } from "../model/task-queue.ts";
import type { DataFolder } from "../storage/data-folder.ts";
import { createFile, listFolder, removeTree, replaceFile, sortableName } from "../storage/files.ts";
import type { RegionFolders } from "../storage/region-folders.ts";
import { type Catalog, EMPTY_CATALOG, type RegionRecord } from "./catalog.ts";

// The catalog on disk. Each master writes a file of its own, named by its term, and the highest term is the catalog.
// A master that was frozen and replaced can thus write only to a file that no one reads.
//
//   file := crc32(catalog):u32 catalog, in MessagePack

const SUFFIX = ".catalog";
const KEPT_NONCES = 256;
const packr = new Packr({ useRecords: false, copyBuffers: true });

const pathOf = (folder: string, term: number): string => join(folder, sortableName(term) + SUFFIX);

function encode(catalog: Catalog): Buffer {
  const body = packr.pack(catalog);
  const checksum = Buffer.alloc(4);
  checksum.writeUInt32BE(crc32(body));
  return Buffer.concat([checksum, body]);
}

/** Undefined if no master has run yet. */
export async function readCatalog(
  folder: string,
  regions: RegionFolders,
): Promise<{ catalog: Catalog; term: number } | undefined> {
  const name = (await listFolder(folder)).findLast((entry) => entry.endsWith(SUFFIX));
  if (name === undefined) {
    // Starting afresh would sweep every region away as unused.
    if ((await regions.names()).length > 0)
      throw new SetupError(`${folder} holds no catalog, although the data folder has regions.`);
    return undefined;
  }
  const file = await readFile(join(folder, name));
  if (file.length < 4 || file.readUInt32BE(0) !== crc32(file.subarray(4))) {
    throw new SetupError(`${join(folder, name)} is damaged: it fails its checksum.`);
  }
  return { catalog: packr.unpack(file.subarray(4)), term: Number.parseInt(name, 10) };
}

/** The stores that hold a region's rows: its own, or its origins' until it has one. */
export async function storesOf(region: RegionRecord, folders: RegionFolders): Promise<readonly Origin[]> {
  return region.origins && !(await folders.latest(region.name)) ? region.origins : [region];
}

/** The active master's catalog, and its file. */
export class CatalogStore {
  /** Called after each change. */
  onChange: () => void = ignore;
  private readonly changes = new TaskQueue();

  private constructor(
    private readonly path: string,
    readonly term: number,
    public current: Catalog,
    private readonly checkLease: () => void,
  ) {}

  /** Begins a new term. The caller must have won the election. */
  static async takeOver(folder: DataFolder, checkLease: () => void): Promise<CatalogStore> {
    for (;;) {
      const last = await readCatalog(folder.catalogPath, folder.regions);
      const catalog = last?.catalog ?? EMPTY_CATALOG;
      const term = (last?.term ?? 0) + 1;
      const path = pathOf(folder.catalogPath, term);
      checkLease();
      // The file is there if an earlier master, frozen just here, has woken and written it.
      if (!(await createFile(path, encode(catalog)))) continue;
      checkLease();
      const earlier = (await listFolder(folder.catalogPath)).filter((name) => Number.parseInt(name, 10) < term);
      await Promise.all(earlier.map((name) => removeTree(join(folder.catalogPath, name))));
      return new CatalogStore(path, term, catalog, checkLease);
    }
  }

  /** Applies changes one at a time. `change` may throw to refuse. No one sees its result before that is stored. */
  update(change: (catalog: Catalog) => Catalog, nonce?: string): Promise<void> {
    return this.changes.run(async () => {
      this.checkLease();
      let next = change(this.current);
      if (nonce !== undefined) next = { ...next, nonces: [...next.nonces, nonce].slice(-KEPT_NONCES) };
      await replaceFile(this.path, encode(next)).catch((error: unknown) => {
        throw badRequest(`Cannot store the catalog, so nothing was changed: ${messageOf(error)}`);
      });
      this.checkLease();
      this.current = next;
      this.onChange();
    });
  }

  /** Resolves when no change is being written. */
  async close(): Promise<void> {
    await this.changes.run(async () => {});
  }
}
