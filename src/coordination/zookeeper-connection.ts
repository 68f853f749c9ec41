// The only file that touches node-zookeeper-client. The library encodes and matches calls well, but its reconnecting
// does not hold up: it has no read or handshake timeout, queues calls without a deadline and ahead of the credentials,
// keeps half a frame from the last socket, and forgets that its session expired. So here one library client serves one
// socket and is then thrown away. Carrying a session over to the next socket is the caller's job.
import type { Socket } from "node:net";
import zookeeper, { type ACL, type Client, type Stat } from "node-zookeeper-client";
import { EMPTY } from "../model/bytes.ts";
import { ignore } from "../model/deferred.ts";
import { messageOf } from "../model/errors.ts";
import type { Address } from "../model/server-name.ts";
import { Code, ZooKeeperError } from "./zookeeper-error.ts";

/** What lets a new connection take over a session. */
interface SessionTicket {
  readonly sessionId: Buffer;
  readonly sessionPassword: Buffer;
}

export interface ConnectionOptions {
  readonly sessionTimeoutMs: number;
  /** A server that leaves the handshake or a call unanswered for this long loses the connection. */
  readonly deadlineMs: number;
  readonly ticket?: SessionTicket | undefined;
  /** `user:password`. With it, anyone may read the nodes that we create, and only its holders may change them. */
  readonly credential?: string | undefined;
}

/** The parts of the library's private ConnectionManager that we use or replace. */
interface Internals {
  socket: Socket;
  connectTimeoutHandler: NodeJS.Timeout;
  connect(): void;
  findNextServer(use: (server: Address) => void): void;
  onSocketData(chunk: Buffer): void;
  queue(request: unknown, done: Callback<unknown>): void;
}

type Callback<T> = (error: unknown, value: T) => void;

const { ACL: Acl, CreateMode, Id, Permission } = zookeeper;
const OPEN: ACL[] = [new Acl(Permission.ALL, new Id("world", "anyone"))];
const GUARDED: ACL[] = [
  new Acl(Permission.READ, new Id("world", "anyone")),
  new Acl(Permission.ALL, new Id("auth", "")),
];

/** One socket to one ZooKeeper server. Calls reject with a ZooKeeperError, and none is ever sent twice. */
export class ZooKeeperConnection {
  /** Resolves after the handshake. Make no call before that. */
  readonly ready: Promise<void>;
  readonly server: Address;
  deadlineMs: number;
  private readonly client: Client;
  private readonly internals: Internals;
  private readonly acl: ACL[];
  private readonly lossListeners = new Set<(reason: ZooKeeperError) => void>();
  private loss: ZooKeeperError | undefined;

  constructor(server: Address, { sessionTimeoutMs, deadlineMs, ticket, credential }: ConnectionOptions) {
    this.server = server;
    this.deadlineMs = deadlineMs;
    this.acl = credential === undefined ? OPEN : GUARDED;
    this.client = zookeeper.createClient("replaced-below", { sessionTimeout: sessionTimeoutMs, retries: 0, ...ticket });
    this.internals = (this.client as unknown as { connectionManager: Internals }).connectionManager;
    if (credential !== undefined) this.client.addAuthInfo("digest", Buffer.from(credential));
    this.client.on("expired", () => this.drop(new ZooKeeperError(Code.sessionExpired)));
    this.client.on("authenticationFailed", () => this.drop(new ZooKeeperError(Code.authFailed)));
    this.dialOnce();
    this.ready = this.call((done) => this.client.once("connected", () => done(null, undefined)));
  }

  get ticket(): SessionTicket {
    return { sessionId: this.client.getSessionId(), sessionPassword: this.client.getSessionPassword() };
  }

  /** The timeout that the server granted, which need not be the one that we asked for. */
  get sessionTimeoutMs(): number {
    return this.client.getSessionTimeout();
  }

  async create(path: string, data: Buffer, kind: "ephemeral" | "persistent"): Promise<void> {
    const mode = kind === "ephemeral" ? CreateMode.EPHEMERAL : CreateMode.PERSISTENT;
    await this.call((done) => this.client.create(path, data, this.acl, mode, done), path);
  }

  async setData(path: string, data: Buffer): Promise<void> {
    await this.call((done) => this.client.setData(path, data, done), path);
  }

  async remove(path: string): Promise<void> {
    await unlessMissing(this.call((done) => this.client.remove(path, (error) => done(error, undefined)), path));
  }

