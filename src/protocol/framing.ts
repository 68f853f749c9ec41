// What both ends of an RPC connection share.
//
//   connection := "HBas" version:u8 auth:u8 length:i32 ConnectionHeader frame*
//   frame      := length:i32 delimited(header) [delimited(message)] cellBlock

export const PREAMBLE = Buffer.from("HBas\x00\x50", "latin1");
export const LENGTH_BYTES = 4;
export const KEY_VALUE_CODEC = "org.apache.hadoop.hbase.codec.KeyValueCodec";
export const KEY_VALUE_CODEC_WITH_TAGS = "org.apache.hadoop.hbase.codec.KeyValueCodecWithTags";

/** The call id of a response that concerns the whole connection. */
export const CONNECTION_CALL_ID = 0xffff_ffff;
