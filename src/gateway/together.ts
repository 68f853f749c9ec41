let turnEnd: Promise<void> | undefined;

/**
 * Resolves for all its callers at once, when the sockets that are ready have been read. The requests that arrived
 * together thus reach their region server in one system call, where each would cost more than the get that it asks for.
 */
export function together(): Promise<void> {
  turnEnd ??= new Promise((resolve) => {
    setImmediate(() => {
      turnEnd = undefined;
      resolve();
    });
  });
  return turnEnd;
}
