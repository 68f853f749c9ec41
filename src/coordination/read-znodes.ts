import { ignore } from "../model/deferred.ts";
import { connectToAny, noAnswer, parseQuorum } from "./quorum.ts";
import { Code, ZooKeeperError } from "./zookeeper-error.ts";

/** The session holds no nodes, so this only says how soon ZooKeeper forgets one that we could not close. */
const SESSION_TIMEOUT_MS = 10_000;

/**
 * Reads nodes, by absolute path, in a session of its own. A missing node is undefined. `quorum` is `HOST:PORT,...`; if
 * none of them answers within `timeoutMs`, this rejects with a SetupError.
 */
export async function readZnodes(quorum: string, paths: string[], timeoutMs: number): Promise<(Buffer | undefined)[]> {
  const servers = parseQuorum(quorum);
  const connection = await connectToAny(servers, { sessionTimeoutMs: SESSION_TIMEOUT_MS, deadlineMs: timeoutMs });
  try {
    return await Promise.all(paths.map((path) => connection.read(path)));
  } catch (error) {
    throw ZooKeeperError.is(error, Code.connectionLoss) ? noAnswer(servers, [error]) : error;
  } finally {
    await connection.closeSession().catch(ignore);
  }
}
