import { badRequest, type HBaseError, messageOf, unsupported } from "../model/errors.ts";

/** The most that a block may hold, as it is stored, unpacked or decoded. HBase's usual block has 64 KiB. */
export const MAX_BLOCK_BYTES = 256 * 1024 * 1024;

/** Something in a sound file that we cannot read. Its message completes "Minke does not support HFiles ...". */
export class Unsupported extends Error {}

/** Runs a step that interprets a file's bytes and does no I/O, so that whatever it throws is the file's fault. */
export function interpreting<T>(file: string, part: string, step: () => T): T {
  try {
    return step();
  } catch (error) {
    if (error instanceof Unsupported) throw unsupported(`HFiles ${error.message}, such as ${file}`);
    throw damaged(file, `in ${part}, ${error instanceof RangeError ? "a length points outside it" : messageOf(error)}`);
  }
}

export const damaged = (file: string, how: string): HBaseError => badRequest(`The HFile ${file} is damaged: ${how}`);
