import { messageOf, quote } from "../../../src/base/input_error.ts";
import { hashText } from "../../../src/base/random.ts";
import { gpsMsOf, instantFromGpsMs } from "../../../src/observation/grid.ts";
import type { PeerPort } from "../../adapter/receiver.ts";
import type { EpochExcerpt, Excerpt, Measurement } from "../stream/detector.ts";
import type { MeasureOptions } from "../stream/measure_options.ts";
import {
  COMMON_DELAY_S,
  type CommonTerm,
  type Difference,
  maxDelayBetween,
  referenceRowOf,
  rowOf,
} from "./cross_correlator.ts";
import type { CorrelationTarget } from "./excerpt_detector.ts";
import { decodeReceipt, encodeReceipt, headerOf } from "./snippet.ts";
import type { SnippetJob, SnippetResult } from "./snippet_jobs.ts";

/** A station offers once it has measured nothing for this many epochs. */
const PATIENCE_EPOCHS = 2;
/** One whose offers go unanswered this many times offers only at every so many epochs, the same at all stations. */
const MAX_UNANSWERED = 4;
const RETRY_EVERY = 8;
/** An offer from anyone but the station followed so far waits this long, in case a better one is on its way. */
export const SETTLE_MS = 1000;
/** What is kept while it waits for its counterpart. */
const MAX_EPOCHS = 32;
const MAX_HELD_BYTES = 8 * 2 ** 20;
const MAX_OFFERS_AN_EPOCH = 8;
const MAX_TRIED_AN_EPOCH = 3;
/** The correlation values that a search may cost, for each second between epochs: about a twentieth of a core. */
const BUDGET_PER_S = 4e6;
const MAX_BUDGET = 2 ** 29;
/** Rows against different offerers must never pass for one epoch, so each has its own of so many common terms. */
const COMMON_TERMS = 251;
const COMMON_TERM_STEP_S = 0.1;
/** The operator is told after this many epochs in a row without a measurement. */
const SILENT_EPOCHS = 10;

export interface ExchangeOptions extends Pick<MeasureOptions, "maxDopplerHz" | "falseAlarmRate"> {
  readonly station: string;
  readonly peers: PeerPort;
  run(job: SnippetJob): Promise<SnippetResult>;
  deliver(measurement: Measurement): void;
  warn(message: string): void;
  count(counter: string): void;
}

/** What a station knows of one epoch. */
interface Epoch {
  readonly gpsMs: number;
  own?: Excerpt;
  /** Not yet tried, by who made them. */
  readonly offers: Map<string, Uint8Array>;
  readonly offerers: Set<string>;
  tried: number;
  hasOffered: boolean;
  hasRow: boolean;
  timer?: ReturnType<typeof setTimeout>;
}

/**
 * One channel's dealings with the other stations. Whoever has nobody to measure against offers a snippet; where several
 * do, the first by name wins and the rest follow it. Nothing waits for anybody: an epoch that lacks a part is dropped.
 */
export class SnippetExchange implements Disposable {
  readonly #topic: string;
  readonly #unsubscribe: () => void;
  readonly #epochs = new Map<number, Epoch>();
  readonly #warned = new Set<string>();
  #work = Promise.resolve();
  #followed?: { readonly station: string; readonly frequencyHz: number };
  #latestGpsMs?: number;
  /** In this station's own epochs. */
  #sinceMeasured = Infinity;
  #sinceRow = 0;
  #unanswered = 0;
  #isClosed = false;

  constructor(private readonly target: CorrelationTarget, private readonly options: ExchangeOptions) {
    this.#topic = `correlate/${target.signal}`;
    this.#unsubscribe = options.peers.subscribe(this.#topic, (station, payload) => this.#receive(station, payload));
  }

  /** Takes this station's own samples of an epoch. */
  take({ time, excerpt }: EpochExcerpt): void {
    const epoch = this.#epochAt(this.#latestGpsMs = gpsMsOf(time));
    epoch.own = excerpt;
    this.#forgetOld();
    this.#later(async () => {
      this.#sinceMeasured++;
      if (++this.#sinceRow === SILENT_EPOCHS) this.#mentionSilence();
      await this.#tryOffers(epoch);
      if (this.#shouldOffer(epoch)) await this.#offer(epoch);
    });
  }

