import { badRequest } from "../../model/errors.ts";

/** Also after it is unzipped. */
export const MAX_BODY_BYTES = 64 * 1024 * 1024;
export const BODY_TOO_LARGE = `a body may have at most ${MAX_BODY_BYTES} bytes`;
/** A filter list takes two levels, so this leaves room for lists some 30 deep. */
const MAX_BODY_DEPTH = 64;
/** A parsed value takes far more memory than its two bytes of text, so their number is bounded as well. */
export const MAX_BODY_VALUES = 2_000_000;
/** An object's names are listed at once. */
const MAX_OBJECT_FIELDS = 10_000;

export function checkFieldCount(count: number): void {
  if (count > MAX_OBJECT_FIELDS) throw badRequest(`an object may have at most ${MAX_OBJECT_FIELDS} fields`);
}

/** Counts a body's values and nesting as a parser meets them, and refuses it at the limits. */
export class BodyBudget {
  private depth = 0;
  private values = 0;

  open(): void {
    if (++this.depth > MAX_BODY_DEPTH) throw badRequest(`a body may nest at most ${MAX_BODY_DEPTH} deep`);
    this.count();
  }

  close(): void {
    this.depth--;
  }

  count(): void {
    if (++this.values > MAX_BODY_VALUES) throw badRequest(`a body may have at most ${MAX_BODY_VALUES} values`);
  }
}
