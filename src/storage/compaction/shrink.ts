import type { KeyValue } from "../../model/key-value.ts";
import type { Retention } from "../../model/schema.ts";
import { Edit } from "../edit.ts";
import { keyOf, kindOf, RecordKind, setStamp, stampOf } from "../record.ts";
import { dropMarkers, dropPuts, type MarkerRule } from "../rows/row-compaction.ts";
import { RowTree } from "../rows/row-tree.ts";

const NOTHING = { get: (): undefined => undefined };

/**
 * What a compaction makes of a family's rows: it drops expired cells, and given a `rule` spent markers too. A row
 * that would lose a page or a large value stays as it is, since those are other records, which a later write may use.
 */
export function shrinkerFor(
  family: Retention,
  nowMs: number,
  rule: MarkerRule | undefined,
): ((record: Buffer) => Buffer) | undefined {
  const expires = family.ttlSeconds !== undefined;
  if (!expires && !rule) return undefined;
  const passes = [dropPuts(family, nowMs, true)];
  if (rule) passes.push(dropMarkers({ ...family, ...rule }, nowMs, { timestamp: rule.earliestPut }));
  return (record) => {
    if (kindOf(record) !== RecordKind.Cells && !(expires && kindOf(record) === RecordKind.PlainCells)) return record;
    const key = keyOf(record);
    const edit = new Edit(NOTHING);
    const tree = new RowTree(edit, key, record);
    for (const pass of passes) {
      let from: KeyValue | undefined;
      do from = pass(tree, from);
      while (from);
    }
    tree.save();
    const shrunk = edit.records.size === 1 ? edit.records.get(key) : undefined;
    if (shrunk) setStamp(shrunk, stampOf(record));
    return shrunk ?? record;
  };
}
