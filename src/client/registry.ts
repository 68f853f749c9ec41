import { HBaseError, hasCode, messageOf, SetupError } from "../model/errors.ts";
import type { Decoded } from "../model/protobuf.ts";
import {
  type Address,
  DEFAULT_PARENT_ZNODE,
  formatAddress,
  parseAddress,
  type ServerName,
  splitZooKeeperAddress,
} from "../model/server-name.ts";
import { RegistryService } from "../protocol/messages/registry.ts";
import type { RpcPool } from "../protocol/rpc-pool.ts";
import { decodeServerName } from "../protocol/schema-codec.ts";
import type { Method } from "../protocol/service.ts";
import { decodeClusterIdNode, decodeMasterNode, decodeMetaNode, Znode } from "../protocol/znodes.ts";

const LOOK_UP_TIMEOUT_MS = 4000;
const ZOOKEEPER_PORT = 2181;
const MASTER_PORT = 16000;

/** Where a client starts. A server is undefined while none holds the role. No answer at all is a ConnectException. */
export interface Registry {
  clusterId(): Promise<string>;
  master(): Promise<ServerName | undefined>;
  metaServer(): Promise<ServerName | undefined>;
}

const parseAddresses = (list: string, port: number): Address[] =>
  list.split(",").map((text) => parseAddress(text, port));

function unreachable(addresses: readonly Address[], cause: unknown): HBaseError {
  return new HBaseError("ConnectException", `No server answers at ${addresses.map(formatAddress).join(",")}.`, {
    cause,
  });
}

export class ZooKeeperRegistry implements Registry {
  private readonly quorum: string;
  private readonly parent: string;

  constructor(text: string) {
    const { quorum, parent } = splitZooKeeperAddress(text);
    this.quorum = parseAddresses(quorum, ZOOKEEPER_PORT).map(formatAddress).join(",");
    this.parent = parent || DEFAULT_PARENT_ZNODE;
  }

  async clusterId(): Promise<string> {
    const id = await this.read(Znode.clusterId, decodeClusterIdNode);
    if (id === undefined)
      throw new SetupError(`The ZooKeeper at ${this.quorum} knows no cluster under ${this.parent}.`);
    return id;
  }

  master(): Promise<ServerName | undefined> {
    return this.read(Znode.master, decodeMasterNode);
  }

  metaServer(): Promise<ServerName | undefined> {
    return this.read(Znode.meta, decodeMetaNode);
  }

  private async read<T>(name: string, decode: (data: Buffer) => T): Promise<T | undefined> {
    const { readZnodes } = await import("../coordination/read-znodes.ts");
    const [data] = await readZnodes(this.quorum, [`${this.parent}/${name}`], LOOK_UP_TIMEOUT_MS).catch((cause) => {
      throw new HBaseError("ConnectException", messageOf(cause), { cause });
    });
    return data?.length ? decode(data) : undefined;
  }
}

export class RpcRegistry implements Registry {
  private readonly addresses: Address[];

  constructor(
    list: string,
    private readonly pool: RpcPool,
  ) {
    this.addresses = parseAddresses(list, MASTER_PORT);
  }

  async clusterId(): Promise<string> {
    return (await this.ask(RegistryService.GetClusterId, (reply) => reply.clusterId)) ?? "";
  }

  master(): Promise<ServerName | undefined> {
    return this.ask(RegistryService.GetActiveMaster, ({ serverName }) => serverName && decodeServerName(serverName));
  }

  metaServer(): Promise<ServerName | undefined> {
    return this.ask(RegistryService.GetMetaRegionLocations, ({ metaLocations }) => {
      const server = metaLocations.find(({ regionInfo }) => !regionInfo.replicaId)?.serverName;
      return server && decodeServerName(server);
    });
  }

  /** Asks every address at once and takes the first answer, so that a dead or frozen server costs no time. */
  private async ask<M extends Method, T>(
    method: M,
    read: (response: Decoded<M["response"]>) => T | undefined,
  ): Promise<T | undefined> {
    let anyReplied = false;
    const answers = this.addresses.map(async (address) => {
      const { response } = await this.pool.call(address, method, {} as never, { timeoutMs: LOOK_UP_TIMEOUT_MS });
      anyReplied = true;
      // A server that does not know leaves it to the others.
      return read(response) ?? Promise.reject();
    });
    return Promise.any(answers).catch(({ errors }: AggregateError) => {
      if (anyReplied) return undefined;
      const refusal = errors.find((error) => !hasCode(error, "ConnectException", "CallTimeoutException"));
      throw refusal ?? unreachable(this.addresses, errors[0]);
    });
  }
}
