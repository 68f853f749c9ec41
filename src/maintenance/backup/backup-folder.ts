import { resolve } from "node:path";
import type { Files } from "../../files/files.ts";
import { Folder } from "../../files/folder.ts";
import { UNFINISHED } from "../../files/local.ts";
import type { Catalog } from "../../master/catalog.ts";
import { SetupError } from "../../model/errors.ts";
import { DamageError } from "../../storage/damage.ts";
import { decodeDocument, encodeDocument, sortableName } from "../../storage/documents.ts";
import type { FileEntry, Manifest } from "../../storage/manifests/manifest.ts";
import { folderOf, homeOf, RegionFolders } from "../../storage/manifests/region-folders.ts";

// A folder that holds the latest backup of one store.
//
//   minke-backup.json           {"format": 2, "clusterId": that of the store}
//   contents/<number>.backup    a Backup, as a document (storage/documents.ts); the highest counts
//   regions/<name>/*.rows       the row files, under the paths that they have in the store
//
// A backup counts from the moment that its contents are there, and the files of the one before stay until then.

const IDENTITY_FILE = "minke-backup.json";
const FORMAT_VERSION = 2;
const CONTENTS = "contents";

export interface Backup {
  readonly takenAtMs: number;
  /** Set if only these tables were asked for. */
  readonly chosen?: readonly string[] | undefined;
  /** No region has origins. */
  readonly catalog: Catalog;
  /** For each folder that the catalog needs. None names a journal. */
  readonly manifests: readonly (readonly [name: string, manifest: Manifest])[];
}

/** Each once. */
export const filesOf = (manifests: Iterable<readonly [string, Manifest]>): FileEntry[] => [
  ...new Map([...manifests].flatMap(([, { files }]) => files.map((entry) => [entry.path, entry]))).values(),
];

export class BackupFolder {
  readonly files: Files;

  constructor(given: string) {
    this.files = new Folder(resolve(given));
  }

  /** That of the store which it is a backup of; undefined if it is no backup. */
  async clusterId(): Promise<string | undefined> {
    if (!(await this.files.list("")).includes(IDENTITY_FILE)) return undefined;
    const text = String(await this.files.read(IDENTITY_FILE));
    const [, format, clusterId] = /^\{"format":(\d+),"clusterId":"([^"]+)"/.exec(text) ?? [];
    if (Number(format) > FORMAT_VERSION)
      throw new SetupError(`The backup ${this.files.location} has format version ${format}; use a newer release.`);
    if (clusterId) return clusterId;
    throw new DamageError(this.files.describe(IDENTITY_FILE), "it should give the format version and the cluster id");
  }

  /** Makes it a backup of this store if it is empty, and refuses it if it is anything else. */
  async claim(clusterId: string): Promise<void> {
    const { location } = this.files;
    if ((await this.files.list("")).every(isIgnorable))
      await this.files.create(IDENTITY_FILE, Buffer.from(`${JSON.stringify({ format: FORMAT_VERSION, clusterId })}\n`));
    const owner = await this.clusterId();
    if (owner === undefined)
      throw new SetupError(`${location} is neither empty nor a Minke backup; name a new folder.`);
    if (owner !== clusterId) throw new SetupError(`${location} is the backup of another store; name a new folder.`);
  }

  /** Undefined if none has been finished. */
  async latest(): Promise<{ backup: Backup; damage: DamageError | undefined } | undefined> {
    const name = (await this.contentNames()).at(-1);
    if (name === undefined) return undefined;
    const file = await this.files.read(`${CONTENTS}/${name}`);
    const document = file && decodeDocument<Backup>(file);
    const damage = new DamageError(this.files.describe(`${CONTENTS}/${name}`), "it fails its checksum");
    if (document === undefined) throw damage;
    return { backup: document.value, damage: document.isWhole ? undefined : damage };
  }

  /** As `latest`, for a folder that must have one. */
  async required(): Promise<{ backup: Backup; damage: DamageError | undefined; clusterId: string }> {
    const clusterId = await this.clusterId();
    if (clusterId === undefined) throw new SetupError(`${this.files.location} is not a Minke backup.`);
    const latest = await this.latest();
    if (latest === undefined) throw new SetupError(`No backup into ${this.files.location} has been finished.`);
    return { ...latest, clusterId };
  }

  /** Makes it the one that counts, and removes what only the earlier ones needed. */
  async commit(backup: Backup): Promise<void> {
    const name = `${sortableName(Number.parseInt((await this.contentNames()).at(-1) ?? "0", 10) + 1)}.backup`;
    if (!(await this.files.create(`${CONTENTS}/${name}`, encodeDocument(backup))))
      throw new SetupError(`Another backup into ${this.files.location} is under way.`);
    for (const other of await this.files.list(CONTENTS))
      if (other !== name) await this.files.remove(`${CONTENTS}/${other}`);
    await this.keepOnly(new Set(filesOf(backup.manifests).map(({ path }) => path)));
  }

  /** Removes every other row file. */
  async keepOnly(paths: ReadonlySet<string>): Promise<void> {
    const homes = new Set([...paths].map(homeOf));
    for (const name of await new RegionFolders(this.files).names()) {
      const folder = folderOf(name);
      const present = homes.has(name) ? (await this.files.list(folder)).map((each) => `${folder}/${each}`) : [folder];
      for (const path of present) if (!paths.has(path)) await this.files.remove(path);
    }
  }

  private async contentNames(): Promise<string[]> {
    return (await this.files.list(CONTENTS)).filter((name) => /^\d+\.backup$/.test(name));
  }
}

/** What a folder may hold and still count as empty: a new disk's own folder, or a draft that a kill has left. */
export const isIgnorable = (name: string): boolean =>
  name === "lost+found" || (name.startsWith("minke") && name.endsWith(UNFINISHED));
