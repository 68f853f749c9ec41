import { hasCode } from "../model/errors.ts";

/** Stored bytes are not what was written. */
export class DamageError extends Error {
  override readonly name: string = "DamageError";

  constructor(
    readonly file: string,
    readonly detail: string,
    options?: ErrorOptions,
  ) {
    super(`${file} is damaged: ${detail}`, options);
  }
}

export const missingFile = (file: string): DamageError => new DamageError(file, "it is missing");

/** The damage that a failed read of `file` shows, if any. Running out of descriptors, for one, is none. */
export function damageOfRead(error: unknown, file: string): unknown {
  if (hasCode(error, "ENOENT")) return missingFile(file);
  return hasCode(error, "EIO") ? new DamageError(file, "the disk cannot read it", { cause: error }) : error;
}
