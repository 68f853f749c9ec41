import type { Session } from "../coordination/session.ts";
import { HBaseError } from "../model/errors.ts";
import { META_REGION } from "../model/region.ts";
import { formatAddress, parseServerName, type ServerName } from "../model/server-name.ts";
import { RegistryService } from "../protocol/messages/registry.ts";
import { encodeRegionInfo, encodeServerName } from "../protocol/schema-codec.ts";
import type { RpcServer } from "../protocol/server/rpc-server.ts";
import { decodeMasterNode, decodeMetaNode, Znode } from "../protocol/znodes.ts";

/** Without ZooKeeper's answer, as without a master, the caller should try again. */
async function ask<T>(question: Promise<T | undefined> | undefined): Promise<T> {
  const answer = await question?.catch(() => undefined);
  if (answer === undefined) throw new HBaseError("PleaseHoldException", "the cluster has no active master just now");
  return answer;
}

export async function findActiveMaster(session: Session | undefined): Promise<ServerName> {
  return decodeMasterNode(await ask(session?.read(Znode.master)));
}

/** Tells clients that do not use ZooKeeper what they would read there. Every server answers. */
export function serveRegistry(rpc: RpcServer, currentSession: () => Session | undefined): void {
  const activeMaster = (): Promise<ServerName> => findActiveMaster(currentSession());
  const serversIn = async (path: string): Promise<ServerName[]> =>
    (await ask(currentSession()?.children(path))).flatMap((name) => parseServerName(name) ?? []);
  /** At the master's address, but a standalone server's goes by the name of its region server. */
  async function metaServer(): Promise<ServerName> {
    const master = await activeMaster();
    const named = decodeMetaNode(await ask(currentSession()?.read(Znode.meta)));
    return named && formatAddress(named) === formatAddress(master) && named.startCode > master.startCode
      ? named
      : master;
  }

  rpc.register(RegistryService, {
    GetClusterId: () => ({ clusterId: rpc.options.clusterId }),
    GetActiveMaster: async () => ({ serverName: encodeServerName(await activeMaster()) }),
    GetMasters: async () => ({
      masters: [await activeMaster(), ...(await serversIn(Znode.backupMasters))].map((server, index) => ({
        serverName: encodeServerName(server),
        isActive: index === 0,
      })),
    }),
    GetMetaRegionLocations: async () => ({
      metaLocations: [
        {
          regionInfo: encodeRegionInfo(META_REGION),
          serverName: encodeServerName(await metaServer()),
          seqNum: BigInt(Date.now()),
        },
      ],
    }),
    GetBootstrapNodes: async () => {
      const servers = [
        await activeMaster(),
        ...(await serversIn(Znode.backupMasters)),
        ...(await serversIn(Znode.regionServers)),
      ];
      // A standalone server is both its master and its region server.
      const distinct = new Map(servers.map((server) => [formatAddress(server), server]));
      return { serverName: [...distinct.values()].map(encodeServerName) };
    },
  });
}
