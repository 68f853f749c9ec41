import { randomBytes } from "node:crypto";
import type { Files } from "../../files/files.ts";
import { UNFINISHED } from "../../files/local.ts";
import { ignore } from "../../model/deferred.ts";
import { DamageError } from "../damage.ts";
import { decodeDocument, encodeDocument, sortableName } from "../documents.ts";
import { impliedEpoch, OldFolders, supersede } from "../format-1/old-folders.ts";
import type { Manifest } from "./manifest.ts";

// Each region, and each part of a snapshot, has a folder with its manifest and the row files that it has written.
//
//   regions/<name>/<generation>-<number>.manifest          the highest counts
//   regions/<name>/<generation>-<number>-<random>.rows
//
// Each owner takes the next generation, by making its first manifest. An earlier owner that was only frozen can then
// write only manifests that no one reads.

export const REGIONS = "regions";
const MANIFEST = /^(\d+)-(\d+)\.manifest$/;
const ROW_FILE = /^(\d+)-(\d+)-[0-9a-f]+\.rows$/;

/** Orders the manifests of one folder, and apart from them its row files. */
export interface Version {
  readonly generation: number;
  readonly number: number;
}

export interface StoredManifest extends Version {
  readonly manifest: Manifest;
  readonly path: string;
  /** False if one of the file's two copies is damaged. */
  readonly isWhole: boolean;
}

/** Whether it is not stored, but worked out from a folder of format 1. Its path is then that store's folder. */
export const isImplied = ({ generation }: StoredManifest): boolean => generation === 0;

export const folderOf = (name: string): string => `${REGIONS}/${name}`;

/** The name of the folder that a row file lies in. */
export const homeOf = (path: string): string => path.split("/")[1] as string;

const nameOf = ({ generation, number }: Version): string => `${sortableName(generation, 8)}-${sortableName(number)}`;

export const manifestPath = (name: string, version: Version): string => `${folderOf(name)}/${nameOf(version)}.manifest`;

export const rowFilePath = (name: string, version: Version, hex: string): string =>
  `${folderOf(name)}/${nameOf(version)}-${hex}.rows`;

/** With a random part, since a frozen server may have been about to take the same generation. */
export const newRowFilePath = (name: string, version: Version): string =>
  rowFilePath(name, version, randomBytes(4).toString("hex"));

function versionIn(pattern: RegExp, fileName: string): Version | undefined {
  const match = pattern.exec(fileName);
  return match ? { generation: Number(match[1]), number: Number(match[2]) } : undefined;
}

/** Undefined if the name is not that of a row file. */
export const versionOfRowFile = (fileName: string): Version | undefined => versionIn(ROW_FILE, fileName);

export const isManifestName = (fileName: string): boolean => MANIFEST.test(fileName);

/** Reads and writes manifests. */
export class RegionFolders {
  private readonly old: OldFolders;

  constructor(readonly files: Files) {
    this.old = new OldFolders(files);
  }

  async names(): Promise<string[]> {
    return (await this.files.list(REGIONS)).filter((name) => /^[0-9a-f]{32}$/.test(name));
  }

  /** Undefined if the folder has no manifest. */
  async latest(name: string): Promise<StoredManifest | undefined> {
    for (let tried: string | undefined; ; ) {
      const fileNames = await this.files.list(folderOf(name));
      const fileName = fileNames.findLast(isManifestName);
      const epoch = fileName === undefined ? impliedEpoch(fileNames) : undefined;
      if (epoch) return this.implied(name, `${folderOf(name)}/${epoch}`);
      this.old.forget(name);
      if (fileName === undefined) return undefined;
      const path = `${folderOf(name)}/${fileName}`;
      const file = await this.files.read(path);
      // Its owner may have replaced it since the listing.
      if (file === undefined && tried !== path) {
        tried = path;
        continue;
      }
      const document = file && decodeDocument<Manifest>(file);
      if (!document) throw new DamageError(this.files.describe(path), "it fails its checksum");
      return {
        ...(versionIn(MANIFEST, fileName) as Version),
        manifest: document.value,
        path,
        isWhole: document.isWhole,
      };
    }
  }

  /**
   * The manifests before `latest` that are still there. An owner removes them once the next is synced, so until then one
   * may count again: after a power cut, or because its owner has seen the write fail and goes on without it.
   */
  async earlier(name: string, latest: Version): Promise<Manifest[]> {
    const manifests: Manifest[] = [];
    for (const fileName of await this.files.list(folderOf(name))) {
      if (!isManifestName(fileName) || fileName >= nameOf(latest)) continue;
      const file = await this.files.read(`${folderOf(name)}/${fileName}`);
      const document = file && decodeDocument<Manifest>(file);
      if (document) manifests.push(document.value);
    }
    return manifests;
  }

  /** As `latest`, for a folder that must have one. */
  async required(name: string): Promise<StoredManifest> {
    const latest = await this.latest(name);
    if (latest) return latest;
    throw await this.missing(name);
  }

  async missing(name: string): Promise<DamageError> {
    const isEmpty = (await this.files.list(folderOf(name))).length === 0;
    return new DamageError(this.files.describe(folderOf(name)), isEmpty ? "it is missing" : "its manifest is missing");
  }

  /** False if that version exists. */
  write(name: string, version: Version, manifest: Manifest): Promise<boolean> {
    return this.files.create(manifestPath(name, version), encodeDocument(manifest));
  }

  /** Removes the manifests before `version`, and the drafts of such. One that stays keeps its files until the next call. */
  async removeEarlier(name: string, version: Version): Promise<void> {
    const fileNames = await this.files.list(folderOf(name)).catch(() => []);
    await supersede(this.files, folderOf(name), fileNames).catch(ignore);
    const earlier = fileNames.filter(
      (fileName) => fileName < nameOf(version) && (isManifestName(fileName) || fileName.endsWith(UNFINISHED)),
    );
    for (const fileName of earlier) await this.files.remove(`${folderOf(name)}/${fileName}`).catch(ignore);
  }

  private async implied(name: string, path: string): Promise<StoredManifest | undefined> {
    const read = this.old.manifestOf(name, path);
    await read.catch(ignore);
    // Its owner may have stored a manifest meanwhile, and removed files that have been converted.
    const fileNames = await this.files.list(folderOf(name));
    if (fileNames.some(isManifestName) || !impliedEpoch(fileNames)) return this.latest(name);
    const manifest = await read;
    return manifest && { generation: 0, number: 0, manifest, path, isWhole: true };
  }
}
