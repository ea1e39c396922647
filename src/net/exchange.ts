import { malformed } from "./bytes.ts";
import {
  cover,
  type FeedId,
  MAX_FEEDS_PER_ORIGIN,
  originOf,
  type SignedRecord,
  type Span,
  type TrustedRecord,
  verifyRecord,
} from "./feed.ts";
import type { Member } from "./identity.ts";
import type { Link } from "./link.ts";
import { type Delivery, MAX_SPANS, type Message } from "./messages.ts";
import { isPlainBody, MAX_BODY_BYTES } from "./record.ts";
import type { Reporter } from "./reporter.ts";

/** What the exchange needs of a store. */
export interface RecordStore {
  /** For each feed, a span that covers every record held. */
  held(): Span[];
  /** The first unbroken part of the span that has never been stored here. */
  firstMissing(span: Span): Span | undefined;
  /** The records held of the span, in order. It may stop once their bodies and signatures exceed `enoughBytes`. */
  read(span: Span, enoughBytes: number): readonly SignedRecord[];
  /** Stores durably, and gives the records that were new. Undefined if nothing can be written just now. */
  add(records: readonly TrustedRecord[]): readonly TrustedRecord[] | undefined;
}

export type ExchangeLink = Pick<Link, "peer" | "version" | "send" | "isCongested">;

interface Partner {
  readonly link: ExchangeLink;
  /** What it says it has, and has not been asked for. */
  readonly offered: Map<FeedId, Span>;
  /** What it has not been told of. */
  readonly untold: Map<FeedId, Span>;
  /** Its next `have` is to tell of everything held. */
  isOwedAll: boolean;
  /** The open request. */
  wanted?: readonly Span[];
  /** It is asked for nothing before this. */
  restsUntilMs: number;
  nextOfferMs: number;
}

/** News gathers this long, so that one `have` tells of many records. */
const OFFER_INTERVAL_MS = 250;
/** Keeps a catch-up well inside the peer's rate limit. */
const WANT_INTERVAL_MS = 15;
const STORE_RETRY_MS = 2000;
const MAX_WANTED_SPANS = 64;
/** What a record takes in a `give` besides its body, at most. */
const RECORD_OVERHEAD_BYTES = 80;
const MAX_GIVEN_BYTES = MAX_BODY_BYTES + RECORD_OVERHEAD_BYTES;

/**
 * Replication. Stations tell their neighbours what they have, and each asks one neighbour at a time for what it lacks.
 * So any connected graph converges, a record crosses to a station once however many paths there are, and a slow peer
 * sets its own pace and is queued nothing.
 */
export class Exchange {
  /** In the order of their turns. */
  readonly #partners = new Map<ExchangeLink, Partner>();
  /** Feeds that someone has been asked for. */
  readonly #claimed = new Set<FeedId>();
  #members: ReadonlyMap<string, Member> = new Map();
  #timer?: ReturnType<typeof setTimeout>;

  constructor(private readonly store: RecordStore, private readonly reporter: Reporter) {}

  /** The stations whose records are taken and passed on, this one included. */
  setMembers(members: readonly Member[]): void {
    this.#members = new Map(members.map((member) => [member.id, member]));
    for (const partner of this.#partners.values()) partner.isOwedAll = true;
    this.askAgain();
  }

  /** Has every peer repeat its offers, for when this station wants what it passed over before. */
  askAgain(): void {
    for (const link of this.#partners.keys()) link.send({ type: "ask" });
    this.#advance();
  }

  attach(link: ExchangeLink): void {
    const partner = { link, offered: new Map(), untold: new Map(), isOwedAll: true, restsUntilMs: 0, nextOfferMs: 0 };
    this.#partners.set(link, partner);
    this.#advance();
  }

  detach(link: ExchangeLink): void {
    const partner = this.#partners.get(link);
    this.#partners.delete(link);
    if (partner) this.#closeRequest(partner);
    this.#advance();
  }

  /** Offers newly stored records to every peer but the one that they came from. */
  announce(records: readonly SignedRecord[], source?: ExchangeLink): void {
    for (const { link, untold } of this.#partners.values()) {
      if (link === source) continue;
      for (const { feed, number } of records) cover(untold, { feed, first: number, last: number });
    }
    this.#advance();
  }

  /** Throws a Refusal where the peer breaks the protocol. */
  async handle(link: ExchangeLink, message: Message): Promise<void> {
    const partner = this.#partners.get(link);
    if (!partner) return;
    if (message.type === "ask") partner.isOwedAll = true;
    if (message.type === "have") this.#noteOffers(partner, message.spans);
    if (message.type === "want") link.send({ type: "give", deliveries: this.#deliver(message.spans, link) });
    if (message.type === "give") await this.#accept(partner, message.deliveries);
    this.#advance();
  }

  #originOf(feed: FeedId): Member | undefined {
    return this.#members.get(originOf(feed));
  }

  #noteOffers({ link, offered }: Partner, spans: readonly Span[]): void {
    for (const span of spans) {
      if (!this.#originOf(span.feed)) {
        this.reporter.count("offers_of_unknown_origin");
        const message = `${link.peer.name} offers data of a station that is not a [[peer]] here; add its key to use it`;
        this.reporter.event("warning", "unknown-origin", message, { peer: link.peer.name });
      } else if (offered.has(span.feed) || offered.size < 2 * MAX_FEEDS_PER_ORIGIN * this.#members.size) {
        cover(offered, span);
      } else {
        this.reporter.count("offers_over_limit");
      }
    }
  }

  /** Answers the spans in order, as far as one frame allows. Version 1 would hang up on a tagged record. */
  #deliver(spans: readonly Span[], { version }: ExchangeLink): Delivery[] {
    const deliveries: Delivery[] = [];
    let bytes = 0;
    for (const span of spans.slice(0, MAX_WANTED_SPANS)) {
      const records: SignedRecord[] = [];
      const bytesBefore = bytes;
      for (const record of this.#originOf(span.feed) ? this.store.read(span, MAX_GIVEN_BYTES - bytes) : []) {
        const isFirst = bytes === bytesBefore;
        bytes += record.body.length + RECORD_OVERHEAD_BYTES;
        if (bytes > MAX_GIVEN_BYTES) {
          return isFirst ? deliveries : [...deliveries, { through: record.number - 1, records }];
        }
        if (version >= 2 || isPlainBody(record.body)) records.push(record);
      }
      deliveries.push({ through: span.last, records });
    }
    return deliveries;
  }

  async #accept(partner: Partner, deliveries: readonly Delivery[]): Promise<void> {
    const { link, offered, wanted = [] } = partner;
    const signed = deliveries.flatMap((delivery, k) => recordsAnswering(wanted[k], delivery));
    const trusted = await Promise.all(signed.flatMap((record) => {
      const origin = this.#originOf(record.feed);
      return origin ? [verifyRecord(origin, record)] : [];
    }));
    const added = this.store.add(trusted);
    if (!added) partner.restsUntilMs = performance.now() + STORE_RETRY_MS;
    // Backwards, so that a feed that got nothing this time is asked for before the one that filled the frame.
    for (const [k, span] of [...wanted.entries()].reverse()) {
      const first = added && deliveries[k] ? deliveries[k].through + 1 : span.first;
      if (first <= span.last) cover(offered, { ...span, first });
    }
    this.#closeRequest(partner);
    this.reporter.count("records_received", trusted.length);
    this.announce(added ?? [], link);
  }

