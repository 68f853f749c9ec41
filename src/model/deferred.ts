export interface Deferred<T = void> {
  readonly promise: Promise<T>;
  resolve(value: T): void;
  reject(error: unknown): void;
}

/** A promise that is settled from outside. Its rejection does not end the process if no one is waiting. */
export function deferred<T = void>(): Deferred<T> {
  let resolve!: (value: T) => void;
  let reject!: (error: unknown) => void;
  const promise = new Promise<T>((onValue, onError) => {
    resolve = onValue;
    reject = onError;
  });
  promise.catch(ignore);
  return { promise, resolve, reject };
}

export function ignore(): void {}

/** Applies `next` to a value, without a promise if the value needs none. */
export const andThen = <T, R>(value: T | Promise<T>, next: (value: T) => R | Promise<R>): R | Promise<R> =>
  value instanceof Promise ? value.then(next) : next(value);

/** `try` and `catch` for work that may or may not return a promise. */
export function orElse<T>(work: () => T | Promise<T>, onError: (error: unknown) => never): T | Promise<T> {
  try {
    const outcome = work();
    return outcome instanceof Promise ? outcome.catch(onError) : outcome;
  } catch (error) {
    return onError(error);
  }
}
