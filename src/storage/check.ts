import { nextSlice } from "../model/slices.ts";
import { DamageError } from "./damage.ts";
import { JournalContents } from "./journal/journal-contents.ts";
import type { RegionFolders } from "./manifests/region-folders.ts";
import { IndexCache } from "./row-files/index-cache.ts";
import { openSorted } from "./row-files/open-files.ts";
import { ReadTimer } from "./row-files/read-timer.ts";

/** Checks every checksum of a store without changing it, and returns its size. Throws a DamageError. */
export async function checkStore(folders: RegionFolders, name: string): Promise<number> {
  const { files } = folders;
  const { manifest, isWhole, path } = await folders.required(name);
  if (!isWhole) throw new DamageError(files.describe(path), "it fails its checksum");
  const context = { files, cache: new IndexCache(2 ** 20), timer: new ReadTimer(), onDamage: () => {} };
  let bytes = 0;
  for (const entry of manifest.files) {
    const file = openSorted(context, entry);
    try {
      for (const _ of file.verify()) await nextSlice();
    } finally {
      file.close();
    }
    if (entry.loss) throw new Error(entry.loss);
    bytes += entry.ownBytes;
  }
  const [flaw] = manifest.journal
    ? (await JournalContents.read(files, manifest.journal.id)).flawsOf(manifest.journal)
    : [];
  if (flaw) throw flaw.error;
  return bytes;
}
