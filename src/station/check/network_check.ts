import { type Peer, probePeer } from "../../net/dial.ts";
import type { Identity } from "../../net/identity.ts";
import { Listener, type ListenOptions } from "../../net/listener.ts";
import { cannotListen } from "../cannot_listen.ts";
import type { Config } from "../config.ts";
import type { PeerJson } from "../web/api_types.ts";
import { ok, type Outcome, problem, skipped, warning } from "./finding.ts";

function isLoopback(hostname: string): boolean {
  return /^(127\.|localhost$|::1$)/i.test(hostname);
}

/** Opens the port as the station would, certificate included, and closes it again. */
export async function checkPort(listen: ListenOptions, setting: string): Promise<Outcome> {
  const listener = await Listener.open(listen, () => Promise.resolve(false), { event() {}, count() {} })
    .catch(cannotListen(setting));
  await listener.close();
  const reach = isLoopback(listen.hostname) ? "this computer only" : "other computers too";
  return ok(`port ${listen.port} of ${listen.hostname} is free, and open to ${reach}`);
}

/** Whether any link could ever come up. */
export function checkReachability({ peers, listen }: Config): Outcome[] {
  if (peers.length === 0) {
    return [
      warning("there is none, so orbits can come only from Doppler; for more, paste in the [[peer]] lines of others"),
    ];
  }
  if (peers.some(({ url }) => url !== undefined)) return [];
  if (!listen) {
    return [problem("none has a url and network.listen is off, so no link can be made; give a url, or listen")];
  }
  if (!isLoopback(listen.hostname)) return [];
  return [warning(
    "none has a url, and only this computer can call in; unless a proxy or a tunnel brings the calls, " +
      `set network.listen = "0.0.0.0:${listen.port}"`,
  )];
}

/** `live` is what a running station says of the peer. Without an `identity` nothing can be dialled. */
export async function checkPeer(
  peer: Peer,
  config: Config,
  own: { identity?: Identity; live?: PeerJson },
): Promise<Outcome> {
  const { url } = peer, { identity, live } = own;
  if (url === undefined) {
    if (!live) return skipped("it has no url, so it must dial in or be relayed; run `earshot check` there");
    if (live.state === "connected") return ok("it has dialled in");
    if (live.state === "relayed") return ok("its data arrives through other stations");
    return warning(live.detail ?? "it has not dialled in, and none of its data arrives; run `earshot check` there");
  }
  if (!identity) return skipped("it cannot be dialled without this station's key");
  const failure = await probePeer({ ...peer, url }, { identity, gridStepS: config.gridStepS });
  return failure === undefined ? ok(`${url} answers, and each knows the other's key`) : problem(`${url}: ${failure}`);
}
