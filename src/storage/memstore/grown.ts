/** Half as much again, so that growing an array by one at a time copies each element twice on average. */
export const roomFor = (length: number): number => length + (length >>> 1);

/** The array itself if it has `length` places, and otherwise a larger copy. */
export function grown<T extends Uint32Array | Float64Array>(array: T, length: number): T {
  if (length <= array.length) return array;
  const larger = new (array.constructor as new (length: number) => T)(roomFor(length));
  larger.set(array);
  return larger;
}