  /** Whether the node is there and anyone may do more than read it. */
  async isOpenToAll(path: string): Promise<boolean> {
    const acl = await unlessMissing(this.call<ACL[]>((done) => this.client.getACL(path, done), path));
    // The library's type declarations misname the field that holds the permissions.
    const entries = (acl ?? []) as unknown as { id: { scheme: string }; permission: number }[];
    return entries.some(({ id, permission }) => id.scheme === "world" && permission !== Permission.READ);
  }

  /** Gives a node, if it is there, the permissions of one that we create. */
  async guard(path: string): Promise<void> {
    await unlessMissing(this.call((done) => this.client.setACL(path, this.acl, done), path));
  }

  /** `watcher` is called once, when the node is next created, changed or removed. */
  async stat(path: string, watcher?: () => void): Promise<Stat | undefined> {
    const stat = await this.call<Stat | null>(
      (done) => (watcher ? this.client.exists(path, watcher, done) : this.client.exists(path, done)),
      path,
    );
    return stat ?? undefined;
  }

  read(path: string): Promise<Buffer | undefined> {
    return unlessMissing(
      this.call((done) => this.client.getData(path, (error, data) => done(error, data ?? EMPTY)), path),
    );
  }

  /** `watcher` is called once, when the list next changes. A missing node sets no watch. */
  children(path: string, watcher?: () => void): Promise<string[] | undefined> {
    return unlessMissing(
      this.call(
        (done) => (watcher ? this.client.getChildren(path, watcher, done) : this.client.getChildren(path, done)),
        path,
      ),
    );
  }

  /** Ends the session and then the connection. If this rejects, the session may still be there. */
  async closeSession(): Promise<void> {
    await this.call((done) => {
      // The library's close takes no callback, so ours joins the request on its way.
      const queue = this.internals.queue.bind(this.internals);
      this.internals.queue = (request) => queue(request, done);
      this.client.close();
    }).finally(() => this.drop());
  }

  /** Calls `listener` when the connection is over, and before the calls in flight reject. */
  onLoss(listener: (reason: ZooKeeperError) => void): void {
    if (this.loss === undefined) this.lossListeners.add(listener);
    else listener(this.loss);
  }

  /** Lets the process exit while this connection waits for an answer. */
  unref(): void {
    this.internals.socket.unref();
  }

  /** Hangs up, fails the calls in flight, and leaves the session to expire or to be taken over. */
  drop(reason = connectionLoss("the connection was closed")): void {
    if (this.loss !== undefined) return;
    this.loss = reason;
    this.internals.socket.destroy();
    for (const tell of this.lossListeners) tell(reason);
  }

  private dialOnce(): void {
    const { internals, server } = this;
    const parse = internals.onSocketData.bind(internals);
    // The library throws from its socket handler at a reply that it cannot parse, or an error code newer than itself.
    internals.onSocketData = (chunk) => {
      try {
        parse(chunk);
      } catch (error) {
        this.drop(connectionLoss(`unreadable reply: ${messageOf(error)}`));
      }
    };
    // This also spares us its parser of addresses, which knows no IPv6.
    internals.findNextServer = (use) => use({ host: server.host, port: server.port });
    internals.connect();
    internals.connect = ignore;
    clearTimeout(internals.connectTimeoutHandler);
    internals.socket.on("error", (error: NodeJS.ErrnoException) => this.drop(connectionLoss(describe(error))));
    internals.socket.prependListener("close", () => this.drop());
  }

  private call<T>(send: (done: Callback<T>) => void, path?: string): Promise<T> {
    return new Promise((resolve, reject) => {
      if (this.loss !== undefined) throw this.loss;
      const finish = (error: ZooKeeperError | undefined, value?: T): void => {
        clearTimeout(timer);
        this.lossListeners.delete(finish);
        if (error === undefined) resolve(value as T);
        else reject(error);
      };
      send((error, value) =>
        finish(error ? new ZooKeeperError((error as { code: number }).code, path) : undefined, value),
      );
      const timer = setTimeout(() => {
        // If it was this process that stalled, the answer is waiting in the socket: read that first.
        setImmediate(() => this.lossListeners.has(finish) && this.drop(connectionLoss("timed out")));
      }, this.deadlineMs).unref();
      this.lossListeners.add(finish);
    });
  }
}

const connectionLoss = (why: string): ZooKeeperError => new ZooKeeperError(Code.connectionLoss, undefined, why);

function describe({ code, message }: NodeJS.ErrnoException): string {
  if (code === "ECONNREFUSED") return "connection refused";
  return code === "ENOTFOUND" || code === "EAI_AGAIN" ? "unknown host" : (code ?? message);
}

async function unlessMissing<T>(call: Promise<T>): Promise<T | undefined> {
  try {
    return await call;
  } catch (error) {
    if (ZooKeeperError.is(error, Code.noNode)) return undefined;
    throw error;
  }
}
