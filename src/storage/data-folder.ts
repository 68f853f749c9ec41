import { randomUUID } from "node:crypto";
import { mkdir, readFile, realpath } from "node:fs/promises";
import { join, resolve } from "node:path";
import { messageOf, SetupError } from "../model/errors.ts";
import { createFile, ifPresent, listFolder, syncPath } from "./files.ts";
import { type FolderLock, lockFolder, type Sharing } from "./folder-lock.ts";
import { RegionFolders } from "./region-folders.ts";

/** Raise it with any change that an earlier release would misread, and migrate here (docs/architecture.md). */
const FORMAT_VERSION = 1;
const IDENTITY_FILE = "minke.json";

/** The only durable state of a standalone server or a cluster. Nothing in it names a host. */
export class DataFolder {
  readonly catalogPath: string;
  readonly regions: RegionFolders;

  private constructor(
    readonly path: string,
    readonly clusterId: string,
    private readonly lock: FolderLock,
    sharing: Sharing,
  ) {
    this.catalogPath = join(path, "catalog");
    this.regions = new RegionFolders(join(path, "regions"), sharing === "alone");
  }

  /** Makes the folder if need be. One of a newer format is refused before anything in it is touched. */
  static async open(given: string, sharing: Sharing): Promise<DataFolder> {
    try {
      await mkdir(given, { recursive: true });
      const path = await realpath(given);
      const clusterId = (await readIdentity(path)) ?? (await writeIdentity(path));
      const lock = await lockFolder(path, sharing);
      const folder = new DataFolder(path, clusterId, lock, sharing);
      const made = await Promise.all(
        [folder.catalogPath, folder.regions.path].map((sub) => mkdir(sub, { recursive: true })),
      );
      if (made.some(Boolean)) await syncPath(path);
      return folder;
    } catch (error) {
      if (error instanceof SetupError) throw error;
      throw new SetupError(`Cannot use ${resolve(given)} as the data folder: ${messageOf(error)}.`, { cause: error });
    }
  }

  close(): Promise<void> {
    return this.lock.release();
  }
}

/** The folder's cluster id, or undefined if it is not a data folder yet. */
export async function readIdentity(folder: string): Promise<string | undefined> {
  const path = join(folder, IDENTITY_FILE);
  const text = await ifPresent(readFile(path, "utf8"));
  if (text === undefined) return undefined;
  const { format, clusterId } = parseObject(text);
  if (typeof format === "number" && format > FORMAT_VERSION) {
    throw new SetupError(
      `The data folder ${folder} has format version ${format}, but this Minke reads only up to ${FORMAT_VERSION}; use a newer release.`,
    );
  }
  if (format !== FORMAT_VERSION || typeof clusterId !== "string") {
    throw new SetupError(`${path} is damaged: it should give the format version and the cluster id.`);
  }
  return clusterId;
}

function parseObject(text: string): Record<string, unknown> {
  try {
    return { ...JSON.parse(text) };
  } catch {
    return {};
  }
}

/** Servers that start together may all get here; the first one wins. */
async function writeIdentity(folder: string): Promise<string> {
  const path = join(folder, IDENTITY_FILE);
  const names = await listFolder(folder);
  const taken = names.find((name) => ["catalog", "regions", "locks"].includes(name));
  if (taken !== undefined && !names.includes(IDENTITY_FILE)) {
    throw new SetupError(
      `${folder} has a '${taken}' folder but no ${IDENTITY_FILE}, so it is not a whole Minke data folder.`,
    );
  }
  await createFile(path, `${JSON.stringify({ format: FORMAT_VERSION, clusterId: randomUUID() })}\n`);
  return (await readIdentity(folder)) as string;
}