  #closeRequest(partner: Partner): void {
    for (const { feed } of partner.wanted ?? []) this.#claimed.delete(feed);
    partner.wanted = undefined;
  }

  /** Sends whatever is due, and sets a timer only if something is still to come. */
  #advance(): void {
    const nowMs = performance.now();
    let wakeMs = Infinity;
    for (const partner of [...this.#partners.values()]) {
      if (hasNews(partner) && nowMs >= partner.nextOfferMs) this.#offer(partner, nowMs);
      if (hasNews(partner)) wakeMs = Math.min(wakeMs, partner.nextOfferMs);
      if (partner.wanted || partner.offered.size === 0) continue;
      if (nowMs >= partner.restsUntilMs) this.#request(partner, nowMs);
      else wakeMs = Math.min(wakeMs, partner.restsUntilMs);
    }
    clearTimeout(this.#timer);
    if (wakeMs < Infinity) this.#timer = setTimeout(() => this.#advance(), Math.ceil(wakeMs - nowMs));
  }

  #offer(partner: Partner, nowMs: number): void {
    partner.nextOfferMs = nowMs + OFFER_INTERVAL_MS;
    if (partner.link.isCongested) return this.reporter.count("offers_deferred");
    for (const span of partner.isOwedAll ? this.store.held() : []) {
      if (this.#originOf(span.feed)) cover(partner.untold, span);
    }
    partner.isOwedAll = false;
    const spans = partner.untold.values().take(MAX_SPANS).toArray();
    for (const { feed } of spans) partner.untold.delete(feed);
    if (spans.length > 0) partner.link.send({ type: "have", spans });
  }

  #request(partner: Partner, nowMs: number): void {
    const spans: Span[] = [];
    for (const offer of partner.offered.values()) {
      if (spans.length === MAX_WANTED_SPANS) break;
      if (this.#claimed.has(offer.feed)) continue;
      const missing = this.store.firstMissing(offer);
      if (missing && missing.last < offer.last) partner.offered.set(offer.feed, { ...offer, first: missing.last + 1 });
      else partner.offered.delete(offer.feed);
      if (missing) spans.push(missing);
    }
    if (spans.length === 0) return;
    for (const { feed } of spans) this.#claimed.add(feed);
    partner.wanted = spans;
    partner.restsUntilMs = nowMs + WANT_INTERVAL_MS;
    // To the back of the line, so that a peer that offers much and gives nothing cannot keep a feed to itself.
    this.#partners.delete(partner.link);
    this.#partners.set(partner.link, partner);
    partner.link.send({ type: "want", spans });
  }
}

function hasNews({ isOwedAll, untold }: Partner): boolean {
  return isOwedAll || untold.size > 0;
}

function recordsAnswering(wanted: Span | undefined, { through, records }: Delivery): SignedRecord[] {
  const isAnswer = wanted && through >= wanted.first && through <= wanted.last &&
    records.every(({ number }) => number >= wanted.first);
  if (!isAnswer) throw malformed("it gives what was not asked for");
  return records.map((record) => ({ ...record, feed: wanted.feed }));
}
