/**
 * A server's membership of its cluster: a ZooKeeper session, or the in-process twin of one. Paths are relative to the
 * parent znode, as in `rs/host,16020,1`. Every call has a deadline, and rejects once the session has ended.
 */
export interface Session {
  /** After how long a silent session's nodes vanish. */
  readonly timeoutMs: number;
  /**
   * Whether this session's nodes surely still exist, so that no one has been given this server's work. It does no I/O.
   * Once false it stays false: the server drops its work and joins again with a new session.
   */
  hasLease(): boolean;
  /** Resolves when the lease has run out or the session was closed. */
  readonly ended: Promise<void>;

  /** Creates a node that lives as long as this session. False if another session holds the path. */
  claim(path: string, data: Buffer): Promise<boolean>;
  /**
   * Has the session that claimed `path` give up its lease, by its next renewal. Its nodes vanish only after that, as
   * they always do, so their absence still proves that it has stopped serving.
   */
  evict(path: string): Promise<void>;
  /** Creates or replaces a node that outlives the session. */
  put(path: string, data: Buffer): Promise<void>;
  /** Removes a node, if it is there. */
  remove(path: string): Promise<void>;
  read(path: string): Promise<Buffer | undefined>;
  /** Empty if the node is not there. */
  children(path: string): Promise<string[]>;
  /**
   * Calls `listener` once the watch is set, and then whenever the node or its list of children may have changed,
   * until the session ends or the returned function is called.
   */
  watch(path: string, listener: () => void): () => void;

  /** Ends the session, which removes the nodes that it claimed. */
  close(): Promise<void>;
}

export interface Coordinator {
  /** Rejects with a SetupError, within seconds, if there is no answer. */
  openSession(): Promise<Session>;
}
