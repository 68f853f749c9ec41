import type { Files } from "../../files/files.ts";
import type { RegionInfo } from "../../model/region.ts";
import type { Origin, TableLayout } from "../../model/region-control.ts";
import { DamageError } from "../damage.ts";
import { decodeCopy, decodeDocument, encodeDocument } from "../documents.ts";
import type { Manifest } from "../manifests/manifest.ts";

// A store of format 1 does not say what it is; only the last catalog of that format does. So a copy of that stays for as
// long as any store lacks a manifest.
//
//   catalog/<term>.catalog     one copy of a document (documents.ts), until the first master of format 2 replaces it
//   format-1.catalog           a whole document

const NAME = /^\d+\.catalog$/;
export const KEPT_CATALOG = "format-1.catalog";
/** For the region of an origin or of a snapshot's part. It is lower than any other. */
export const FORGOTTEN_ID = 0;

/** As much of it as storage needs. The rest is as in master/catalog.ts. */
interface OldCatalog {
  readonly tables: readonly {
    readonly layout: TableLayout;
    readonly regions: readonly (RegionInfo & { readonly name: string; readonly origins?: readonly Origin[] })[];
  }[];
  readonly snapshots: readonly {
    readonly name: string;
    readonly createdAtMs: number;
    readonly layout: TableLayout;
    readonly parts: readonly Origin[];
  }[];
}

export type Identity = Pick<Manifest, "region" | "layout" | "snapshot">;

/** Undefined unless the file is a sound catalog of format 1. */
export const decodeOldCatalog = <T>(fileName: string, file: Buffer): T | undefined =>
  NAME.test(fileName) ? decodeCopy<T>(file) : undefined;

/** The one that release 1 left, if it is still there. */
export async function readOldCatalog(files: Files): Promise<OldCatalog | undefined> {
  const name = (await files.list("catalog")).findLast((each) => NAME.test(each));
  const file = name && (await files.read(`catalog/${name}`));
  if (!file) return undefined;
  return decodeCopy<OldCatalog>(file) ?? failed(files, `catalog/${name}`);
}

/** Call it before the catalog of format 1 is removed. */
export async function keepOldCatalog(files: Files): Promise<void> {
  if ((await files.sizeOf(KEPT_CATALOG)) !== undefined) return;
  const catalog = await readOldCatalog(files);
  if (catalog) await files.create(KEPT_CATALOG, encodeDocument(catalog));
}

/** What each store is, by the name of its folder. */
export async function readIdentities(files: Files): Promise<Map<string, Identity>> {
  // A master may make the copy, and remove the original, between the first two.
  const catalog = (await readKept(files)) ?? (await readOldCatalog(files)) ?? (await readKept(files));
  if (catalog === undefined) throw new DamageError(files.describe(KEPT_CATALOG), "it is missing");
  const identities = new Map<string, Identity>();
  for (const { layout, regions } of catalog.tables) {
    for (const { name, origins, ...region } of regions) {
      identities.set(name, { region, layout });
      for (const { name, startKey, endKey } of origins ?? [])
        identities.set(name, { region: { table: region.table, id: FORGOTTEN_ID, startKey, endKey }, layout });
    }
  }
  for (const { name, createdAtMs, layout, parts } of catalog.snapshots) {
    const snapshot = { name, createdAtMs, partCount: parts.length };
    for (const { name, startKey, endKey } of parts)
      identities.set(name, {
        region: { table: layout.schema.name, id: FORGOTTEN_ID, startKey, endKey },
        layout,
        snapshot,
      });
  }
  return identities;
}

async function readKept(files: Files): Promise<OldCatalog | undefined> {
  const file = await files.read(KEPT_CATALOG);
  return file && (decodeDocument<OldCatalog>(file)?.value ?? failed(files, KEPT_CATALOG));
}

function failed(files: Files, path: string): never {
  throw new DamageError(files.describe(path), "it fails its checksum");
}
