import { SetupError } from "../../model/errors.ts";
import { countLineEnds, peek } from "./streams.ts";

// From a file's bytes to its text. What the file marks is believed, and a code page is never guessed.

const SAMPLE_BYTES = 64 * 1024;
/** Out of 100: how sure chardet must be for an error to pass on its guess. */
const MIN_CONFIDENCE = 60;
const REPLACEMENT = "\uFFFD";

/** By the file's first bytes, in hex. */
const BYTE_ORDER_MARKS = {
  efbbbf: "utf-8",
  fffe0000: "utf-32le",
  "0000feff": "utf-32be",
  fffe: "utf-16le",
  feff: "utf-16be",
  "84319533": "gb18030",
};
const NOT_TEXT = {
  "504b0304": "a zip file or an Excel workbook; save the sheet as CSV",
  d0cf11e0: "an Excel workbook; save the sheet as CSV",
  "1f8b08": "compressed; pipe it through zcat",
  "28b52ffd": "compressed; pipe it through zstdcat",
  fd377a585a00: "compressed; pipe it through xzcat",
  "425a6839314159": "compressed; pipe it through bzcat",
  "5041523115": "Parquet, which Minke does not import; load it with Spark",
  "4f626a01": "Avro, which Minke does not import; load it with Spark",
  "53455106": "a SequenceFile, which Minke does not import; use minke copy on the running HBase",
  "44415441424c4b": "an HFile, which is imported only as part of a snapshot; name the folder that ExportSnapshot wrote",
};

const TAR_HEADER = /^.{257}ustar {0,2}\0/s;

/** Two bytes that are a character in both encodings, or the first of them at the end of the sample. */
const GBK_AND_UTF8 = /[\xc2-\xdf](?:[\xa1-\xbf]|$)/g;
const ACCENT_IN_WORD = /[a-z][\xa1-\u07ff]|[\xa1-\u07ff][a-z]/i;
/** Such as £ and °, which go with any script. */
const SIGNS = /[\xa1-\xbf]/g;
/** Latin-1, Greek, Cyrillic, Armenian, Hebrew or Arabic. */
const WORD_OF_ONE_SCRIPT =
  /^(?:[\xa1-\xff]+|[\u0386-\u03ce]+|[\u0400-\u045f]+|[\u0531-\u0587]+|[\u05b0-\u05f4]+|[\u060c-\u06ff]+)$/;

const lookUp = (table: Record<string, string>, head: Buffer): string | undefined =>
  Object.entries(table).find(([start]) => head.toString("hex", 0, 8).startsWith(start))?.[1];

/** Turns bytes into text, or the end of the input into what is left. `valid` is false at bytes that mean nothing. */
type Decoder = (bytes?: Buffer) => { text: string; valid: boolean };

/** Yields text in which no chunk ends between a CR and its LF. Throws at the first byte that is not valid. */
export async function* decode(input: AsyncIterable<Buffer>, requested?: string): AsyncGenerator<string> {
  const { head, all } = await peek(input, SAMPLE_BYTES);
  const encoding = chooseEncoding(Buffer.concat(head), requested);
  const decoder = await decoderFor(encoding);
  let line = 1;
  let carried = "";
  const next = async (bytes?: Buffer): Promise<string> => {
    const decoded = decoder(bytes);
    const text = carried + decoded.text;
    if (!decoded.valid) {
      const at = line + countLineEnds(text.slice(0, text.indexOf(REPLACEMENT)));
      throw new SetupError(`Line ${at} is not valid ${encoding.toUpperCase()}; ${await advice(bytes, requested)}.`);
    }
    carried = bytes && text.endsWith("\r") ? "\r" : "";
    const whole = carried ? text.slice(0, -1) : text;
    const unmarked = line === 1 ? whole.replace(/^\uFEFF+/, "") : whole;
    line += countLineEnds(whole);
    return unmarked;
  };
  for await (const bytes of all) yield await next(bytes);
  yield await next();
}

function chooseEncoding(head: Buffer, requested: string | undefined): string {
  const kind = lookUp(NOT_TEXT, head);
  if (kind) throw new SetupError(`The input is ${kind}.`);
  if (TAR_HEADER.test(head.toString("latin1", 0, 512)))
    throw new SetupError("The input is a tar file; unpack it first.");
  const marked = lookUp(BYTE_ORDER_MARKS, head);
  if (marked) return marked;
  const wide = unmarkedWideEncoding(head);
  if (requested !== undefined) return /^utf-?16$/i.test(requested) ? (wide ?? "utf-16le") : requested;
  if (wide === undefined && mayBeGbk(head)) {
    throw new SetupError(
      "The input can be read as UTF-8 and as GBK; name its encoding with --encoding utf-8 or --encoding gbk.",
    );
  }
  return wide ?? "utf-8";
}

