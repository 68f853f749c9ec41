import type { Files } from "../../files/files.ts";
import { type Catalog, foldersInUse } from "../../master/catalog.ts";
import { listRemains } from "../../storage/format-1/remains.ts";
import { JOURNALS, journalFolder } from "../../storage/journal/frames.ts";
import { rowRange, spaceOf } from "../../storage/keys.ts";
import { narrowed } from "../../storage/manifests/inherit.ts";
import { type FileEntry, type Manifest, newIndexId, pathsOf } from "../../storage/manifests/manifest.ts";
import { folderOf, homeOf, type RegionFolders, versionOfRowFile } from "../../storage/manifests/region-folders.ts";
import { type Key, keyOf, stampOf } from "../../storage/record.ts";
import type { WrittenFile } from "../../storage/row-files/row-file-writer.ts";
import { type NeededStore, soundManifests } from "../survey.ts";
import { DamagedFile } from "./damaged-file.ts";
import { findSummaries, readSummary, walkFile } from "./file-walk.ts";
import type { RepairContext } from "./salvage.ts";

interface Described {
  readonly written: WrittenFile;
  readonly stamp: number;
  readonly table: string | undefined;
}

/** Guesses what the manifests said that are lost. Make it before any store is repaired. */
export class ManifestGuesser {
  private readonly described = new Map<string, Described>();

  private constructor(
    private readonly context: RepairContext,
    private readonly manifests: ReadonlyMap<string, Manifest>,
    /** The row files that no manifest names, in folders that the catalog does not need. */
    private readonly orphans: readonly string[],
  ) {}

  /** Keeps aside what only a lost manifest may have named, since the sweep will remove what the guesses leave out. */
  static async start(context: RepairContext, catalog: Catalog): Promise<ManifestGuesser> {
    const { folders, log } = context;
    const [names, inUse] = [await folders.names(), foldersInUse(catalog)];
    const stored = [...(await soundManifests(folders, names))];
    const named = new Set(stored.flatMap(([, { manifest }]) => pathsOf(manifest.files)));
    const orphans: string[] = [];
    for (const name of names.filter((each) => !inUse.has(each)))
      orphans.push(...(await rowFilesIn(folders, name)).filter((path) => !named.has(path)));
    for (const path of orphans) await log.keep(path);
    // No guess names files of format 1.
    for (const folder of names.map(folderOf)) {
      const remains = await listRemains(folders.files, folder, await folders.files.list(folder), false);
      for (const path of remains.flatMap(({ files }) => files)) if (!named.has(path)) await log.keep(path);
    }
    for (const id of await folders.files.list(JOURNALS)) await log.keepFolder(journalFolder(id));
    const manifests = new Map(stored.flatMap(([name, { manifest }]) => (inUse.has(name) ? [[name, manifest]] : [])));
    return new ManifestGuesser(context, manifests, orphans);
  }

  /** A snapshot's part has no files of its own, and nothing tells which it shared, so it comes out empty. */
  async guess(store: NeededStore): Promise<Manifest> {
    const { region, layout, snapshot } = store;
    const found = snapshot ? [] : await this.filesOf(store);
    // A compaction's output has the stamp of its newest input, and a later name.
    found.sort((a, b) => b.stamp - a.stamp || (a.written.path < b.written.path ? 1 : -1));
    const files = found.flatMap(({ written }, index) => {
      const rest = { rank: found.length - index, ownBytes: written.sizeBytes, supersededBytes: 0, isShared: true };
      const entry: FileEntry = { ...written, ...rest, rows: { start: "", end: "" } };
      return narrowed(this.context.checker.openFiles, entry, rowRange(region)) ?? [];
    });
    const [stamp, nowMs] = [found[0]?.stamp ?? 0, Date.now()];
    const times = { stamp, rewrittenStamp: stamp, compactedAtMs: nowMs, checkedAtMs: nowMs };
    const nextRank = found.length + 1;
    return { region, layout, snapshot, files, nextRank, indexId: newIndexId(), settledBelow: 0, ...times };
  }

  /** Its own, and those that it may have inherited: which its origins or sisters name, or which its table left behind. */
  private async filesOf({ name, region, origins = [] }: NeededStore): Promise<Described[]> {
    const inherited = [...this.manifests].flatMap(([other, manifest]) => {
      if (origins.some((origin) => origin.name === other)) return manifest.files;
      const isSister = !manifest.snapshot && manifest.region.table === region.table;
      return isSister ? manifest.files.filter(({ path }) => homeOf(path) !== other) : [];
    });
    const paths = new Set([...(await rowFilesIn(this.context.folders, name)), ...inherited.map(({ path }) => path)]);
    const found: Described[] = [];
    for (const path of [...paths, ...this.orphans]) {
      const described = this.described.get(path) ?? (await describe(this.context.folders.files, path));
      this.described.set(path, described);
      if (described.written.keyCount > 0 && (paths.has(path) || described.table === region.table))
        found.push(described);
    }
    return found;
  }
}

async function rowFilesIn({ files }: RegionFolders, name: string): Promise<string[]> {
  return (await files.list(folderOf(name))).filter(versionOfRowFile).map((each) => `${folderOf(name)}/${each}`);
}

/** What a manifest would say of a row file, from the file alone. */
async function describe(files: Files, path: string): Promise<Described> {
  const file = await DamagedFile.open(files, path);
  try {
    const extent = { sizeBytes: file.sizeBytes, summaryAt: findSummaries(file) };
    const summary = readSummary(file, extent.summaryAt, extent.sizeBytes);
    const spaces = new Set<Key>();
    let [keyCount, recordBytes, stamp] = [0, 0, summary?.stamp ?? 0];
    let loss: string | undefined;
    for (const find of walkFile(file, extent)) {
      if ("gap" in find) continue;
      keyCount++;
      spaces.add(spaceOf("record" in find ? keyOf(find.record) : find.lostKey));
      if ("record" in find)
        [recordBytes, stamp] = [recordBytes + find.record.length, Math.max(stamp, stampOf(find.record))];
      else loss = `${files.describe(path)} is damaged`;
    }
    const written = { path, ...extent, keyCount, recordBytes, spaces: [...spaces], isPlain: false, loss };
    return { written, stamp, table: summary?.table };
  } finally {
    file.close();
  }
}
