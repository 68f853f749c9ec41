/** A fault in a script, under the name of Ruby's exception. */
export class RubyError extends Error {
  /** The line of the script; the innermost expression that the error passes through sets it. */
  line: number | undefined;

  constructor(
    override readonly name: string,
    message: string,
    options?: ErrorOptions & { line?: number },
  ) {
    super(message, options);
    this.line = options?.line;
  }
}

export const argumentError = (message: string): RubyError => new RubyError("ArgumentError", message);

export const notSupported = (what: string, alternative: string): RubyError =>
  new RubyError("NotImplementedError", `this shell does not support ${what}; ${alternative}`);

export const USE_A_CLIENT = "see help 'ruby' for what it runs, or write a program with a client library";

/** Ends the session. It is no Error, so that `rescue` lets it pass. */
export class Exit {
  constructor(readonly code: number) {}
}

/** Ends the running statement, on Ctrl-C. */
export class Interrupt {}

/** The most characters in a string, elements in an array or bits in an integer that one step may make. */
const MAX_SIZE = 2 ** 24;

export function checkSize(size: number | bigint): number {
  if (size > MAX_SIZE) throw argumentError(`the result would be too large: the limit is ${MAX_SIZE} elements`);
  return Number(size);
}
