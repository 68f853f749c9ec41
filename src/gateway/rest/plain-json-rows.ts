import { compareRanges, EMPTY } from "../../model/bytes.ts";
import { LATEST_TIMESTAMP } from "../../model/cell.ts";
import { BYTES_PER_SLICE, Pace, type Sliced } from "../pace.ts";
import { readPlainBase64 } from "./base64.ts";
import { MAX_BODY_VALUES } from "./body-budget.ts";
import { CLOSE_LIST, CLOSE_OBJECT, COLON, COMMA, JsonBytes, OPEN_LIST, OPEN_OBJECT, QUOTE } from "./json.ts";
import type { SentCell, SentRow } from "./sent-rows.ts";

// Nearly every cell set in JSON is plain: each row has its key and each cell its column, no field comes twice or has
// another name, and nothing is escaped. Such a body is read straight into bytes, several times as fast as through
// strings and objects. Any other is left to the general reader, which also has the words for what is wrong.

const NOT_PLAIN = Symbol("not plain");
const quoted = (name: string): Buffer => Buffer.from(`"${name}"`);
const [ROW, KEY, CELL] = [quoted("Row"), quoted("key"), quoted("Cell")];
const [COLUMN, TIMESTAMP, VALUE] = [quoted("column"), quoted("timestamp"), quoted("$")];

/** No row or cell counts for more in a BodyBudget. */
const MOST_VALUES_EACH = 5;
const MAX_TIMESTAMP_DIGITS = 19;
const [ZERO, NINE] = [0x30, 0x39];

/** Undefined if the body is not plain. */
export function* readPlainRows(body: Buffer): Sliced<SentRow[] | undefined> {
  try {
    return yield* new PlainReader(body).cellSet();
  } catch (error) {
    if (error === NOT_PLAIN) return undefined;
    throw error;
  }
}

class PlainReader extends JsonBytes {
  private readonly pace = new Pace();
  private objects = 0;

  *cellSet(): Sliced<SentRow[]> {
    const rows: SentRow[] = [];
    this.open();
    if (!this.takesName(ROW)) throw NOT_PLAIN;
    this.expect(OPEN_LIST);
    do rows.push(yield* this.row());
    while (this.goesOn(CLOSE_LIST));
    this.expect(CLOSE_OBJECT);
    if (this.peek() !== undefined) throw NOT_PLAIN;
    return rows;
  }

  private *row(): Sliced<SentRow> {
    let key: Buffer | undefined;
    const cells: SentCell[] = [];
    let start = this.at;
    this.open();
    do {
      if (key === undefined && this.takesName(KEY)) {
        key = this.base64();
        continue;
      }
      if (cells.length > 0 || !this.takesName(CELL)) throw NOT_PLAIN;
      this.expect(OPEN_LIST);
      do {
        cells.push(this.cell());
        if (this.pace.isDueAfter(0, this.at - start)) yield;
        start = this.at;
      } while (this.goesOn(CLOSE_LIST));
    } while (this.goesOn(CLOSE_OBJECT));
    if (key === undefined || cells.length === 0) throw NOT_PLAIN;
    if (this.pace.isDueAfter(0, this.at - start)) yield;
    return { key, cells };
  }

  private cell(): SentCell {
    let column: Buffer | undefined;
    let timestamp: bigint | undefined;
    let value: Buffer | undefined;
    this.open();
    do {
      if (column === undefined && this.takesName(COLUMN)) column = this.base64();
      else if (value === undefined && this.takesName(VALUE)) value = this.base64();
      else if (timestamp === undefined && this.takesName(TIMESTAMP)) timestamp = this.timestamp();
      else throw NOT_PLAIN;
    } while (this.goesOn(CLOSE_OBJECT));
    if (column === undefined) throw NOT_PLAIN;
    return { column, timestamp, value: value ?? EMPTY };
  }

  private base64(): Buffer {
    this.expect(QUOTE);
    const end = this.bytes.indexOf(QUOTE, this.at);
    const bytes = end >= 0 && end - this.at <= BYTES_PER_SLICE && readPlainBase64(this.bytes, this.at, end);
    if (!bytes) throw NOT_PLAIN;
    this.at = end + 1;
    return bytes;
  }

  private timestamp(): bigint {
    const first = this.peek();
    const { bytes, at: start } = this;
    while (this.at - start < MAX_TIMESTAMP_DIGITS && isDigit(bytes[this.at])) this.at++;
    if (this.at === start || (first === ZERO && this.at > start + 1)) throw NOT_PLAIN;
    const timestamp = BigInt(bytes.toString("latin1", start, this.at));
    if (timestamp > LATEST_TIMESTAMP) throw NOT_PLAIN;
    return timestamp;
  }

  private takesName(name: Buffer): boolean {
    this.peek();
    const end = Math.min(this.at + name.length, this.bytes.length);
    if (compareRanges(this.bytes, this.at, end, name, 0, name.length) !== 0) return false;
    this.at = end;
    this.expect(COLON);
    return true;
  }

  private open(): void {
    if (++this.objects * MOST_VALUES_EACH > MAX_BODY_VALUES) throw NOT_PLAIN;
    this.expect(OPEN_OBJECT);
  }

  private goesOn(closing: number): boolean {
    if (this.takes(COMMA)) return true;
    this.expect(closing);
    return false;
  }

  private expect(byte: number): void {
    if (!this.takes(byte)) throw NOT_PLAIN;
  }
}

const isDigit = (byte = 0): boolean => byte >= ZERO && byte <= NINE;
