import { messageOf } from "../base/input_error.ts";
import { malformed } from "./bytes.ts";
import type { ExchangeLink } from "./exchange.ts";
import { originOf } from "./feed.ts";
import { MAX_FRAME_BYTES } from "./frame_socket.ts";
import type { Identity, Member } from "./identity.ts";
import type { Message } from "./messages.ts";
import type { Reporter } from "./reporter.ts";
import { TokenBucket } from "./token_bucket.ts";
import { type SignedTransient, signTransient, verifyTransient } from "./transient.ts";

/** How long a message is held for peers to fetch, and an offer is worth taking up. */
const LIFE_MS = 30_000;
const MAX_HELD = 64;
/** So that a message that comes round a loop is known again. */
const MAX_REMEMBERED = 4096;
const MAX_OFFERS_PER_LINK = 16;
/** A peer that has not answered by then no longer keeps the message from being fetched elsewhere. */
const FETCH_PATIENCE_MS = 3000;
const BURST_BYTES = 4 * MAX_FRAME_BYTES;
/** What a message counts for at least, so that the rate also bounds the signatures to be checked. */
const LEAST_CHARGE_BYTES = 1024;

export type TransientHandler = (station: string, payload: Uint8Array) => void;

interface Partner {
  /** When it offered each, oldest first. */
  readonly offers: Map<string, number>;
  fetching?: { readonly id: string; readonly sinceMs: number };
}

/**
 * Passes transient messages through the network. A station tells its neighbours of each, and they fetch one at a time.
 * So a message crosses to a station once, and a measurement never waits behind more than one of them.
 */
export class TransientRelay {
  readonly #partners = new Map<ExchangeLink, Partner>();
  readonly #held = new Map<string, { readonly transient: SignedTransient; readonly sinceMs: number }>();
  readonly #seen = new Set<string>();
  readonly #handlers = new Set<{ readonly topic: string; readonly handle: TransientHandler }>();
  #origins = new Map<string, { readonly member: Member; readonly allowance: TokenBucket }>();
  #timer?: ReturnType<typeof setTimeout>;

  constructor(
    private readonly identity: Identity,
    /** What any one station may send, this one included. At 0 the station takes no part. */
    private readonly bytesPerS: number,
    private readonly reporter: Reporter,
  ) {}

  get isInUse(): boolean {
    return this.bytesPerS > 0;
  }

  setMembers(members: readonly Member[]): void {
    const allowanceOf = ({ id }: Member) =>
      this.#origins.get(id)?.allowance ?? new TokenBucket(this.bytesPerS, BURST_BYTES);
    const admitted = this.bytesPerS > 0 ? members : [];
    this.#origins = new Map(admitted.map((member) => [member.id, { member, allowance: allowanceOf(member) }]));
  }

  attach(link: ExchangeLink): void {
    if (link.version >= 2) this.#partners.set(link, { offers: new Map() });
  }

  detach(link: ExchangeLink): void {
    this.#partners.delete(link);
    this.#advance();
  }

