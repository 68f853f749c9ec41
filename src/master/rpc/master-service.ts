import { MasterService } from "../../protocol/messages/master.ts";
import type { RpcServer } from "../../protocol/server/rpc-server.ts";
import { checkInOffice } from "../office.ts";
import { clusterStatus } from "./cluster-status.ts";
import { namespaceHandlers } from "./namespace-handlers.ts";
import type { ActiveMaster } from "./procedure-call.ts";
import { procedureHandlers } from "./procedure-handlers.ts";
import { regionHandlers } from "./region-handlers.ts";
import { serverHandlers } from "./server-handlers.ts";
import { snapshotHandlers } from "./snapshot-handlers.ts";
import { switchHandlers } from "./switch-handlers.ts";
import { tableHandlers } from "./table-handlers.ts";

const SIMPLE_AUTHENTICATION = 0;

export function serveMasterService(rpc: RpcServer, active: ActiveMaster): void {
  rpc.register(
    MasterService,
    {
      ...tableHandlers(active),
      ...namespaceHandlers(active),
      ...snapshotHandlers(active),
      ...regionHandlers(active),
      ...serverHandlers(active),
      ...switchHandlers(active),
      ...procedureHandlers(active),
      IsMasterRunning: () => ({ isMasterRunning: true }),
      // These hold always: Minke has no such mode, and refuses every other kind of authentication.
      IsMasterInMaintenanceMode: () => ({ enabled: false }),
      getSecurityCapabilities: () => ({ capabilities: [SIMPLE_AUTHENTICATION] }),
      GetClusterStatus: async ({ options }) => ({ clusterStatus: await clusterStatus(active(), options) }),
    },
    () => checkInOffice(active().options.session),
  );
}
