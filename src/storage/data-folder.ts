import { randomUUID } from "node:crypto";
import { readFile, realpath, rename, rm } from "node:fs/promises";
import { join, resolve } from "node:path";
import { Folder } from "../files/folder.ts";
import { ifPresent, listFolder, makeFolder, syncFolder, UNFINISHED, writeSynced } from "../files/local.ts";
import { messageOf, SetupError } from "../model/errors.ts";
import { type FolderLock, lockFolder, type Sharing } from "./folder-lock.ts";
import { readOldCatalog } from "./format-1/old-catalog.ts";
import { RegionFolders } from "./manifests/region-folders.ts";

/** Raise it with any change that an earlier release would misread, and migrate here (docs/architecture.md). */
const FORMAT_VERSION = 2;
const IDENTITY_FILE = "minke.json";
export const INDEXES = "indexes";

/** The only durable state of a standalone server or a cluster. Nothing in it names a host. */
export class DataFolder {
  readonly regions: RegionFolders;
  readonly indexesPath: string;
  readonly isExclusive: boolean;

  private constructor(
    readonly path: string,
    readonly clusterId: string,
    private readonly lock: FolderLock,
    sharing: Sharing,
  ) {
    this.regions = new RegionFolders(new Folder(path));
    this.indexesPath = join(path, INDEXES);
    this.isExclusive = sharing !== "cluster";
  }

  /** Makes the folder if need be. One of a newer format is refused before anything in it is touched. */
  static async open(given: string, sharing: Sharing): Promise<DataFolder> {
    try {
      await makeFolder(resolve(given));
      const path = await realpath(given);
      const { format, clusterId } = (await readIdentity(path)) ?? (await writeIdentity(path));
      if (format < FORMAT_VERSION) await raiseFormat(path, clusterId, sharing);
      return new DataFolder(path, clusterId, await lockFolder(path, sharing), sharing);
    } catch (error) {
      if (error instanceof SetupError) throw error;
      throw new SetupError(`Cannot use ${resolve(given)} as the data folder: ${messageOf(error)}.`, { cause: error });
    }
  }

  close(): Promise<void> {
    return this.lock.release();
  }
}

interface Identity {
  readonly format: number;
  readonly clusterId: string;
}

const encodeIdentity = (clusterId: string): Buffer =>
  Buffer.from(`${JSON.stringify({ format: FORMAT_VERSION, clusterId })}\n`);

/** Undefined if it is not a data folder yet. */
export async function readIdentity(folder: string): Promise<Identity | undefined> {
  const path = join(folder, IDENTITY_FILE);
  const text = await ifPresent(readFile(path, "utf8"));
  if (text === undefined) return undefined;
  const { format, clusterId } = parseObject(text);
  if (typeof format === "number" && format > FORMAT_VERSION) {
    throw new SetupError(
      `The data folder ${folder} has format version ${format}, but this Minke reads only up to ${FORMAT_VERSION}; use a newer release.`,
    );
  }
  if ((format !== 1 && format !== FORMAT_VERSION) || typeof clusterId !== "string") {
    throw new SetupError(`${path} is damaged: it should give the format version and the cluster id.`);
  }
  return { format, clusterId };
}

/**
 * From here on release 1 refuses the folder. Nothing else changes yet: its stores are read where they lie (format-1/).
 * The lock that the caller takes afterwards finds a server of release 1 that has started meanwhile.
 */
async function raiseFormat(folder: string, clusterId: string, sharing: Sharing): Promise<void> {
  const lock = await lockFolder(folder, sharing);
  try {
    const files = new Folder(folder);
    const isLost = !(await readOldCatalog(files)) && (await new RegionFolders(files).names()).length > 0;
    // Another server of the cluster may have been quicker, and have replaced that catalog.
    if ((await readIdentity(folder))?.format === FORMAT_VERSION) return;
    if (isLost)
      throw new SetupError(`${files.describe("catalog")} holds no catalog, although the data folder has regions.`);
    const draft = join(folder, `${IDENTITY_FILE}.${randomUUID()}${UNFINISHED}`);
    try {
      await writeSynced(draft, encodeIdentity(clusterId));
      await rename(draft, join(folder, IDENTITY_FILE));
    } finally {
      await rm(draft, { force: true });
    }
    await syncFolder(folder);
  } finally {
    await lock.release();
  }
}

function parseObject(text: string): Record<string, unknown> {
  try {
    return { ...JSON.parse(text) };
  } catch {
    return {};
  }
}

/** Servers that start together may all get here; the first one wins. */
async function writeIdentity(folder: string): Promise<Identity> {
  const names = await listFolder(folder);
  const taken = names.find((name) => ["catalog", "regions", "locks"].includes(name));
  if (taken !== undefined && !names.includes(IDENTITY_FILE)) {
    throw new SetupError(
      `${folder} has a '${taken}' folder but no ${IDENTITY_FILE}, so it is not a whole Minke data folder.`,
    );
  }
  await createIdentity(folder, randomUUID());
  return (await readIdentity(folder)) as Identity;
}

/** Does nothing if the folder has one. */
export async function createIdentity(folder: string, clusterId: string): Promise<void> {
  await new Folder(folder).create(IDENTITY_FILE, encodeIdentity(clusterId));
}
