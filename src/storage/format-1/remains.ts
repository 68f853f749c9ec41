import type { Files } from "../../files/files.ts";
import { impliedEpoch, SUPERSEDED } from "./old-folders.ts";

/** Also one that release 1 was making or removing. */
const ANY_EPOCH = /^\d+-\d+(\.old)?(\.tmp)?$/;

/** Something of format 1 in a region's folder, and the files in it that a manifest can name. */
export interface Remains {
  readonly path: string;
  readonly files: readonly string[];
}

/** All but the store itself while it `isImplied`, that is, while it stands in for the folder's manifest. */
export async function listRemains(
  files: Files,
  folder: string,
  fileNames: readonly string[],
  isImplied: boolean,
): Promise<Remains[]> {
  const epochs = fileNames.filter((name) => ANY_EPOCH.test(name) && !(isImplied && name === impliedEpoch(fileNames)));
  if (epochs.length === 0 && fileNames.includes(SUPERSEDED)) return [{ path: `${folder}/${SUPERSEDED}`, files: [] }];
  const pathsIn = async (parent: string, suffix: string): Promise<string[]> =>
    (await files.list(parent)).filter((name) => name.endsWith(suffix)).map((name) => `${parent}/${name}`);
  return Promise.all(
    epochs.map(async (epoch) => {
      const path = `${folder}/${epoch}`;
      return { path, files: [...(await pathsIn(path, ".journal")), ...(await pathsIn(`${path}/db`, ".ldb"))] };
    }),
  );
}

/** The files one by one, and the folder around them once none is left. */
export const removablePaths = ({ path, files }: Remains): readonly string[] => (files.length > 0 ? files : [path]);
