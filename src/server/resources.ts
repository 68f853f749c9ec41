import { ignore } from "../model/deferred.ts";

// AsyncDisposableStack does this job, but not on Node 20.

/** What a server has opened so far, to be closed in the reverse order: when it stops, or if its start fails halfway. */
export class Resources {
  private readonly closers: (() => Promise<void>)[] = [];
  private closed: Promise<void> | undefined;

  add<T extends { close(): Promise<void> }>(resource: T): T {
    this.closers.push(() => resource.close());
    return resource;
  }

  /** Goes on past a failure, and then throws the first. Calling it again is harmless. */
  close(): Promise<void> {
    this.closed ??= this.closeAll();
    return this.closed;
  }

  private async closeAll(): Promise<void> {
    const failures: unknown[] = [];
    for (const close of this.closers.toReversed()) await close().catch((error: unknown) => failures.push(error));
    if (failures.length > 0) throw failures[0];
  }
}

/** Runs `start`, and closes what it opened if it fails. */
export async function withResources<T>(start: (resources: Resources) => Promise<T>): Promise<T> {
  const resources = new Resources();
  try {
    return await start(resources);
  } catch (error) {
    await resources.close().catch(ignore);
    throw error;
  }
}
