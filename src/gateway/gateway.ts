import type { Socket } from "node:net";
import { ignore } from "../model/deferred.ts";
import type { Logger } from "../model/logger.ts";

/** A service for the sockets of a listener, which has seen to TLS, to their options and to their `error` events. */
export interface Gateway {
  serve(socket: Socket): void;
  /** Also ends the sockets that it serves. */
  close(): Promise<void>;
}

/** Loads a gateway at its first connection, since fastify alone takes longer to import than a server to start. */
export function onFirstUse(load: () => Promise<Gateway>, logger: Logger): Gateway {
  let loading: Promise<Gateway> | undefined;
  return {
    serve(socket) {
      loading ??= load();
      loading.then(
        (gateway) => {
          if (!socket.destroyed) gateway.serve(socket);
        },
        (error) => {
          logger.error({ err: error }, "A gateway failed to load");
          socket.destroy();
        },
      );
    },
    async close() {
      const gateway = await loading?.catch(ignore);
      await gateway?.close();
    },
  };
}
