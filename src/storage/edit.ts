import { allocateRecord, type Key, type RecordEditor, RecordKind, type RecordSource, readable } from "./record.ts";

/** The records of one atomic change. Nothing happens to the store unless it is committed. */
export class Edit implements RecordEditor {
  readonly records = new Map<Key, Buffer>();
  unreadKeys: Key[] | undefined;

  constructor(private readonly base: RecordSource) {}

  get(key: Key): Buffer | undefined {
    const record = this.records.get(key);
    return record ? readable(record) : this.base.get(key);
  }

  put(key: Key, record: Buffer): void {
    this.records.set(key, record);
  }

  delete(key: Key): void {
    this.records.set(key, allocateRecord(RecordKind.Tombstone, key, 0));
  }

  deleteUnread(key: Key): void {
    this.delete(key);
    this.unreadKeys ??= [];
    this.unreadKeys.push(key);
  }
}
