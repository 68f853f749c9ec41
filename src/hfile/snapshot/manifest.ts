import { readdir, readFile, stat } from "node:fs/promises";
import { basename, dirname, join, resolve } from "node:path";
import { compareBytes, EMPTY, toStringBinary } from "../../model/bytes.ts";
import { hasCode, messageOf, SetupError } from "../../model/errors.ts";
import { type Decoded, message, optional, repeated, required } from "../../model/protobuf.ts";
import { encodedRegionName, type KeyRange } from "../../model/region.ts";
import type { TableSchema } from "../../model/schema.ts";
import * as pb from "../../protocol/messages/common.ts";
import { decodeRegionInfo, decodeTableSchema } from "../../protocol/schema-codec.ts";

// ExportSnapshot writes ROOT/.hbase-snapshot/NAME/data.manifest, which names HFiles under ROOT/archive.

const SNAPSHOTS = ".hbase-snapshot";
const MANIFEST = "data.manifest";
/** About five million files. */
const MAX_MANIFEST_BYTES = 256 * 1024 * 1024;
/** The MOB files of a table are listed as those of a region with this start key and the id 0. */
export const MOB_START_KEY = Buffer.from(".mob");

const Reference = message("Reference", { splitKey: required(1, "bytes"), isBottom: required(2, "bool") });
const StoreFile = message("StoreFile", {
  name: required(1, "string"),
  reference: optional(2, Reference),
});
const FamilyFiles = message("FamilyFiles", { family: required(1, "string"), files: repeated(2, StoreFile) });
const RegionManifest = message("RegionManifest", {
  region: required(2, pb.RegionInfo),
  families: repeated(3, FamilyFiles),
});
const DataManifest = message("DataManifest", {
  schema: required(1, pb.TableSchema),
  regions: repeated(2, RegionManifest),
});

export interface ListedFile extends Decoded<typeof StoreFile> {
  readonly family: string;
  /** The encoded name of the region that lists it. */
  readonly region: string;
}

export interface ListedRegion extends KeyRange {
  readonly files: readonly ListedFile[];
}

export interface Manifest {
  readonly name: string;
  /** The folder that it was exported to. */
  readonly root: string;
  readonly schema: TableSchema;
  /** In order, and with no gap or overlap. */
  readonly regions: readonly ListedRegion[];
  readonly mobFiles: readonly ListedFile[];
}

/** `path` is a snapshot's own folder, or the folder that one snapshot was exported to. */
export async function readManifest(path: string): Promise<Manifest> {
  const folder = await findSnapshot(resolve(path));
  const file = join(folder, MANIFEST);
  try {
    if ((await stat(file)).size > MAX_MANIFEST_BYTES) throw new Error(`it has over ${MAX_MANIFEST_BYTES} bytes`);
    return { name: basename(folder), root: dirname(dirname(folder)), ...parseManifest(await readFile(file)) };
  } catch (cause) {
    const reason = hasCode(cause, "ENOENT")
      ? "there is no such file, and Minke does not support the snapshots of HBase before 1.0, which have none"
      : messageOf(cause);
    throw new SetupError(`Cannot read the snapshot's manifest ${file}: ${reason}.`, { cause });
  }
}

async function findSnapshot(path: string): Promise<string> {
  if (basename(dirname(path)) === SNAPSHOTS) return path;
  const parent = basename(path) === SNAPSHOTS ? path : join(path, SNAPSHOTS);
  const entries = await readdir(parent).catch((cause) => {
    const reason = hasCode(cause, "ENOENT")
      ? `it is a folder, but has no ${SNAPSHOTS} as an exported snapshot does`
      : messageOf(cause);
    throw new SetupError(`Cannot import ${path}: ${reason}.`, { cause });
  });
  // An export that is under way, or has failed, is in .tmp.
  const [first, ...others] = entries.filter((name) => !name.startsWith(".")).sort();
  if (first === undefined) throw new SetupError(`${parent} holds no snapshot whose export has finished.`);
  if (others.length === 0) return join(parent, first);
  const names = [first, ...others].map((name) => toStringBinary(name)).join(", ");
  throw new SetupError(`${path} holds several snapshots (${names}); name one, as in ${join(parent, first)}`);
}

function parseManifest(bytes: Buffer): Pick<Manifest, "schema" | "regions" | "mobFiles"> {
  const manifest = DataManifest.decode(bytes);
  const regions: ListedRegion[] = [];
  let mobFiles: ListedFile[] = [];
  for (const listed of manifest.regions) {
    // The daughters of a region that has split name its files again.
    if (listed.region.split || listed.region.replicaId) continue;
    const info = decodeRegionInfo(listed.region);
    const region = encodedRegionName(info);
    const files = listed.families.flatMap(({ family, files }) => files.map((file) => ({ ...file, family, region })));
    if (info.id === 0 && info.startKey.equals(MOB_START_KEY)) mobFiles = files;
    else regions.push({ ...info, files });
  }
  regions.sort((a, b) => compareBytes(a.startKey, b.startKey));
  checkCoverage(regions);
  return { schema: decodeTableSchema(manifest.schema), regions, mobFiles };
}

/** A manifest has no checksum, and one that is cut between two regions is still well formed. */
function checkCoverage(regions: readonly KeyRange[]): void {
  let next: Buffer | undefined = EMPTY;
  for (const { startKey, endKey } of regions) {
    if (!next?.equals(startKey)) throw new Error(`its regions do not meet at row '${toStringBinary(startKey)}'`);
    next = endKey.length > 0 ? endKey : undefined;
  }
  if (next) throw new Error(`it has no region for the rows from '${toStringBinary(next)}' on`);
}
