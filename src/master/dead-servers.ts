import type { Session } from "../coordination/session.ts";
import { formatAddress, formatServerName, parseServerName, type ServerName } from "../model/server-name.ts";
import { Znode } from "../protocol/znodes.ts";

// A region server claims its node, and then leaves a lasting one beside it. One that has only the second is dead. So
// every master gives the same list, also of the servers that died while there was no master.

/** Servers that keep failing on free ports would otherwise fill ZooKeeper. */
const MAX_DEAD_SERVERS = 1000;

const forget = (session: Session, server: ServerName): Promise<void> =>
  session.remove(`${Znode.seenServers}/${formatServerName(server)}`);

/** The latest first. Forgets each whose address a later server has taken. */
export async function deadServers(session: Session): Promise<ServerName[]> {
  // In this order, a server that joins meanwhile cannot pass for dead.
  const seen = (await session.children(Znode.seenServers)).flatMap((name) => parseServerName(name) ?? []);
  const live = new Set(await session.children(Znode.regionServers));
  const taken = new Set([...live].flatMap((name) => parseServerName(name) ?? []).map(formatAddress));
  const dead: ServerName[] = [];
  for (const server of seen.sort((a, b) => b.startCode - a.startCode)) {
    if (live.has(formatServerName(server))) continue;
    if (taken.has(formatAddress(server)) || dead.length === MAX_DEAD_SERVERS) await forget(session, server);
    else dead.push(server);
    taken.add(formatAddress(server));
  }
  return dead;
}

/** Returns those that are live. One that is not listed counts as cleared, so a retry gets the same answer. */
export async function clearDeadServers(session: Session, servers: readonly ServerName[]): Promise<ServerName[]> {
  const named = new Set(servers.map(formatServerName));
  for (const server of await deadServers(session))
    if (named.has(formatServerName(server))) await forget(session, server);
  const live = await session.children(Znode.regionServers);
  return servers.filter((server) => live.includes(formatServerName(server)));
}
