import { fullDiskProblem, type Problem, problemsIn } from "../model/problem.ts";
import type { RegionInfo } from "../model/region.ts";
import { formatAddress, parseServerName, type ServerName } from "../model/server-name.ts";
import type { Master } from "./master.ts";

/** What the region servers last reported, and what only the master can know. */
export function problemsOf({ assigner, catalog, chores, options }: Master): Problem[] {
  let records: Map<string, RegionInfo> | undefined;
  const infoOf = (name: string): RegionInfo | undefined => {
    records ??= new Map(catalog.current.tables.flatMap(({ regions }) => regions.map((each) => [each.name, each])));
    return records.get(name);
  };
  const problems = [...assigner.placement.servers].flatMap(([server, { report }]) =>
    report ? problemsIn(formatAddress(parseServerName(server) as ServerName), report, infoOf) : [],
  );
  const server = formatAddress(options.name);
  if (chores.lacksReserve && !problems.some(({ kind }) => kind === "full-disk"))
    problems.push(fullDiskProblem(server, "it has no room for the reserve"));
  const { obstacle } = chores.sweeper;
  if (obstacle !== undefined)
    problems.push({ kind: "damage", message: `No unused file is removed while ${obstacle}`, server });
  return problems.sort((a, b) => Number(a.region !== undefined) - Number(b.region !== undefined));
}
