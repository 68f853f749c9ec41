import type { Settings } from "../../model/schema.ts";
import type { Fields } from "./fields.ts";

// The settings of tables, families and namespaces, which are an object's own fields or a list of its entries.

export function settingsOf(fields: Fields, ...except: string[]): Settings {
  const settings = new Map<string, string>();
  const add = (name: string, value: string | undefined): void => {
    if (value !== undefined) settings.set(name, value);
  };
  for (const entry of fields.children("entry")) {
    const name = entry.text("key") ?? entry.missing("key");
    if (!except.includes(name)) add(name, entry.text("value"));
  }
  for (const name of fields.names) {
    if (name !== "entry" && !except.includes(name)) add(name, fields.text(name));
  }
  return Object.fromEntries(settings);
}

export const entriesOf = (settings: Settings): { key: string; value: string }[] =>
  Object.entries(settings).map(([key, value]) => ({ key, value }));

/** `NAME => 'value', ...` */
export const quoted = (settings: Settings): string =>
  entriesOf(settings)
    .map(({ key, value }) => `${key} => '${value}'`)
    .join(", ");
