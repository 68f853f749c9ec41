import type { Region } from "../../client/meta.ts";
import { toStringBinary } from "../../model/bytes.ts";
import { FAMILY_DEFAULTS, type Settings, type TableSchema } from "../../model/schema.ts";
import { formatAddress } from "../../model/server-name.ts";
import { META_TABLE } from "../../model/table-name.ts";
import type { Document } from "./media.ts";
import * as messages from "./messages.ts";
import { entriesOf, quoted } from "./settings.ts";
import { element, elements } from "./xml.ts";

/** The name comes first, as in HBase, and no setting may replace it. */
const named = (name: string, settings: Settings): Settings => Object.assign({ name }, settings, { name });

export function schemaDocument(schema: TableSchema): Document {
  const { name, attributes } = schema;
  const families = schema.families.map((family) => ({
    ...family,
    attributes: { ...FAMILY_DEFAULTS, ...family.attributes },
  }));
  const own = { IS_META: String(name === META_TABLE), ...attributes };
  const columns = families.map((family) => named(family.name, family.attributes));
  return {
    text() {
      const shown = families.map((family) => `{ ${quoted({ NAME: family.name, ...family.attributes })} }`);
      return `{ NAME=> '${name}', ${quoted(own)}, COLUMNS => [ ${shown.join(", ")} ] }`;
    },
    xml: () => element("TableSchema", named(name, own), elements("ColumnSchema", columns)),
    json: () => ({ ...named(name, own), ColumnSchema: columns }),
    protobuf: () =>
      messages.TableSchema.encode({
        name,
        entry: entriesOf(own),
        ColumnSchema: families.map((family) => ({
          name: family.name,
          entry: entriesOf(family.attributes),
          TTL: Number(family.attributes.TTL),
          VERSIONS: Number(family.attributes.VERSIONS),
          COMPRESSION: family.attributes.COMPRESSION,
        })),
      }),
  };
}

export function regionsDocument(name: string, found: readonly Region[]): Document {
  const regions = found.map((region) => ({
    id: region.id,
    startKey: region.startKey,
    endKey: region.endKey,
    location: region.server ? formatAddress(region.server) : "",
    name: toStringBinary(region.name),
  }));
  const inBase64 = regions.map((region) => ({
    ...region,
    startKey: region.startKey.toString("base64"),
    endKey: region.endKey.toString("base64"),
  }));
  const text = (region: (typeof regions)[number]): string =>
    `${region.name} [\n  id=${region.id}\n  startKey='${toStringBinary(region.startKey)}'\n` +
    `  endKey='${toStringBinary(region.endKey)}'\n  location='${region.location}'\n]\n\n`;
  return {
    text: () => regions.map(text).join(""),
    xml: () => element("TableInfo", { name }, elements("Region", inBase64)),
    json: () => ({ name, Region: inBase64 }),
    protobuf: () =>
      messages.TableInfo.encode({ name, regions: regions.map((region) => ({ ...region, id: BigInt(region.id) })) }),
  };
}
