import { toStringBinary } from "./bytes.ts";
import { type RegionInfo, regionName } from "./region.ts";
import type { Report } from "./region-control.ts";

/** Something that a cluster cannot mend by itself. */
export interface Problem {
  /** `damage` or `full-disk`. A later release may add others. */
  readonly kind: string;
  /** One line that names the cause. */
  readonly message: string;
  /** `HOST:PORT` of the server that has found it. */
  readonly server: string;
  /** The table and the encoded name of the region concerned, if there is one. */
  readonly table?: string | undefined;
  readonly region?: string | undefined;
}

export const fullDiskProblem = (server: string, cause: string): Problem => ({
  kind: "full-disk",
  message: `The disk of ${server} is full: ${cause}`,
  server,
});

/** @internal What a region server's report shows. Regions that `infoOf` does not know are passed over. */
export function problemsIn(
  server: string,
  { fullDisk, regions }: Pick<Report, "fullDisk" | "regions">,
  infoOf: (region: string) => RegionInfo | undefined,
): Problem[] {
  const problems = fullDisk === undefined ? [] : [fullDiskProblem(server, fullDisk)];
  for (const { name, damage } of regions) {
    const info = damage === undefined ? undefined : infoOf(name);
    if (info === undefined) continue;
    const message = `Region ${toStringBinary(regionName(info))}: ${damage}`;
    problems.push({ kind: "damage", message, server, table: info.table, region: name });
  }
  return problems;
}
