/**
 * Where a store keeps its data. It asks only for what a folder, HDFS and S3 all have: files are written once or appended
 * to, and never renamed, linked or changed. Paths are relative, with "/" between their parts.
 */
export interface Files {
  /** What `--data` says. Another thread reaches the same files by it. */
  readonly location: string;
  /** A path as users should see it. */
  describe(path: string): string;

  /** The sorted names of a folder's files and folders; none if it is missing. */
  list(folder: string): Promise<string[]>;
  /** Undefined if the file is missing. */
  sizeOf(path: string): Promise<number | undefined>;
  /** Undefined if the file is missing. */
  read(path: string): Promise<Buffer | undefined>;
  /** Does no I/O, so a missing file fails the first read, with the code ENOENT. */
  open(path: string): FileReader;

  /** Makes a small file appear whole and synced, unless it exists. Of several that try at once, one gets true. */
  create(path: string, bytes: Buffer): Promise<boolean>;
  /** Starts a large file. A crash before `finish` may leave any part of it. */
  write(path: string): Promise<FileWriter>;
  /** Starts a file that others can read while it grows. */
  append(path: string): Appender;
  /** Overwrites a few bytes without a sync, for a fact that stays true if an earlier one comes back. */
  note(path: string): Note;
  /** Removes a file, or a folder with all in it, if it is there. A crash may bring it back. */
  remove(path: string): Promise<void>;
  /** Once it resolves, no crash brings back what had been removed from the folder itself. */
  syncRemovals(folder: string): Promise<void>;

  freeBytes(): Promise<number>;
}

export interface FileReader {
  /** Fills `target` from `position` on, and blocks the thread meanwhile. Returns fewer bytes only at the file's end. */
  readNow(target: Buffer, position: number): Buffer;
  read(target: Buffer, position: number): Promise<Buffer>;
  /** Gives back what the reader holds. A later read opens the file again. */
  close(): void;
}

export interface FileWriter {
  /** One call at a time. */
  write(bytes: Buffer): Promise<void>;
  /** Once it resolves, the file outlives a lost machine. */
  finish(): Promise<void>;
  /** Removes what was written. Never rejects. */
  abort(): Promise<void>;
}

export interface Appender {
  /** The bytes outlive this process. If it throws, none of them counts. */
  append(bytes: Buffer): void;
  /** Once it resolves, the file and all that was appended before the call outlive a lost machine. */
  sync(): Promise<void>;
  /** Not while a sync is under way. */
  close(): void;
}

export interface Note {
  set(bytes: Buffer): void;
  close(): void;
}
