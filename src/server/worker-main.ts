// One region server of `minke start --workers N`, as a child of the process that is its master.
import { RelayedSession } from "../coordination/relayed-session.ts";
import { deferred, ignore } from "../model/deferred.ts";
import { messageOf } from "../model/errors.ts";
import { DataFolder } from "../storage/data-folder.ts";
import { GatewayPorts } from "./gateway-ports.ts";
import { createLogger } from "./logger.ts";
import { monitorNode } from "./node-monitor.ts";
import { withResources } from "./resources.ts";
import { tuneRuntime } from "./runtime.ts";
import { ServerNode } from "./server-node.ts";
import { type FromWorker, type ToWorker, WORKER_TIMEOUT_MS, type WorkerOrder } from "./worker-messages.ts";

const send = (message: FromWorker): Promise<void> => new Promise((resolve) => process.send?.(message, () => resolve()));
const session = new RelayedSession(WORKER_TIMEOUT_MS, (request) => void send({ session: request }));
const stop = deferred();

async function serve({ data, logLevel, ...order }: WorkerOrder): Promise<void> {
  const settings = { ...order.settings, logger: createLogger(logLevel) };
  await withResources(async (resources) => {
    const folder = resources.add(await DataFolder.open(data, "worker"));
    const gateways = resources.add(new GatewayPorts(settings));
    await gateways.open("http", 0);
    const roles = { master: false, regionServer: true };
    const coordinator = { openSession: async () => session };
    const httpPort = gateways.ports.http ?? 0;
    const node = resources.add(await ServerNode.start({ settings, roles, folder, coordinator, httpPort }));
    gateways.serve({ ...monitorNode(node), connect: () => Promise.reject(new Error("a worker has no gateways")) });
    tuneRuntime();
    await send({ ready: true });
    // In a shutdown the master stops its workers, and would replace one that went before.
    await Promise.race([stop.promise, node.stopRequests.own.promise, node.failed.promise]);
    await resources.close();
  });
}

process.on("message", (message: ToWorker) => {
  if ("session" in message) session.receive(message.session);
  else if ("stop" in message) stop.resolve();
  else
    serve(message.start).then(
      () => process.exit(0),
      (error: unknown) => send({ failure: messageOf(error) }).then(() => process.exit(1)),
    );
});
// With its master gone it must not write another byte, since the next one will give its regions away.
process.on("disconnect", () => process.kill(process.pid, "SIGKILL"));
process.on("SIGTERM", () => stop.resolve());
// A terminal signals the whole group of processes, and the master stops them in the right order.
for (const signal of ["SIGINT", "SIGHUP"]) process.on(signal, ignore);
process.stderr.on("error", ignore);
