/** The first chunks of a stream, at least `length` long if there is that much, and the whole stream once more. */
export async function peek<T extends { length: number }>(
  stream: AsyncIterable<T>,
  length: number,
): Promise<{ head: T[]; ended: boolean; all: AsyncIterable<T> }> {
  const iterator = stream[Symbol.asyncIterator]();
  const head: T[] = [];
  let seen = 0;
  while (seen < length) {
    const next = await iterator.next();
    if (next.done) break;
    head.push(next.value);
    seen += next.value.length;
  }
  async function* all(): AsyncGenerator<T> {
    yield* head;
    yield* { [Symbol.asyncIterator]: () => iterator };
  }
  return { head, ended: seen < length, all: all() };
}

export function countLineEnds(text: string): number {
  return text.match(/\r\n?|\n/g)?.length ?? 0;
}