/** In UTF-16 and UTF-32 every separator and line end comes with zero bytes, whose side tells the byte order. */
function unmarkedWideEncoding(head: Buffer): string | undefined {
  if (!head.includes(0)) return undefined;
  const isDelimiter = (code: number): boolean => code < 0x80 && ',;|\t\r\n"'.includes(String.fromCharCode(code));
  const count = (width: number, read: (at: number) => number): number => {
    let found = 0;
    for (let at = 0; at + width <= head.length; at += width) if (isDelimiter(read(at))) found++;
    return found;
  };
  const [best] = [
    { name: "utf-32le", score: 2 * count(4, (at) => head.readUInt32LE(at)) },
    { name: "utf-32be", score: 2 * count(4, (at) => head.readUInt32BE(at)) },
    { name: "utf-16le", score: count(2, (at) => head.readUInt16LE(at)) },
    { name: "utf-16be", score: count(2, (at) => head.readUInt16BE(at)) },
  ].sort((a, b) => b.score - a.score);
  // Plain text with a stray zero byte has nearly all its delimiters without one.
  return best && best.score * 4 > count(1, (at) => head.readUInt8(at)) ? best.name : undefined;
}

/**
 * One common Chinese character in five is, in GBK, also valid UTF-8: 女 reads as Ů. A file with only such characters
 * shows as rare letters that stand in no word, or as words that mix scripts.
 */
function mayBeGbk(head: Buffer): boolean {
  const otherBytes = head.toString("latin1").replace(GBK_AND_UTF8, "");
  if (/[\x80-\xff]/.test(otherBytes)) return false;
  const text = head.toString();
  if (ACCENT_IN_WORD.test(text)) return false;
  const words = (text.match(/[\xa1-\u07ff]+/g) ?? []).map((word) => word.replace(SIGNS, ""));
  return words.some((word) => word !== "" && !WORD_OF_ONE_SCRIPT.test(word));
}

async function decoderFor(encoding: string): Promise<Decoder> {
  const unicode = /^utf-?(8|16le|16be)(?:-sig)?$/i.exec(encoding)?.[1];
  if (unicode) {
    // A file may hold U+FFFD itself, so only a strict decoder can tell. The lenient one shows where the fault is.
    const strict = new TextDecoder(`utf-${unicode}`, { fatal: true });
    const lenient = new TextDecoder(`utf-${unicode}`);
    return (bytes) => {
      const options = { stream: bytes !== undefined };
      const text = lenient.decode(bytes, options);
      try {
        strict.decode(bytes, options);
        return { text, valid: true };
      } catch {
        return { text, valid: false };
      }
    };
  }
  const { default: iconv } = await import("iconv-lite");
  // As on the web, Latin-1 means its Windows superset, whose euro sign and quotes would else become control codes.
  const name = /^(latin-?1|iso-?8859-?1)$/i.test(encoding) ? "windows-1252" : encoding;
  if (!iconv.encodingExists(name) || /^(hex|base64|binary)$/i.test(name)) {
    throw new SetupError(`'${encoding}' is not a known encoding; try utf-8, utf-16, gbk or windows-1252.`);
  }
  const decoder = iconv.getDecoder(name);
  return (bytes) => {
    const text = (bytes ? decoder.write(bytes) : decoder.end()) ?? "";
    return { text, valid: !text.includes(REPLACEMENT) };
  };
}

async function advice(bytes: Buffer | undefined, requested: string | undefined): Promise<string> {
  if (bytes === undefined && requested !== undefined) return "the input ends within a character";
  const { analyse } = await import("chardet");
  const [guess] = analyse(bytes ?? Buffer.alloc(0)).filter(
    ({ name, confidence }) => confidence > MIN_CONFIDENCE && !/^UTF|ASCII/.test(name),
  );
  const example = guess
    ? `it looks like --encoding ${guess.name.toLowerCase()}`
    : "such as --encoding gbk or --encoding windows-1252";
  return `name the file's encoding (${example})`;
}
