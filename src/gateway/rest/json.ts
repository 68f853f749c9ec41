import { badRequest } from "../../model/errors.ts";
import { BYTES_PER_SLICE, Pace, type Sliced } from "../pace.ts";
import { BodyBudget, checkFieldCount } from "./body-budget.ts";

// JSON.parse can neither pause nor bound what it builds, and it rounds long integers. So the structure is read here,
// and JSON.parse is given only the scalars.

/** A double holds every integer of up to 15 digits. */
const LONG_INTEGER = /^-?\d{16,}$/;
const MAX_WORD_BYTES = 1000;

const code = (character: string): number => character.charCodeAt(0);
export const [QUOTE, BACKSLASH, COMMA, COLON] = [code('"'), code("\\"), code(","), code(":")];
const [SPACE, TAB, LF, CR, LETTER_U] = [code(" "), code("\t"), code("\n"), code("\r"), code("u")];
export const [OPEN_OBJECT, CLOSE_OBJECT, OPEN_LIST, CLOSE_LIST] = [code("{"), code("}"), code("["), code("]")];

const isSpace = (byte: number | undefined): boolean => byte === SPACE || byte === LF || byte === CR || byte === TAB;
const endsWord = (byte: number | undefined): boolean =>
  byte === undefined || byte === COMMA || byte === CLOSE_OBJECT || byte === CLOSE_LIST || isSpace(byte);
const continuesCharacter = (byte: number): boolean => (byte & 0xc0) === 0x80;

/** Parses a body within its limits. Integers too long for a double come back as strings, with every digit. */
export const parseJson = (bytes: Buffer): Sliced<unknown> => new JsonReader(bytes).document();

/** A place in a JSON text. */
export class JsonBytes {
  protected at = 0;

  constructor(protected readonly bytes: Buffer) {}

  /** The next byte that is not blank. */
  protected peek(): number | undefined {
    while (isSpace(this.bytes[this.at])) this.at++;
    return this.bytes[this.at];
  }

  protected takes(byte: number): boolean {
    if (this.peek() !== byte) return false;
    this.at++;
    return true;
  }
}

class JsonReader extends JsonBytes {
  private readonly budget = new BodyBudget();
  private readonly pace = new Pace();

  *document(): Sliced<unknown> {
    const value = yield* this.value();
    if (this.peek() !== undefined) throw this.malformed();
    return value;
  }

  private *value(): Sliced<unknown> {
    if (this.pace.isDueAfter(1)) yield;
    if (this.takes(OPEN_OBJECT)) return yield* this.object();
    if (this.takes(OPEN_LIST)) return yield* this.list();
    return this.peek() === QUOTE ? yield* this.string() : this.word();
  }

  private *object(): Sliced<object> {
    const object: Record<string, unknown> = {};
    for (let count = 1, more = this.opens(CLOSE_OBJECT); more; more = this.goesOn(CLOSE_OBJECT)) {
      checkFieldCount(count++);
      const name = yield* this.string();
      if (!this.takes(COLON)) throw this.malformed();
      const value = yield* this.value();
      if (name === "__proto__") Object.defineProperty(object, name, { value, enumerable: true, configurable: true });
      else object[name] = value;
    }
    return object;
  }

  private *list(): Sliced<unknown[]> {
    const list: unknown[] = [];
    for (let more = this.opens(CLOSE_LIST); more; more = this.goesOn(CLOSE_LIST)) list.push(yield* this.value());
    return list;
  }

  /** Whether an object or a list has a first member. */
  private opens(closing: number): boolean {
    this.budget.open();
    if (!this.takes(closing)) return true;
    this.budget.close();
    return false;
  }

  /** Whether it has another. */
  private goesOn(closing: number): boolean {
    const hasMore = this.takes(COMMA);
    if (hasMore) this.budget.count();
    else if (this.takes(closing)) this.budget.close();
    else throw this.malformed();
    return hasMore;
  }

  private *string(): Sliced<string> {
    if (!this.takes(QUOTE)) throw this.malformed();
    let text = "";
    while (this.bytes[this.at] !== QUOTE) {
      const piece = this.piece();
      text += piece;
      if (this.pace.isDueAfter(0, piece.length)) yield;
    }
    this.at++;
    return text;
  }

  /** The next part of a string. It never ends within a character or an escape. */
  private piece(): string {
    const { bytes, at: start } = this;
    let isPlain = true;
    let end = start;
    for (; bytes[end] !== QUOTE; end++) {
      const byte = bytes[end];
      if (byte === undefined) throw badRequest("malformed JSON: a string is not closed");
      if (end - start >= BYTES_PER_SLICE && !continuesCharacter(byte)) break;
      if (byte === BACKSLASH) end += bytes[end + 1] === LETTER_U ? 5 : 1;
      if (byte === BACKSLASH || byte < SPACE) isPlain = false;
    }
    const text = bytes.toString("utf8", start, end);
    const piece = isPlain ? text : (this.scalar(`"${text}"`) as string);
    this.at = end;
    return piece;
  }

  /** A number, `true`, `false` or `null`. */
  private word(): unknown {
    let end = this.at;
    while (!endsWord(this.bytes[end])) if (++end - this.at > MAX_WORD_BYTES) throw this.malformed();
    const text = this.bytes.toString("latin1", this.at, end);
    const value = LONG_INTEGER.test(text) ? text : this.scalar(text);
    this.at = end;
    return value;
  }

  private scalar(text: string): unknown {
    try {
      return JSON.parse(text);
    } catch {
      throw this.malformed();
    }
  }

  private malformed(): Error {
    return badRequest(
      this.at < this.bytes.length ? `malformed JSON at byte ${this.at + 1}` : "malformed JSON: it ends too soon",
    );
  }
}
