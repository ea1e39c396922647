import { setTimeout as delay } from "node:timers/promises";
import { messageOf } from "../base/input_error.ts";
import { dial, gridProblem, type Peer } from "./dial.ts";
import type { Exchange } from "./exchange.ts";
import type { FrameSocket } from "./frame_socket.ts";
import { type LocalStation, shakeAsListener } from "./handshake.ts";
import { Member } from "./identity.ts";
import { Link } from "./link.ts";
import { Listener, type ListenOptions } from "./listener.ts";
import { Refusal } from "./refusal.ts";
import type { Reporter } from "./reporter.ts";
import type { TransientRelay } from "./transient_relay.ts";

const MAX_LINKS = 128;
const FIRST_REDIAL_S = 0.25;
/** The wait between attempts doubles up to this many heartbeats. */
const LONGEST_REDIAL_BEATS = 4;

export interface NetworkOptions extends LocalStation {
  readonly heartbeatS: number;
  readonly exchange: Exchange;
  readonly transients: TransientRelay;
  readonly reporter: Reporter;
  /** Told when the link with a peer is lost, and when it is made. */
  onLinkChange?(key: string, isLinked: boolean): void;
}

/** How things stand with one peer. */
export interface PeerState {
  readonly peer: Peer;
  readonly isLinked: boolean;
  /** Why the last attempt failed or the last link closed. */
  readonly problem?: string;
  readonly bytesSent: number;
  readonly bytesReceived: number;
}

interface Contact {
  readonly peer: Peer;
  readonly member: Member;
  /** Aborted when the peer leaves the config. */
  readonly removal: AbortController;
  link?: Link;
  /** Resolves when the latest link has ended. */
  linkEnded?: Promise<void>;
  problem?: string;
  /** Of the links that have ended. */
  bytesSent: number;
  bytesReceived: number;
}

/** Keeps one link with each peer that can be reached, whichever of the two dials. */
export class Network {
  /** By key. */
  readonly #contacts = new Map<string, Contact>();
  readonly #tasks = new Set<Promise<void>>();
  #listener?: Listener;

  constructor(private readonly options: NetworkOptions) {}

  /** Gives the URL at which it takes calls. */
  async listen(address: ListenOptions): Promise<string> {
    this.#listener = await Listener.open(address, (socket, from) => this.#admit(socket, from), this.options.reporter);
    return this.#listener.url;
  }

  /** Links with unchanged peers are kept. A peer that is no longer listed is shut out at once. */
  setPeers(peers: readonly Peer[]): void {
    const byKey = new Map(peers.map((peer) => [peer.key, peer]));
    for (const [key, contact] of this.#contacts) {
      if (JSON.stringify(byKey.get(key)) === JSON.stringify(contact.peer)) continue;
      const reason = byKey.has(key)
        ? new Error("its settings changed")
        : new Refusal("unknown_key", "it was removed from the config");
      this.#remove(contact, reason);
    }
    for (const peer of peers) if (!this.#contacts.has(peer.key)) this.#add(peer);
    const members = [this.options.identity, ...this.#contacts.values().map(({ member }) => member)];
    this.options.exchange.setMembers(members);
    this.options.transients.setMembers(members);
  }

  peerStates(): PeerState[] {
    return [...this.#contacts.values()].map(({ peer, link, problem, bytesSent, bytesReceived }) => ({
      peer,
      isLinked: link !== undefined,
      problem,
      bytesSent: bytesSent + (link?.socket.bytesSent ?? 0),
      bytesReceived: bytesReceived + (link?.socket.bytesReceived ?? 0),
    }));
  }

  async close(): Promise<void> {
    for (const contact of this.#contacts.values()) {
      this.#remove(contact, new Refusal("stopping", "this station is stopping"));
    }
    await Promise.all([this.#listener?.close(), ...this.#tasks]);
  }

  #add(peer: Peer): void {
    const member = new Member(peer.name, peer.key);
    const contact = { peer, member, removal: new AbortController(), bytesSent: 0, bytesReceived: 0 };
    this.#contacts.set(peer.key, contact);
    if (peer.url) this.#track(this.#keepDialling(contact, peer.url));
  }

  #remove(contact: Contact, reason: Error): void {
    this.#contacts.delete(contact.peer.key);
    contact.removal.abort();
    contact.link?.socket.close(reason);
  }

  #track(task: Promise<void>): void {
    this.#tasks.add(task);
    task.finally(() => this.#tasks.delete(task));
  }