  /** Resolves to false where this station has used up its rate. */
  async send(topic: string, payload: Uint8Array): Promise<boolean> {
    const transient = await signTransient(this.identity, { topic, payload });
    this.#remember(transient.id);
    if (!this.#isWithinRate(transient)) return false;
    this.reporter.count("transients_sent");
    this.#offer(transient);
    return true;
  }

  /** Gives the function that ends the subscription. */
  subscribe(topic: string, handle: TransientHandler): () => void {
    const handler = { topic, handle };
    this.#handlers.add(handler);
    return () => this.#handlers.delete(handler);
  }

  /** Throws a Refusal where the peer breaks the protocol. */
  async handle(link: ExchangeLink, message: Message): Promise<void> {
    const partner = this.#partners.get(link);
    if (!partner || !("id" in message)) return;
    const { id } = message;
    if (message.type === "notice") this.#noteOffer(partner, id);
    if (message.type === "fetch") {
      const held = link.isCongested ? undefined : this.#held.get(id);
      link.send(held ? { type: "transient", ...held.transient } : { type: "gone", id });
    }
    if (message.type === "transient" || message.type === "gone") {
      if (partner.fetching?.id !== id) throw malformed("it gives what was not asked for");
      if (message.type === "transient") await this.#accept(message, link);
      else this.reporter.count("transients_missed");
      partner.fetching = undefined;
    }
    this.#advance();
  }

  #noteOffer({ offers }: Partner, id: string): void {
    if (!this.#origins.has(originOf(id)) || this.#seen.has(id)) return;
    if (offers.set(id, performance.now()).size <= MAX_OFFERS_PER_LINK) return;
    offers.delete(offers.keys().next().value!);
    this.reporter.count("transients_missed");
  }

  async #accept(transient: SignedTransient, source: ExchangeLink): Promise<void> {
    const origin = this.#origins.get(originOf(transient.id))?.member;
    if (!origin) return;
    const { topic, payload } = await verifyTransient(origin, transient);
    if (this.#seen.has(transient.id)) return;
    this.#remember(transient.id);
    if (origin.id === this.identity.id || !this.#isWithinRate(transient)) return;
    this.reporter.count("transients_received");
    this.#offer(transient, source);
    for (const handler of this.#handlers) {
      try {
        if (handler.topic === topic) handler.handle(origin.name, payload);
      } catch (error) {
        // What a receiver cannot read is no fault of the peer that relayed it.
        this.reporter.event("warning", "transient-unreadable", `a message of ${origin.name}: ${messageOf(error)}`);
      }
    }
  }

  #isWithinRate({ id, body }: SignedTransient): boolean {
    const origin = this.#origins.get(originOf(id));
    if (origin?.allowance.take(Math.max(body.length, LEAST_CHARGE_BYTES))) return true;
    this.reporter.count("transients_over_rate");
    const message = `${(origin?.member ?? this.identity).name} sends more samples than network.transient_rate ` +
      "allows here, so some are dropped; raise that, or have it send less";
    this.reporter.event("warning", "transients-over-rate", message);
    return false;
  }

  #remember(id: string): void {
    if (this.#seen.add(id).size > MAX_REMEMBERED) this.#seen.delete(this.#seen.values().next().value!);
  }

  #offer({ id, body, signature }: SignedTransient, source?: ExchangeLink): void {
    this.#held.set(id, { transient: { id, body, signature }, sinceMs: performance.now() });
    if (this.#held.size > MAX_HELD) this.#held.delete(this.#held.keys().next().value!);
    for (const link of this.#partners.keys()) {
      if (link !== source && !link.isCongested) link.send({ type: "notice", id });
    }
    this.#advance();
  }

  /** Forgets what is old, fetches what is new, and sets a timer only while something is waiting. */
  #advance(): void {
    const nowMs = performance.now(), partners = [...this.#partners];
    for (const [id, { sinceMs }] of this.#held) if (nowMs - sinceMs > LIFE_MS) this.#held.delete(id);
    const isOnItsWay = (id: string) =>
      partners.some(([, { fetching }]) => fetching?.id === id && nowMs - fetching.sinceMs < FETCH_PATIENCE_MS);
    for (const [link, partner] of partners) {
      for (const [id, offeredMs] of partner.offers) {
        const isWanted = !this.#seen.has(id) && nowMs - offeredMs <= LIFE_MS;
        if (isWanted && (partner.fetching || isOnItsWay(id))) continue;
        partner.offers.delete(id);
        if (!isWanted) continue;
        partner.fetching = { id, sinceMs: nowMs };
        link.send({ type: "fetch", id });
      }
    }
    clearTimeout(this.#timer);
    if (partners.length === 0) this.#held.clear();
    if (this.#held.size > 0 || partners.some(([, { offers }]) => offers.size > 0)) {
      this.#timer = setTimeout(() => this.#advance(), FETCH_PATIENCE_MS);
    }
  }
}
