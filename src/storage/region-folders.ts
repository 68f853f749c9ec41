import { mkdir, rename, stat, writeFile } from "node:fs/promises";
import { basename, join } from "node:path";
import { ignore } from "../model/deferred.ts";
import type { Epoch } from "../model/region-control.ts";
import { DamageError } from "./damage.ts";
import { ifPresent, listFolder, removeTree, syncPath, UNFINISHED } from "./files.ts";
import { copyJournal } from "./journal.ts";
import { cloneDatabase } from "./level/clone.ts";
import type { KeySpan } from "./record.ts";
import { databaseFolder } from "./store.ts";
import { copyUntrimmedMark } from "./trim.ts";

/**
 * The stores of regions and snapshots, each in `<name>/<epoch>`. The highest epoch is the store.
 *
 * In a cluster each new owner clones that into an epoch of its own. An earlier owner that was only frozen then wakes
 * among files that no one will read again. An epoch appears and disappears by a rename, so it is never seen in part.
 */
export class RegionFolders {
  constructor(
    readonly path: string,
    /** With no other process around there is no earlier owner to get away from. */
    private readonly isExclusive: boolean,
  ) {}

  names(): Promise<string[]> {
    return listFolder(this.path);
  }

  async latest(name: string): Promise<string | undefined> {
    const epoch = (await listFolder(join(this.path, name))).findLast((entry) => /^\d+-\d+$/.test(entry));
    return epoch && join(this.path, name, epoch);
  }

  /** The store for an owner with this epoch. `start` fills the region's very first one. */
  async takeOver(name: string, epoch: Epoch, start: (folder: string) => Promise<void>): Promise<string> {
    const latest = await this.latest(name);
    if (latest === undefined) return this.addEpoch(name, epoch, start);
    if (this.isExclusive || basename(latest) === epoch) return latest;
    if (basename(latest) > epoch) throw new Error(`${latest} belongs to a later owner`);
    return this.addEpoch(name, epoch, (folder) => this.cloneInto(name, folder));
  }

  async addEpoch(name: string, epoch: Epoch, fill: (folder: string) => Promise<void>): Promise<string> {
    const parent = join(this.path, name);
    const folder = join(parent, epoch);
    const draft = folder + UNFINISHED;
    await removeTree(draft);
    await mkdir(draft, { recursive: true });
    await fill(draft);
    // Some archivers leave empty folders out, and a region without one counts as lost.
    if ((await listFolder(draft)).length === 0) await writeFile(join(draft, "NEW"), "");
    await syncPath(draft);
    await rename(draft, folder);
    await Promise.all([syncPath(parent), syncPath(this.path)]);
    return folder;
  }

  /** Clones the store called `name`, whose last owner can acknowledge nothing more, into an empty folder. */
  async cloneInto(name: string, target: string, unwanted?: readonly KeySpan[]): Promise<void> {
    const source = await this.latest(name);
    if (source === undefined) throw new DamageError(join(this.path, name), "it is missing");
    // The journal first: if its owner flushes meanwhile, what it drops is in the database that is cloned after.
    await copyJournal(source, target);
    await cloneDatabase(databaseFolder(source), databaseFolder(target), unwanted);
    await copyUntrimmedMark(source, target);
    // Fails if the source was retired under us, when the clone may lack files.
    await stat(source);
  }

  /** Removes the epochs before `folder`, and unfinished ones. */
  async removeEarlier(name: string, folder: string): Promise<void> {
    for (const entry of await listFolder(join(this.path, name))) {
      if (entry < basename(folder)) await retire(join(this.path, name, entry)).catch(ignore);
    }
  }

  remove(name: string): Promise<void> {
    return retire(join(this.path, name));
  }
}

async function retire(path: string): Promise<void> {
  const doomed = path.endsWith(UNFINISHED) ? path : `${path}.old${UNFINISHED}`;
  if (doomed !== path) await removeTree(doomed).then(() => ifPresent(rename(path, doomed)));
  await removeTree(doomed);
}
