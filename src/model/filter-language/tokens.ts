import { HBaseError } from "../errors.ts";

/** A fault in a filter's text. The message is one line and names the position. */
export class FilterSyntaxError extends HBaseError {
  /** The text on either side of the fault, from which a caller can draw a pointer. */
  readonly before: string;
  readonly after: string;

  constructor(text: Buffer, offset: number, problem: string) {
    const before = text.toString("utf8", 0, offset);
    super("DoNotRetryIOException", `Incorrect filter string at character ${before.length + 1}: ${problem}`);
    this.before = before;
    this.after = text.toString("utf8", offset);
  }
}

export interface Token {
  readonly kind: "(" | ")" | "," | "quoted" | "word" | "end";
  /** One character a byte, without the quotes. */
  readonly text: string;
  readonly offset: number;
}

const SHOWN_BYTES = 40;

export const bytesOf = (token: Token): Buffer => Buffer.from(token.text, "latin1");

export function describeToken(token: Token): string {
  if (token.kind === "end") return "the end";
  const text = bytesOf(token)
    .toString("utf8", 0, SHOWN_BYTES)
    .replace(/\p{Cc}/gu, "?");
  const shown = token.text.length > SHOWN_BYTES ? `${text}...` : text;
  return token.kind === "word" ? shown : `'${shown}'`;
}

/** Cuts a filter's text into tokens, on demand. */
export class Tokens {
  private readonly text: string;
  private readonly word = /[<>=!]+|[^ \t\r\n(),'<>=!]+/y;
  private at = 0;
  next: Token;

  constructor(private readonly source: Buffer) {
    this.text = source.toString("latin1");
    this.next = this.read();
  }

  take(): Token {
    const token = this.next;
    this.next = this.read();
    return token;
  }

  error(token: Pick<Token, "offset">, problem: string): FilterSyntaxError {
    return new FilterSyntaxError(this.source, token.offset, problem);
  }

  expected(what: string, token: Token = this.next): FilterSyntaxError {
    return this.error(token, `expected ${what}, but found ${describeToken(token)}`);
  }

  private read(): Token {
    const { text } = this;
    while (this.at < text.length && " \t\r\n".includes(text.charAt(this.at))) this.at++;
    const offset = this.at;
    const first = text.charAt(offset);
    if (first === "") return { kind: "end", text: "", offset };
    if (first === "'") return this.readQuoted();
    if (first === "(" || first === ")" || first === ",") {
      this.at++;
      return { kind: first, text: first, offset };
    }
    this.word.lastIndex = offset;
    this.word.test(text);
    this.at = this.word.lastIndex;
    return { kind: "word", text: text.slice(offset, this.at), offset };
  }

  /** A quote inside quotes is written twice. */
  private readQuoted(): Token {
    const { text, at: offset } = this;
    let close = text.indexOf("'", offset + 1);
    while (close >= 0 && text[close + 1] === "'") close = text.indexOf("'", close + 2);
    if (close < 0) throw this.error({ offset }, "this quote is never closed");
    this.at = close + 1;
    return { kind: "quoted", text: text.slice(offset + 1, close).replaceAll("''", "'"), offset };
  }
}
