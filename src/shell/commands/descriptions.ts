// Schemas and regions in the notation of HBase's shell.
import { toStringBinary } from "../../model/bytes.ts";
import { encodedRegionName, type RegionInfo, regionName } from "../../model/region.ts";
import { FAMILY_DEFAULTS, type FamilySchema, FOREVER, type Settings, type TableSchema } from "../../model/schema.ts";
import { TIME_UNITS } from "./settings.ts";

/** HBase's shell ends descriptions with this, and scripts that read them count on it. */
export const NO_QUOTAS = "Quota is disabled";

export const mebibytes = (bytes: number): number => Math.floor(bytes / 2 ** 20);

// Any other setting is shown under METADATA.
const FAMILY_KEYWORDS = Object.keys(FAMILY_DEFAULTS).flatMap((name) =>
  name === "IN_MEMORY" ? [name, "IS_MOB", "MOB_THRESHOLD", "MOB_COMPACT_PARTITION_POLICY"] : name,
);
const TABLE_KEYWORDS = [
  "DURABILITY",
  "IS_META",
  "MAX_FILESIZE",
  "MEMSTORE_FLUSHSIZE",
  "PRIORITY",
  "READONLY",
  "REGION_REPLICATION",
];

function showTtl(text: string): string {
  let left = Number(text);
  if (left === FOREVER) return "FOREVER";
  if (!(left >= 60)) return `${text} SECOND${left === 1 ? "" : "S"}`;
  const parts = TIME_UNITS.flatMap(([unit, seconds]) => {
    const amount = Math.floor(left / seconds);
    left %= seconds;
    return amount === 0 ? [] : [`${amount} ${unit}${amount === 1 ? "" : "S"}`];
  });
  return `${text} SECONDS (${parts.join(" ")})`;
}

export const sortedEntries = (settings: Settings): [string, string][] =>
  Object.entries(settings).sort(([a], [b]) => (a < b ? -1 : 1));

function group(name: string, entries: [string, string][]): string[] {
  const pairs = entries.map(([key, value]) => `'${key}' => '${value}'`);
  return pairs.length === 0 ? [] : [`${name} => {${pairs.join(", ")}}`];
}

function attributeParts(attributes: Settings, keywords: readonly string[]): string[] {
  const named = keywords.filter((name) => name in attributes).map((name) => `${name} => '${attributes[name]}'`);
  const others = sortedEntries(attributes).filter(([name]) => !keywords.includes(name));
  return [...named, ...group("METADATA", others)];
}

export function familyText({ name, attributes, configuration }: FamilySchema): string {
  const all = { ...FAMILY_DEFAULTS, ...attributes, TTL: showTtl(attributes.TTL ?? String(FOREVER)) };
  const parts = [
    `NAME => '${name}'`,
    ...attributeParts(all, FAMILY_KEYWORDS),
    ...group("CONFIGURATION", sortedEntries(configuration)),
  ];
  return `{${parts.join(", ")}}`;
}

export function tableText({ name, attributes, configuration }: TableSchema): string {
  const { IS_META, ...others } = { ...configuration, ...attributes };
  const parts = attributeParts(IS_META === "true" ? { IS_META, ...others } : others, TABLE_KEYWORDS);
  return parts.length === 0 ? name : `${name}, {TABLE_ATTRIBUTES => {${parts.join(", ")}}}`;
}

export function regionText(region: RegionInfo): string {
  const [name, start, end] = [regionName(region), region.startKey, region.endKey].map(toStringBinary);
  return `{ENCODED => ${encodedRegionName(region)}, NAME => '${name}', STARTKEY => '${start}', ENDKEY => '${end}'}`;
}
