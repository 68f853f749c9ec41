import { HBaseError } from "../model/errors.ts";
import type { Settings } from "../model/schema.ts";
import { checkQualifierName } from "../model/table-name.ts";
import { byName, type Catalog, findTable, newRegions, type SnapshotRecord, withTable } from "./catalog.ts";
import { checkCanCreate, disabledTable } from "./table-changes.ts";

export function snapshotNamed(catalog: Catalog, name: string): SnapshotRecord {
  const snapshot = catalog.snapshots.find((each) => each.name === name);
  if (snapshot === undefined) throw new HBaseError("SnapshotDoesNotExistException", `Snapshot '${name}' doesn't exist`);
  return snapshot;
}

export function checkSnapshotName(catalog: Catalog, name: string): void {
  checkQualifierName(name, "snapshot");
  if (catalog.snapshots.some((each) => each.name === name)) {
    throw new HBaseError("SnapshotExistsException", `Snapshot '${name}' already exists`);
  }
}

export function addSnapshot(catalog: Catalog, snapshot: SnapshotRecord): Catalog {
  checkSnapshotName(catalog, snapshot.name);
  return { ...catalog, snapshots: [...catalog.snapshots, snapshot].sort(byName) };
}

export function deleteSnapshot(catalog: Catalog, name: string): Catalog {
  const snapshot = snapshotNamed(catalog, name);
  return { ...catalog, snapshots: catalog.snapshots.filter((each) => each !== snapshot) };
}

/** An expired snapshot is listed this much longer, so that one who asks for it learns why it is refused. */
const EXPIRED_LISTED_MS = 60_000;

const expiryOf = ({ createdAtMs, description }: SnapshotRecord): number =>
  createdAtMs + 1000 * (description?.ttlSeconds ?? Number.POSITIVE_INFINITY);

/** Itself if none is due, or the cleanup is switched off. */
export function withoutExpiredSnapshots(catalog: Catalog, nowMs: number): Catalog {
  const snapshots = catalog.snapshots.filter((snapshot) => nowMs < expiryOf(snapshot) + EXPIRED_LISTED_MS);
  return catalog.switches.snapshotCleanup && snapshots.length < catalog.snapshots.length
    ? { ...catalog, snapshots }
    : catalog;
}

/** Makes a new table, which is enabled, or replaces a disabled one, which stays so. */
export function restoreSnapshot(catalog: Catalog, name: string, table: string, nowMs: number): Catalog {
  const snapshot = snapshotNamed(catalog, name);
  if (nowMs > expiryOf(snapshot))
    throw new HBaseError("SnapshotTTLExpiredException", `The TTL of snapshot '${name}' has expired`);
  const { layout, parts, description } = snapshot;
  const size: Settings = description?.maxFileSize ? { MAX_FILESIZE: String(description.maxFileSize) } : {};
  const schema = { ...layout.schema, name: table, attributes: { ...layout.schema.attributes, ...size } };
  const isNew = findTable(catalog, table) === undefined;
  if (isNew) checkCanCreate(catalog, table);
  else disabledTable(catalog, table);
  return withTable(catalog, {
    layout: { ...layout, schema },
    isEnabled: isNew,
    regions: newRegions(
      catalog,
      table,
      nowMs,
      parts.map((part) => ({ ...part, origins: [part] })),
    ),
  });
}
