import { type Catalog, EMPTY_CATALOG, findTable, nameOf } from "../../master/catalog.ts";
import { SetupError } from "../../model/errors.ts";
import { namespaceOf } from "../../model/table-name.ts";
import type { RegionFolders, StoredManifest } from "../../storage/manifests/region-folders.ts";
import { neededStores, surveyCatalog } from "../survey.ts";

/** What a backup is to hold, as one pass over the catalog and the manifests found it. */
export interface Moment {
  readonly catalog: Catalog;
  readonly stored: ReadonlyMap<string, StoredManifest>;
}

/** With `chosen`, of those tables alone. Throws a DamageError, which on a running store may be gone the next time. */
export async function readMoment(folders: RegionFolders, chosen: readonly string[] | undefined): Promise<Moment> {
  const survey = await surveyCatalog(folders);
  if (survey.isRebuilt) throw survey.fault;
  const catalog = chosen ? withOnly(survey.catalog, chosen, folders.files.location) : survey.catalog;
  const stored = new Map<string, StoredManifest>();
  for (const { name } of await neededStores(catalog, folders)) stored.set(name, await folders.required(name));
  return { catalog, stored };
}

/** The catalog with some of its tables and their namespaces, and no snapshot. */
export function withOnly(catalog: Catalog, names: readonly string[], location: string): Catalog {
  const missing = names.find((name) => !findTable(catalog, name));
  if (missing !== undefined) throw new SetupError(`${location} has no table '${missing}'.`);
  const wanted = new Set([...EMPTY_CATALOG.namespaces.map(({ name }) => name), ...names.map(namespaceOf)]);
  return {
    ...catalog,
    namespaces: catalog.namespaces.filter(({ name }) => wanted.has(name)),
    tables: catalog.tables.filter((table) => names.includes(nameOf(table))),
    snapshots: [],
  };
}

/** Whether between two passes every region's writes went on in the same stream, and no table or schema changed. */
export const isUnbroken = (before: Moment, after: Moment): boolean => signatureOf(before) === signatureOf(after);

function signatureOf({ catalog, stored }: Moment): string {
  const ownerOf = (name: string): unknown[] => {
    const { journal, stamp } = stored.get(name)?.manifest ?? {};
    // A region without a stream may have had one in between, and flushed what it took.
    return journal ? [name, journal.id, journal.stream] : [name, stamp];
  };
  const tables = catalog.tables.map(({ layout, regions }) => [
    layout.version,
    regions.map(({ name, origins = [] }) => [
      ownerOf(name),
      stored.has(name) ? [] : origins.map((each) => ownerOf(each.name)),
    ]),
  ]);
  return JSON.stringify(tables);
}
