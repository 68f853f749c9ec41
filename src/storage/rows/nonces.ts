import { CellRun } from "../../model/cell-run.ts";
import { type KeyValue, keyValuesOf } from "../../model/key-value.ts";
import { bodyOf, bytesRecord, type Key, type RecordEditor } from "../record.ts";

// A write that has a nonce is stored together with it, in one edit. So a retry is known for one wherever the
// region has gone meanwhile, and gets the first answer again.
//
//   body := timeMs:u48 cell*

export const NONCE_LIFETIME_MS = 30 * 60_000;
const TIME_BYTES = 6;
/** A longer answer is not kept; its retry reads the row instead, as every retry does in HBase. */
const MAX_ANSWER_BYTES = 4096;

export function recordNonce(edit: RecordEditor, key: Key, nowMs: number, results: readonly KeyValue[]): void {
  const answer = CellRun.of(results);
  const keepsAnswer = answer.byteLength <= MAX_ANSWER_BYTES;
  const body = Buffer.allocUnsafe(TIME_BYTES + (keepsAnswer ? answer.byteLength : 0));
  body.writeUIntBE(nowMs, 0, TIME_BYTES);
  if (keepsAnswer) answer.copyTo(body, TIME_BYTES);
  edit.put(key, bytesRecord(key, body));
}

export const answerIn = (record: Buffer): KeyValue[] => keyValuesOf(bodyOf(record), TIME_BYTES);

export const isExpiredNonce = (record: Buffer, nowMs: number): boolean =>
  bodyOf(record).readUIntBE(0, TIME_BYTES) + NONCE_LIFETIME_MS < nowMs;
