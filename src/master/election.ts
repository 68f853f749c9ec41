import type { Session } from "../coordination/session.ts";
import { deferred, ignore } from "../model/deferred.ts";
import { SetupError } from "../model/errors.ts";
import { formatServerName } from "../model/server-name.ts";
import { finishesWithin } from "../model/timing.ts";
import { clusterIdOfMasterNode, decodeClusterIdNode, encodeMasterNode, Znode } from "../protocol/znodes.ts";
import type { DataFolder } from "../storage/data-folder.ts";
import { readCatalog } from "./catalog-store.ts";
import { Master, type MasterOptions } from "./master.ts";

/** Throws if the active master has another data folder, whose regions this server would take for missing ones. */
export async function checkSameCluster(session: Session, folder: DataFolder): Promise<void> {
  const master = await session.read(Znode.master);
  if (master === undefined || clusterIdOfMasterNode(master) === folder.clusterId) return;
  throw new SetupError(
    `The cluster on this ZooKeeper has another data folder than ${folder.path}; give every server the same --data.`,
  );
}

/** Resolves with the master once this server is the active one, or with undefined if its session ends first. */
export async function winElection(options: MasterOptions, onStandby: () => void): Promise<Master | undefined> {
  const { session, name, httpPort, folder, logger } = options;
  const node = encodeMasterNode(name, httpPort, folder.clusterId);
  const standbyPath = `${Znode.backupMasters}/${formatServerName(name)}`;
  try {
    if (!(await session.claim(Znode.master, node))) {
      // With another folder, this standby would one day take over with an empty catalog.
      await checkSameCluster(session, folder);
      await session.claim(standbyPath, node);
      logger.info({}, "standing by for the active master");
      onStandby();
      if (!(await claimWhenFree(session, node))) return undefined;
      await session.remove(standbyPath);
      logger.info({}, "taking over as the active master");
    }
    await outwaitUnknownLeases(options);
    const master = await Master.start(options);
    if (!folder.isExclusive) logger.info({ term: master.catalog.term }, "serving as the active master");
    return master;
  } catch (error) {
    if (session.hasLease()) throw error;
    return undefined;
  }
}

async function claimWhenFree(session: Session, node: Buffer): Promise<boolean> {
  const won = deferred<boolean>();
  const unwatch = session.watch(Znode.master, () => {
    // A claim fails only with the connection, and the next connection calls this again.
    session.claim(Znode.master, node).then((isOurs) => isOurs && won.resolve(true), ignore);
  });
  try {
    return await Promise.race([won.promise, session.ended.then(() => false)]);
  } finally {
    unwatch();
  }
}

/** A ZooKeeper that was wiped or replaced knows nothing of servers that may still hold leases, so those must run out. */
async function outwaitUnknownLeases({ session, folder, logger }: MasterOptions): Promise<void> {
  if (session.timeoutMs === 0) return;
  const known = await session.read(Znode.clusterId);
  if (known !== undefined && decodeClusterIdNode(known) === folder.clusterId) return;
  const isNew = !(await readCatalog(folder.regions.files)) && (await folder.regions.names()).length === 0;
  if (isNew) return;
  logger.info(
    { waitMs: session.timeoutMs },
    "ZooKeeper does not know this cluster; waiting for any earlier lease to end",
  );
  await finishesWithin(session.ended, session.timeoutMs);
}
