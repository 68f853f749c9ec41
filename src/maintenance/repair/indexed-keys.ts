import { DamageError } from "../../storage/damage.ts";
import { checkIndex } from "../../storage/index/index-job.ts";
import { type IndexState, openTable, readIndexState } from "../../storage/index/index-state.ts";
import type { FileEntry, Manifest } from "../../storage/manifests/manifest.ts";
import type { Key } from "../../storage/record.ts";
import type { OpenFiles } from "../../storage/row-files/open-files.ts";
import { orDamage } from "../survey.ts";

/**
 * The keys of one of a manifest's files, as the index in `folder` remembers them: each at least once and in any order,
 * but for some that a newer file has too. Undefined unless the index is sound and covers the file.
 */
export async function indexedKeys(
  openFiles: OpenFiles,
  folder: string,
  { files, nextRank }: Manifest,
  { rank }: FileEntry,
): Promise<Iterable<Key> | undefined> {
  const state = await readIndexState(folder);
  const older = files.find((file) => file.rank < rank);
  if (state === undefined || older === undefined || state.through < rank || state.through >= nextRank) return undefined;
  const verdict = await orDamage(checkIndex({ folder, state }, { openFiles, signal: new AbortController().signal }));
  if (verdict instanceof DamageError) return undefined;
  return keysIn(openFiles, folder, state, (each) => each > older.rank && each <= rank);
}

function* keysIn(
  openFiles: OpenFiles,
  folder: string,
  state: IndexState,
  isWanted: (rank: number) => boolean,
): Generator<Key> {
  for (const listed of state.runs.flat()) {
    const table = openTable(folder, listed, openFiles.context.cache);
    try {
      for (let number = 0; number < table.index.count; number++) {
        const block = table.blockAt(number);
        for (let entry = 0; entry < block.count; entry++) {
          if (!block.select(entry).isDeletion && isWanted(block.value.readUInt32LE(0)))
            yield block.key.toString("latin1");
        }
      }
    } finally {
      table.close();
    }
  }
}
