import { randomBytes } from "node:crypto";
import type { Files } from "../files/files.ts";
import { isDiskFull } from "../model/errors.ts";

// Even making room takes some: a server must start, a drop must be recorded, and the journal must say what it no longer
// needs. So the data folder holds files that mean nothing, to be given up when the disk is full. The master makes them.
//
//   reserve/control-<number>    for starts and the catalog
//   reserve/journal-<number>    for the small flushes that let a journal go

const FOLDER = "reserve";
/** In pieces, so that another program which takes all free space gets only one at a time. */
const PIECE_BYTES = 128 * 1024;
const MIN_PIECES = 4;
/** The old catalog stays until the new one is stored, which after a truncation is the larger. */
const CATALOG_COPIES = 2;

export const JOURNAL_RESERVE_BYTES = MIN_PIECES * PIECE_BYTES;
/** Nothing but what may use the reserve takes the last of this, so a piece that is given up stays free for them. */
export const FLOOR_BYTES = 512 * 1024;

type Purpose = "control" | "journal";

/** Runs `work`, and again with more of the reserve given up for as long as it finds the disk full. */
export async function withReserve<T>(files: Files, purpose: Purpose, work: () => Promise<T>): Promise<T> {
  let pieces: string[] | undefined;
  for (let count = 1; ; count *= 2) {
    try {
      return await work();
    } catch (error) {
      if (!isDiskFull(error)) throw error;
      pieces ??= (await files.list(FOLDER)).filter((name) => purpose === "control" || name.startsWith(purpose));
      if (pieces.length === 0) throw error;
      for (const name of pieces.splice(0, count)) await files.remove(`${FOLDER}/${name}`);
    }
  }
}

/** Makes the pieces that are missing. False if the disk has no room for all. */
export async function fillReserve(files: Files, catalogBytes: number): Promise<boolean> {
  const namesOf = (purpose: Purpose, count: number): string[] =>
    Array.from({ length: count }, (_, number) => `${purpose}-${number}`);
  const wanted = [
    ...namesOf("control", MIN_PIECES + Math.floor((CATALOG_COPIES * catalogBytes) / PIECE_BYTES)),
    ...namesOf("journal", MIN_PIECES),
  ];
  const present = await files.list(FOLDER);
  for (const name of present) if (!wanted.includes(name)) await files.remove(`${FOLDER}/${name}`);
  try {
    for (const name of wanted.filter((each) => !present.includes(each))) {
      if ((await files.freeBytes()) < FLOOR_BYTES + PIECE_BYTES) return false;
      // Random, or a file system that compresses would set nothing aside.
      await files.create(`${FOLDER}/${name}`, randomBytes(PIECE_BYTES));
    }
  } catch (error) {
    if (isDiskFull(error)) return false;
    throw error;
  }
  return true;
}
