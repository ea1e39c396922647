import { isIP } from "node:net";
import { hostname } from "node:os";

/** The name in a Host header, in lower case and without its port, brackets or final dot. */
export function hostName(header: string): string {
  return header.toLowerCase().replace(/(?<=^[^:]*|\]):\d*$/, "").replace(/^\[(.*)\]$/, "$1").replace(/\.$/, "");
}

/**
 * A web site can point its own name at this computer, and so have a visitor's browser read the station (DNS
 * rebinding). The browser then sends that name as the Host, so only addresses and names we know are answered.
 */
export function hostCheck(allowedHosts: readonly string[]): (name: string) => boolean {
  const names = new Set(["localhost", hostname(), `${hostname()}.local`, ...allowedHosts].map(hostName));
  return (name) => isIP(name) !== 0 || names.has(name);
}
