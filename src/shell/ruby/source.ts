import type { IntegerNode, StringNode } from "@ruby/prism/src/nodes.js";
import { textOf } from "./text.ts";

interface Location {
  readonly startOffset: number;
  readonly length: number;
}

/** The text of one statement, and where it stands in its script. */
export class Source {
  private readonly bytes: Buffer;

  constructor(
    text: string,
    readonly firstLine: number,
  ) {
    this.bytes = Buffer.from(text);
  }

  textAt({ startOffset, length }: Location): string {
    return this.bytes.toString("utf8", startOffset, startOffset + length);
  }

  lineAt({ startOffset }: Location): number {
    return this.firstLine + this.bytes.toString("latin1", 0, startOffset).split("\n").length - 1;
  }

  /** Prism's JavaScript reads integers from 2^31 to 2^32 as negative ones, so the digits are read again. */
  integer(node: IntegerNode): bigint {
    const [, sign, digits = ""] = /^([-+]?)(?:0d)?(.*)$/i.exec(this.textAt(node.location).replaceAll("_", "")) ?? [];
    const magnitude = BigInt(digits.replace(/^0(?=\d)/, node.isOctal() ? "0o" : "0"));
    return sign === "-" ? -magnitude : magnitude;
  }

  /** Prism decodes a literal that is not UTF-8 with a one-byte code page, and drops a leading byte-order mark. */
  string({ unescaped: { value, validEncoding }, contentLoc, openingLoc }: StringNode): string {
    if (!validEncoding) return textOf(Buffer.from([...value].map((character) => CODE_PAGE.indexOf(character))));
    const content = this.textAt(contentLoc);
    const escapes = openingLoc === null || this.textAt(openingLoc) === '"';
    const marked = content.startsWith("\ufeff") || (escapes && ESCAPED_BYTE_ORDER_MARK.test(content));
    return marked ? `\ufeff${value}` : value;
  }
}

const CODE_PAGE = new TextDecoder("ascii").decode(Uint8Array.from({ length: 256 }, (_, byte) => byte));
const ESCAPED_BYTE_ORDER_MARK = /^(\\xEF\\xBB\\xBF|\\357\\273\\277|\\u\{?FEFF)/i;
