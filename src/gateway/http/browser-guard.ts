import type { IncomingMessage } from "node:http";
import { isIP } from "node:net";

// A page in the user's browser can aim requests at a local port in two ways. It can name the port outright, and the
// browser then says where the page came from. Or it can point its own domain at this machine (DNS rebinding), and
// `Host` then shows that domain. Programs other than browsers send no `Origin`, and a `Host` of their own choice.

export interface KnownNames {
  /** The names under which the server is meant to be reached, besides `localhost` and IP addresses. */
  readonly hostNames: readonly string[];
  /** Whether it serves a network, where clients use short names such as a container's. No web site can own one. */
  readonly onNetwork: boolean;
}

/** `[IPV6]` or `NAME`, which may end in a dot, and perhaps a port. */
const HOST_HEADER = /^(?:\[([^\]]+)\]|([\w.-]+?)\.?)(?::\d+)?$/;

function isKnownHost(header: string, { hostNames, onNetwork }: KnownNames): boolean {
  const match = HOST_HEADER.exec(header.toLowerCase());
  const name = match?.[1] ?? match?.[2];
  if (name === undefined) return false;
  if (isIP(name) !== 0 || name === "localhost" || name.endsWith(".localhost")) return true;
  return hostNames.some((known) => known.toLowerCase() === name) || (onNetwork && !name.includes("."));
}

/** Why a request is refused, if it is. `isPage` marks what holds no data, and so may be opened by any link. */
export function refusalOf(request: IncomingMessage, names: KnownNames, isPage: boolean): string | undefined {
  const { host, origin, "sec-fetch-site": site = "none", "sec-fetch-dest": destination } = request.headers;
  // Under TLS the browser has itself checked the name against our certificate.
  const encrypted = "encrypted" in request.socket;
  if (host !== undefined && !encrypted && !isKnownHost(host, names)) {
    return "This server does not know the name in the Host header. Use its IP address, or start it with --allow-hosts NAME.";
  }
  const ownOrigin = `${encrypted ? "https" : "http"}://${host}`.toLowerCase();
  const hasOtherOrigin = origin !== undefined && origin.toLowerCase() !== ownOrigin;
  const isFromOtherSite = site !== "none" && site !== "same-origin";
  const isLink = isPage && destination === "document";
  return hasOtherOrigin || (isFromOtherSite && !isLink) ? "Requests from other web pages are refused." : undefined;
}
