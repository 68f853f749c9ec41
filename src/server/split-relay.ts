import type { Session } from "../coordination/session.ts";
import { encodedNameOf } from "../model/region.ts";
import type { TlsOptions } from "../protocol/listener.ts";
import { AdminService } from "../protocol/messages/admin.ts";
import { MasterService } from "../protocol/messages/master.ts";
import { RpcConnection } from "../protocol/rpc-connection.ts";
import { encodeRegionInfo } from "../protocol/schema-codec.ts";
import type { RpcServer } from "../protocol/server/rpc-server.ts";
import type { RegionServer } from "../regionserver/region-server.ts";
import { findActiveMaster } from "./registry-service.ts";

const SPLIT_TIMEOUT_MS = 60_000;

/** 1.x clients ask a region server to split. That is the master's to do, so the wish is passed on. */
export function serveSplitRelay(
  rpc: RpcServer,
  server: RegionServer,
  session: Session,
  tls: TlsOptions | undefined,
): void {
  rpc.register(AdminService, {
    SplitRegion: async ({ region, splitPoint }) => {
      const regionInfo = encodeRegionInfo(server.slot(encodedNameOf(region.value)).info);
      const connection = new RpcConnection(await findActiveMaster(session), MasterService.SplitRegion.service, tls);
      try {
        await connection.call(
          MasterService.SplitRegion,
          { regionInfo, splitRow: splitPoint },
          { timeoutMs: SPLIT_TIMEOUT_MS },
        );
      } finally {
        await connection.close();
      }
      return {};
    },
  });
}
