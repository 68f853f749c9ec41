import { posix } from "node:path";
import { EMPTY } from "../model/bytes.ts";
import { deferred, ignore } from "../model/deferred.ts";
import { DEFAULT_PARENT_ZNODE } from "../model/server-name.ts";
import type { Coordinator, Session } from "./session.ts";
import { ZnodeTree } from "./znode-tree.ts";
import { Code, ZooKeeperError } from "./zookeeper-error.ts";

/** ZooKeeper's twin for servers that share a process. A lease ends only on close, so it survives a laptop's sleep. */
export class MemoryCoordinator implements Coordinator {
  readonly tree = new ZnodeTree();
  /** For each open session, by its id: what an eviction does. */
  private readonly evictions = new Map<number, () => unknown>();
  private lastId = 0;

  /** With a `timeoutMs` of 0 there is no silent session to wait for. A session's nodes vanish the moment that it is closed. */
  constructor(
    private readonly timeoutMs = 0,
    private readonly parent = DEFAULT_PARENT_ZNODE,
  ) {
    this.tree.set(parent, EMPTY);
  }

  /** A session that stands for another process must outlast that process, so its eviction only calls `onEvict`. */
  async openSession(onEvict?: () => void): Promise<Session> {
    const id = ++this.lastId;
    const evict = (owner: number): unknown => this.evictions.get(owner)?.();
    const session = new MemorySession(this.tree, this.parent, id, this.timeoutMs, evict);
    this.evictions.set(id, onEvict ?? (() => session.close()));
    void session.ended.then(() => this.evictions.delete(id));
    return session;
  }
}

class MemorySession implements Session {
  private readonly ending = deferred();
  readonly ended = this.ending.promise;
  private readonly watches = new Set<() => void>();
  private open = true;

  constructor(
    private readonly tree: ZnodeTree,
    private readonly parent: string,
    private readonly id: number,
    readonly timeoutMs: number,
    private readonly evictOwner: (id: number) => unknown,
  ) {}

  hasLease(): boolean {
    return this.open;
  }

  async claim(path: string, data: Buffer): Promise<boolean> {
    const node = this.tree.get(this.locate(path));
    if (node !== undefined) return node.owner === this.id;
    this.tree.set(this.locate(path), data, this.id);
    return true;
  }

  async evict(path: string): Promise<void> {
    const node = this.tree.get(this.locate(path));
    if (node !== undefined) await this.evictOwner(node.owner);
  }

  async put(path: string, data: Buffer): Promise<void> {
    this.tree.set(this.locate(path), data);
  }

  async remove(path: string): Promise<void> {
    this.tree.remove(this.locate(path));
  }

  async read(path: string): Promise<Buffer | undefined> {
    return this.tree.get(this.locate(path))?.data;
  }

  async children(path: string): Promise<string[]> {
    return [...(this.tree.get(this.locate(path))?.children ?? [])];
  }

  watch(path: string, listener: () => void): () => void {
    if (!this.open) return ignore;
    // As with ZooKeeper, a listener never runs in the middle of the call that caused the change.
    const notify = (): void => queueMicrotask(() => this.watches.has(cancel) && listener());
    const stopObserving = this.tree.observe(this.locate(path), notify);
    const cancel = (): void => {
      this.watches.delete(cancel);
      stopObserving();
    };
    this.watches.add(cancel);
    notify();
    return cancel;
  }

  async close(): Promise<void> {
    this.open = false;
    for (const cancel of this.watches) cancel();
    this.tree.removeOwnedBy(this.id);
    this.ending.resolve();
  }

  private locate(path: string): string {
    if (!this.open) throw new ZooKeeperError(Code.sessionExpired, path);
    return posix.join(this.parent, path);
  }
}
