import { type Deferred, deferred, ignore } from "../model/deferred.ts";
import { messageOf } from "../model/errors.ts";
import type { Session } from "./session.ts";

// A session that one process holds for a child of its own. It needs no lease: the parent ends it only once the child
// has asked for that or is dead, and the child dies with the parent.

type Method = "claim" | "evict" | "put" | "remove" | "read" | "children" | "close";

export type SessionRequest =
  | { readonly id: number; readonly method: Method; readonly args: readonly unknown[] }
  | { readonly id: number; readonly method: "watch"; readonly path: string }
  | { readonly id: number; readonly method: "unwatch" };

/** The outcome of a call, or a sign from a watch. */
export interface SessionReply {
  readonly id: number;
  readonly result?: unknown;
  readonly error?: string;
}

/** The parent's side. Returns what to do with each of the child's requests. */
export function relaySession(
  session: Session,
  reply: (reply: SessionReply) => void,
): (request: SessionRequest) => void {
  const watches = new Map<number, () => void>();
  return (request) => {
    const { id } = request;
    if (request.method === "watch") {
      watches.set(
        id,
        session.watch(request.path, () => reply({ id })),
      );
    } else if (request.method === "unwatch") {
      watches.get(id)?.();
      watches.delete(id);
    } else {
      const call = session[request.method] as (...args: readonly unknown[]) => Promise<unknown>;
      call.call(session, ...request.args).then(
        (result) => reply({ id, result }),
        (error: unknown) => reply({ id, error: messageOf(error) }),
      );
    }
  };
}

/** The child's side. */
export class RelayedSession implements Session {
  private readonly ending = deferred();
  readonly ended = this.ending.promise;
  private readonly calls = new Map<number, Deferred<unknown>>();
  private readonly watches = new Map<number, () => void>();
  private lastId = 0;
  private isOpen = true;

  constructor(
    readonly timeoutMs: number,
    private readonly send: (request: SessionRequest) => void,
  ) {}

  receive({ id, result, error }: SessionReply): void {
    this.watches.get(id)?.();
    if (error === undefined) this.calls.get(id)?.resolve(result);
    else this.calls.get(id)?.reject(new Error(error));
    this.calls.delete(id);
  }

  hasLease(): boolean {
    return this.isOpen;
  }

  claim(path: string, data: Buffer): Promise<boolean> {
    return this.call("claim", path, data);
  }

  evict(path: string): Promise<void> {
    return this.call("evict", path);
  }

  put(path: string, data: Buffer): Promise<void> {
    return this.call("put", path, data);
  }

  remove(path: string): Promise<void> {
    return this.call("remove", path);
  }

  read(path: string): Promise<Buffer | undefined> {
    return this.call("read", path);
  }

  children(path: string): Promise<string[]> {
    return this.call("children", path);
  }

  watch(path: string, listener: () => void): () => void {
    if (!this.isOpen) return ignore;
    const id = ++this.lastId;
    this.watches.set(id, listener);
    this.send({ id, method: "watch", path });
    return () => {
      if (this.watches.delete(id)) this.send({ id, method: "unwatch" });
    };
  }

  async close(): Promise<void> {
    if (!this.isOpen) return;
    this.isOpen = false;
    this.watches.clear();
    await this.call("close");
    this.ending.resolve();
  }

  private call<T>(method: Method, ...args: unknown[]): Promise<T> {
    const outcome = deferred<unknown>();
    this.calls.set(++this.lastId, outcome);
    this.send({ id: this.lastId, method, args });
    return outcome.promise as Promise<T>;
  }
}