  async #keepDialling(contact: Contact, url: string): Promise<void> {
    const { signal } = contact.removal, { heartbeatS } = this.options;
    let waitS = FIRST_REDIAL_S;
    while (!signal.aborted) {
      if (!contact.link) await this.#dialOnce(contact, url);
      const linkedAtMs = performance.now();
      while (contact.link) await contact.linkEnded;
      // A link that is refused as soon as it is made must not reset the back-off.
      if (performance.now() - linkedAtMs > heartbeatS * 1000) waitS = FIRST_REDIAL_S;
      await delay(waitS * 1000 * (0.5 + Math.random() / 2), undefined, { signal }).catch(() => {});
      waitS = Math.min(2 * waitS, LONGEST_REDIAL_BEATS * heartbeatS);
    }
  }

  async #dialOnce(contact: Contact, url: string): Promise<void> {
    const { peer, removal: { signal } } = contact, { identity, gridStepS, reporter } = this.options;
    try {
      this.#adopt(await dial({ ...peer, url }, { identity, gridStepS, signal }));
    } catch (error) {
      if (signal.aborted || contact.link) return;
      reporter.count("dials_failed");
      contact.problem = messageOf(error);
      reporter.event("warning", "dial-failed", `cannot reach ${peer.name}: ${contact.problem}`, { peer: peer.name });
    }
  }

  async #admit(socket: FrameSocket, address: string): Promise<boolean> {
    const { identity, gridStepS, reporter } = this.options;
    try {
      const findPeer = (key: string) => this.#contacts.get(key)?.member;
      const session = await shakeAsListener(socket, { identity, gridStepS, findPeer });
      if (session.isProbe) socket.close(new Error("the probe is done"));
      else this.#adopt(new Link(socket, session));
      return true;
    } catch (error) {
      socket.close(error as Error);
      if (!(error instanceof Refusal)) return false;
      reporter.count(`refused_${error.kind}`);
      reporter.event("warning", "caller-refused", `refused a call from ${address}: ${error.message}`, { address });
      return false;
    }
  }

  #adopt(link: Link): void {
    const contact = this.#contacts.get(link.peer.key);
    if (!contact) return this.#refuse(link, new Refusal("stopping", "it is no longer a peer"));
    const objection = this.#objectionTo(link, contact);
    if (objection) return this.#refuse(link, objection);
    const replaced = contact.link;
    replaced?.socket.close(new Refusal("duplicate", "a newer link replaces it"));
    if (!replaced) this.#reportLinked(link);
    contact.link = link;
    contact.problem = undefined;
    contact.linkEnded = this.#serve(contact, link);
    this.#track(contact.linkEnded.then(() => link.socket.closed));
  }

  #refuse(link: Link, refusal: Refusal): void {
    this.options.reporter.count(`refused_${refusal.kind}`);
    link.socket.close(refusal);
    this.#track(link.socket.closed);
  }

  /**
   * Where two stations dial each other, both keep the link that the lower key dialled. A second call from the same side
   * means that the first link is dead, and replaces it.
   */
  #objectionTo(link: Link, contact: Contact): Refusal | undefined {
    if (!contact.link) {
      const links = this.#contacts.values().filter((other) => other.link).toArray().length;
      return links < MAX_LINKS ? undefined : new Refusal("overloaded", "there are too many links");
    }
    const keptRole = this.options.identity.key < link.peer.key ? "dialler" : "listener";
    const isWorse = contact.link.session.role === keptRole && link.session.role !== keptRole;
    return isWorse ? new Refusal("duplicate", "there is a link already") : undefined;
  }

  #reportLinked({ peer: { name, key }, session }: Link): void {
    const { reporter, gridStepS, onLinkChange } = this.options;
    onLinkChange?.(key, true);
    reporter.event("info", "peer-linked", `linked with ${name}`, { peer: name, protocol: session.version });
    const problem = gridProblem(gridStepS, session.peerGridStepS);
    if (problem) reporter.event("warning", "grid-mismatch", `${name}: ${problem}`, { peer: name });
  }

  async #serve(contact: Contact, link: Link): Promise<void> {
    const { exchange, transients, heartbeatS, reporter } = this.options, { name } = contact.peer;
    reporter.count("links_made");
    link.socket.onPause = () => reporter.count("reads_paused");
    exchange.attach(link);
    transients.attach(link);
    const reason = await link.run(
      heartbeatS,
      (message) => ("id" in message ? transients : exchange).handle(link, message),
    );
    transients.detach(link);
    exchange.detach(link);
    contact.bytesSent += link.socket.bytesSent;
    contact.bytesReceived += link.socket.bytesReceived;
    if (contact.link !== link) return;
    contact.link = undefined;
    if (contact.removal.signal.aborted) return;
    contact.problem = reason.message;
    this.options.onLinkChange?.(contact.peer.key, false);
    reporter.count(reason instanceof Refusal ? `refused_${reason.kind}` : "links_lost");
    reporter.event("warning", "peer-lost", `lost the link with ${name}: ${reason.message}`, { peer: name });
  }
}
