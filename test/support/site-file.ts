import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { scratchFolder } from "./scratch.ts";

/** The path of a file like hbase-site.xml, which lasts for one test. */
export function siteFile(settings) {
  const path = join(scratchFolder(), "site.xml");
  const properties = Object.entries(settings).map(([name, value]) => `<property name="${name}" value="${value}"/>`);
  writeFileSync(path, `<configuration>${properties.join("")}</configuration>`);
  return path;
}