  /** Resolves when all that has come so far has been worked on. */
  caughtUp(): Promise<void> {
    return this.#work;
  }

  [Symbol.dispose](): void {
    this.#isClosed = true;
    this.#unsubscribe();
    for (const { timer } of this.#epochs.values()) clearTimeout(timer);
  }

  #epochAt(gpsMs: number): Epoch {
    if (!this.#epochs.has(gpsMs)) {
      this.#epochs.set(gpsMs, {
        gpsMs,
        offers: new Map(),
        offerers: new Set(),
        tried: 0,
        hasOffered: false,
        hasRow: false,
      });
    }
    return this.#epochs.get(gpsMs)!;
  }

  /** The epochs furthest from this station's own time go first, so that nobody's wrong clock can crowd out the rest. */
  #forgetOld(): void {
    const awayMs = ({ gpsMs }: Epoch): number => Math.abs(gpsMs - (this.#latestGpsMs ?? gpsMs));
    let heldBytes = 0;
    [...this.#epochs.values()].reverse().sort((a, b) => awayMs(a) - awayMs(b)).forEach((epoch, index) => {
      heldBytes += epoch.own?.samples.byteLength ?? 0;
      if (index < MAX_EPOCHS && (heldBytes <= MAX_HELD_BYTES || index < PATIENCE_EPOCHS)) return;
      clearTimeout(epoch.timer);
      epoch.own = undefined;
      this.#epochs.delete(epoch.gpsMs);
    });
  }

  /** One thing is done at a time, so that each decision sees the outcome of the last. */
  #later(step: () => Promise<void>): void {
    this.#work = this.#work.then(() => this.#isClosed ? undefined : step()).catch((error) => {
      if (this.#isClosed) return;
      this.options.count("epochs_failed");
      this.#warnOnce("failure", `an epoch could not be correlated: ${messageOf(error)}`);
    });
  }

  #receive(station: string, payload: Uint8Array): void {
    const header = headerOf(payload);
    if (!header) return this.options.count("snippets_refused");
    if (header.kind === "receipt") return this.#noteReceipt(payload);
    const epoch = this.#epochAt(header.epochGpsMs);
    if (epoch.offerers.has(station) || epoch.offerers.size >= MAX_OFFERS_AN_EPOCH) {
      return this.options.count("snippets_refused");
    }
    epoch.offerers.add(station);
    epoch.offers.set(station, payload);
    this.#forgetOld();
    if (!epoch.own) return;
    const tryOffers = (): void => this.#later(() => this.#tryOffers(epoch));
    if (station === this.#followed?.station || epoch.hasOffered) return tryOffers();
    clearTimeout(epoch.timer);
    epoch.timer = setTimeout(tryOffers, SETTLE_MS);
  }

  /** An offerer's own row waits for a receipt, which shows that the snippet held the signal. */
  #noteReceipt(payload: Uint8Array): void {
    const receipt = decodeReceipt(payload),
      epoch = receipt && this.#epochs.get(receipt.epochGpsMs),
      { station } = this.options;
    if (!epoch?.hasOffered || receipt!.offerer !== station) return;
    this.#unanswered = 0;
    this.#publish(epoch, referenceRowOf(this.#commonTerm(epoch, station), receipt!.difference));
  }

  #shouldOffer({ gpsMs, own }: Epoch): boolean {
    const isRetry = Math.round(gpsMs / 1000 / this.target.everyS) % RETRY_EVERY === 0;
    return this.target.isShared && own !== undefined && this.#sinceMeasured > PATIENCE_EPOCHS &&
      (this.#unanswered < MAX_UNANSWERED || isRetry);
  }

  async #offer(epoch: Epoch): Promise<void> {
    const { offer } = await this.options.run({ size: this.target, own: epoch.own!, epochGpsMs: epoch.gpsMs });
    epoch.hasOffered = true;
    this.#unanswered++;
    this.#followed = undefined;
    if (await this.options.peers.send(this.#topic, offer!)) return this.options.count("snippets_offered");
    this.#warnOnce(
      "rate",
      "a snippet was over network.transient_rate and was not sent; raise that, or lower snippet_bytes",
    );
  }

  /** The first by name goes first. A station that has offered gives way only to those before itself. */
  async #tryOffers(epoch: Epoch): Promise<void> {
    const { station: own } = this.options;
    for (const station of [...epoch.offers.keys()].sort()) {
      const offer = epoch.offers.get(station)!,
        isDecided = epoch.hasRow && !epoch.hasOffered && station > (this.#followed?.station ?? "");
      epoch.offers.delete(station);
      if (!epoch.own || isDecided || (epoch.hasOffered && station > own) || epoch.tried++ >= MAX_TRIED_AN_EPOCH) {
        continue;
      }
      const difference = await this.#measure(epoch.own, epoch, station, offer);
      if (!difference) continue;
      [this.#followed, this.#sinceMeasured, this.#unanswered] = [
        { station, frequencyHz: difference.frequencyHz },
        0,
        0,
      ];
      if (!this.#publish(epoch, rowOf(this.#commonTerm(epoch, station), difference))) continue;
      await this.options.peers.send(
        this.#topic,
        encodeReceipt({ epochGpsMs: epoch.gpsMs, offerer: station, difference }),
      );
    }
  }

  async #measure(own: Excerpt, { gpsMs }: Epoch, station: string, offer: Uint8Array): Promise<Difference | undefined> {
    const { maxDopplerHz, falseAlarmRate, peers } = this.options, positions = peers.stations();
    const limits = {
      maxDelayS: maxDelayBetween(positions.get(station), positions.get(this.options.station)),
      expectedHz: station === this.#followed?.station ? this.#followed.frequencyHz : undefined,
      budget: Math.min(MAX_BUDGET, BUDGET_PER_S * this.target.everyS),
      maxDopplerHz,
      falseAlarmRate,
    };
    const { difference, ambiguity, isMismatched } = await this.options.run({
      size: this.target,
      own,
      epochGpsMs: gpsMs,
      against: { offer, limits },
    });
    if (ambiguity) this.#warnOnce("ambiguity", `against ${quote(station)}, ${ambiguity}; such epochs are left out`);
    if (isMismatched) {
      this.#warnOnce(
        "mismatch",
        `${quote(station)} offers another band; carrier_hz and bandwidth_hz must be the same at all stations`,
      );
    }
    this.options.count(difference ? "snippets_matched" : isMismatched ? "snippets_refused" : "snippets_unmatched");
    return difference;
  }

  #commonTerm({ gpsMs }: Epoch, offerer: string): CommonTerm {
    const { signal, carrierHz } = this.target,
      delayS = COMMON_DELAY_S + COMMON_TERM_STEP_S * (hashText(offerer) % COMMON_TERMS);
    return { time: instantFromGpsMs(gpsMs), signal, carrierHz, delayS };
  }

  /** An epoch has one row, whatever comes later. */
  #publish(epoch: Epoch, row: Measurement): boolean {
    if (epoch.hasRow || this.#isClosed) return false;
    [epoch.hasRow, this.#sinceRow] = [true, 0];
    this.options.deliver(row);
    return true;
  }

  #mentionSilence(): void {
    const isOffered = [...this.#epochs.values()].some(({ own, offerers }) => own && offerers.size > 0);
    const cause = isOffered || this.target.isShared
      ? "no other station's samples match these; check the dish, the polarisation, the clocks and max_doppler_hz"
      : "no station offers a snippet; at least one needs share = true";
    this.options.warn(`${this.target.source}: nothing was measured for ${SILENT_EPOCHS} epochs, as ${cause}`);
  }

  #warnOnce(kind: string, message: string): void {
    if (!this.#warned.has(kind)) this.options.warn(`${this.target.source}: ${message}`);
    this.#warned.add(kind);
  }
}
