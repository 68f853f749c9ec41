import { toStringBinary } from "../model/bytes.ts";
import type { KeyValue } from "../model/key-value.ts";
import { message, Reader, repeated } from "../model/protobuf.ts";
import { BytesPair } from "../protocol/messages/common.ts";
import { type CellFormat, ENCODINGS } from "./encodings.ts";
import { cellOfKey } from "./keys.ts";
import { Unsupported } from "./refusal.ts";

const MAGIC = "PBUF";
const FileInfoMessage = message("FileInfo", { entries: repeated(1, BytesPair) });

/** What a file says about itself. */
export interface FileInfo {
  readonly format: CellFormat;
  readonly lastKey: KeyValue | undefined;
  /** Of the newest write in a file that a region server wrote. */
  readonly sequenceId: bigint | undefined;
}

export function parseFileInfo(data: Buffer): FileInfo {
  if (data.toString("latin1", 0, MAGIC.length) !== MAGIC) throw new Error("the file's description is missing");
  const { entries } = FileInfoMessage.readDelimited(new Reader(data.subarray(MAGIC.length)));
  const info = new Map(entries.map(({ first, second }) => [first.toString("latin1"), second]));
  const nameOf = (key: string): string => toStringBinary(info.get(key) ?? "NONE");

  const encoding = ENCODINGS.get(nameOf("DATA_BLOCK_ENCODING"));
  if (encoding === undefined) throw new Unsupported(`with the data block encoding ${nameOf("DATA_BLOCK_ENCODING")}`);
  if (nameOf("INDEX_BLOCK_ENCODING") !== "NONE") {
    throw new Unsupported(`with the index block encoding ${nameOf("INDEX_BLOCK_ENCODING")}`);
  }
  const lastKey = info.get("hfile.LASTKEY");
  return {
    format: {
      encoding,
      hasTags: info.has("hfile.MAX_TAGS_LEN"),
      hasTagDictionary: Boolean(info.get("hfile.TAGS_COMPRESSED")?.[0]),
      hasSequenceIds: info.get("KEY_VALUE_VERSION")?.readInt32BE() === 1,
    },
    lastKey: lastKey && cellOfKey(lastKey),
    sequenceId: info.get("MAX_SEQ_ID_KEY")?.readBigInt64BE(),
  };
}
