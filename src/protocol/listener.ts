import net from "node:net";
import type { SecureContextOptions } from "node:tls";
import { ignore } from "../model/deferred.ts";
import { hasCode, messageOf, SetupError } from "../model/errors.ts";
import { formatAddress } from "../model/server-name.ts";

/** For each port. Past it a new connection is closed at once. */
const MAX_CONNECTIONS = 4096;
const TLS_HANDSHAKE_MS = 10_000;

/** PEM text. Clients must show a certificate that `ca` has signed. */
export type TlsOptions = Required<Pick<SecureContextOptions, "cert" | "key" | "ca">>;

interface ListenOptions {
  readonly host: string;
  /** 0 for a free one. */
  readonly port: number;
  /** The flag that sets this port, for the message if it is taken. */
  readonly flag: string;
  readonly tls?: TlsOptions | undefined;
}

export interface Listener {
  readonly port: number;
  /** Stops listening and closes every connection. */
  close(): Promise<void>;
}

/** The system's error is the `cause` of the SetupError. */
export async function listen(options: ListenOptions, onConnection: (socket: net.Socket) => void): Promise<Listener> {
  const accept = (socket: net.Socket): void => onConnection(socket.on("error", ignore));
  const shared = { noDelay: true, keepAlive: true, keepAliveInitialDelay: 60_000 };
  const server = options.tls
    ? await createTlsServer({ ...shared, ...options.tls }, accept)
    : net.createServer(shared, accept);
  server.maxConnections = MAX_CONNECTIONS;

  const sockets = new Set<net.Socket>();
  server.on("connection", (socket: net.Socket) => {
    sockets.add(socket);
    socket.once("close", () => sockets.delete(socket));
  });
  await new Promise<void>((resolve, reject) => {
    // Later errors are failed accepts, such as for want of descriptors, which the listener survives.
    server.on("error", (error) => reject(explain(error, options)));
    server.listen({ host: options.host, port: options.port, backlog: 1024 }, resolve);
  });
  return {
    port: (server.address() as net.AddressInfo).port,
    close: () =>
      new Promise((resolve) => {
        server.close(() => resolve());
        for (const socket of sockets) socket.destroy();
      }),
  };
}

async function createTlsServer(
  options: net.ServerOpts & TlsOptions,
  accept: (socket: net.Socket) => void,
): Promise<net.Server> {
  const { createServer } = await import("node:tls");
  // Node passes over an authority that it cannot read, and takes an empty one for the public authorities.
  if (!/-----BEGIN [A-Z0-9 ]*CERTIFICATE-----/.test(String(options.ca)))
    throw new SetupError("--tls-ca must hold at least one certificate, in PEM.");
  const strict = { requestCert: true, rejectUnauthorized: true, handshakeTimeout: TLS_HANDSHAKE_MS };
  try {
    return createServer({ ...options, ...strict }, accept).on("tlsClientError", (_, socket) => socket.destroy());
  } catch (cause) {
    throw new SetupError(`--tls-cert and --tls-key must be a certificate and its key, in PEM (${messageOf(cause)}).`, {
      cause,
    });
  }
}

function explain(error: Error, options: ListenOptions): SetupError {
  const text = hasCode(error, "EADDRINUSE")
    ? `Port ${options.port} is already in use; stop what holds it or choose another with ${options.flag}.`
    : `Cannot listen on ${formatAddress(options)} (--host, ${options.flag}): ${messageOf(error)}.`;
  return new SetupError(text, { cause: error });
}
