/** Joins the detections of one look after another into chains, by the likelihood ratio of each link against chance. */
import { secondsBetween } from "../../../src/astro/instant.ts";
import { MAX_TRACK_POINTS } from "../../../src/observation/track.ts";
import type { Detection, Look } from "../stream/look.ts";
import { type DopplerState, innovationOf, predicted, stateOf, updated } from "./doppler_filter.ts";
import { isWithinDrift } from "./motion.ts";

/** A chain outlasts a fade, or a pause between bursts, of up to this. */
export const MAX_GAP_S = 90;
const MAX_CHAINS = 1000;
const GATE_SIGMAS = 5;
/** A new transmitter is expected about once in 100 s in each megahertz. */
const BIRTHS_PER_HZ_S = 1e-8;
/** From look to look the logarithms of a signal's width and strength change by about these. Signals differ by those. */
const WIDTH = { scatter: 0.3, range: Math.log(1e3) };
const STRENGTH = { scatter: 0.7, range: Math.log(1e4) };
/** A chain's width and strength are means over about so many of its latest detections. */
const FEATURE_MEMORY = 4;
/** Detections within this ratio of width could be taken for each other. */
const LIKE_WIDTH_RATIO = 2;
/** Clutter is counted this far to each side, or as far as a signal is wide. */
const CLUTTER_REACH_HZ = 2000;
/** The log odds at which a chain is taken for one transmitter. */
const CONFIRMED_LOG_ODDS = Math.log(1e6);
/** Of what has stood still, only so much is remembered: enough for the slow start of a pass. */
const STILL_MEMORY_S = 200;

/** Detections that may be one transmitter's. */
export class Chain {
  /** The oldest first. */
  readonly detections: Detection[];
  state: DopplerState;
  /** The log odds that it is one transmitter, and not noise or clutter. */
  logOdds: number;
  #logWidth: number;
  #logStrength: number;

  constructor(first: Detection, lookS: number) {
    this.detections = [first];
    this.state = stateOf(first);
    this.logOdds = -Math.log1p(first.falseAlarmsPerHz / (BIRTHS_PER_HZ_S * lookS));
    this.#logWidth = Math.log(first.widthHz);
    this.#logStrength = Math.log(first.cn0Hz);
  }

  get isConfirmed(): boolean {
    return this.logOdds > CONFIRMED_LOG_ODDS;
  }

  /** The log density, per hertz and look, with which this chain would go on to a detection. */
  logDensityOf(detection: Detection, lookS: number): number {
    const { sigmas, logDensity } = innovationOf(predicted(this.state, detection.time), detection);
    if (!(sigmas < GATE_SIGMAS)) return -Infinity;
    const likeness = oddsOfChange(Math.log(detection.widthHz) - this.#logWidth, WIDTH) *
      oddsOfChange(Math.log(detection.cn0Hz) - this.#logStrength, STRENGTH);
    return logDensity + Math.log(likeness * this.#chanceOfGap(detection, lookS));
  }

  add(detection: Detection, logOdds: number): void {
    const { detections } = this;
    detections.push(detection);
    this.state = updated(this.state, detection);
    this.logOdds += logOdds;
    const gain = 1 / Math.min(detections.length, FEATURE_MEMORY);
    this.#logWidth += gain * (Math.log(detection.widthHz) - this.#logWidth);
    this.#logStrength += gain * (Math.log(detection.cn0Hz) - this.#logStrength);
    const isOld = (): boolean => secondsBetween(detection.time, detections[0]!.time) > STILL_MEMORY_S;
    while (isOld() && isWithinDrift(detections[0]!, detection)) detections.shift();
  }

  /** Gaps have a long tail (Lomax's), whose scale is the chain's own mean gap. */
  #chanceOfGap({ time }: Detection, lookS: number): number {
    const { detections, state } = this;
    const gap = Math.max(1, secondsBetween(time, state.time) / lookS);
    const usual = Math.max(1, secondsBetween(state.time, detections[0]!.time) / lookS / (detections.length - 1) || 1);
    return usual / ((gap + usual - 1) * (gap + usual));
  }
}

/** Cauchy's distribution against an even one, as speech, idle patterns and fades change a signal greatly. */
function oddsOfChange(change: number, { scatter, range }: typeof WIDTH): number {
  return range / (Math.PI * scatter * (1 + (change / scatter) ** 2));
}

interface Link {
  readonly chain: Chain;
  readonly detection: Detection;
  readonly logDensity: number;
}

export class Linker {
  #chains: Chain[] = [];
  /** The looks within reach of a gap, with the chain that each detection went to. */
  #recent: { readonly look: Look; readonly owners: readonly Chain[] }[] = [];

  get chains(): readonly Chain[] {
    return this.#chains;
  }

  /** Takes the next look, and gives the chains that have ended. */
  push(look: Look): Chain[] {
    const isNear = (time: Look["start"]): boolean => {
      const gapS = secondsBetween(look.start, time);
      return gapS > -look.durationS && gapS <= Math.max(MAX_GAP_S, 2 * look.durationS);
    };
    const isOpen = (chain: Chain): boolean => isNear(chain.state.time) && chain.detections.length < MAX_TRACK_POINTS;
    const ended = this.#chains.filter((chain) => !isOpen(chain));
    this.#chains = this.#chains.filter(isOpen);
    this.#recent = this.#recent.filter((earlier) => isNear(earlier.look.start));
    const links = this.#assign(look);
    const owners = look.detections.map((detection) => this.#extend(links.get(detection), detection, look));
    this.#recent.push({ look, owners });
    if (this.#chains.length > MAX_CHAINS) this.#chains.sort((a, b) => b.logOdds - a.logOdds);
    return [...ended, ...this.#chains.splice(MAX_CHAINS)];
  }

  /** Ends every chain. */
  finish(): Chain[] {
    this.#recent = [];
    return this.#chains.splice(0);
  }

  /** Confirmed chains choose first, lest one that an outlier has started take over their signal. */
  #assign({ detections, durationS }: Look): Map<Detection, Link> {
    const possible: Link[] = [];
    for (const chain of this.#chains) {
      for (const detection of detections) {
        const logDensity = chain.logDensityOf(detection, durationS) - Math.log1p(Math.exp(-chain.logOdds));
        if (logDensity > Math.log(chancePerHz(detection, durationS))) possible.push({ chain, detection, logDensity });
      }
    }
    possible.sort((a, b) => +b.chain.isConfirmed - +a.chain.isConfirmed || b.logDensity - a.logDensity);
    const links = new Map<Detection, Link>();
    const taken = new Set<Chain>();
    for (const link of possible) {
      if (links.has(link.detection) || taken.has(link.chain)) continue;
      links.set(link.detection, link);
      taken.add(link.chain);
    }
    return links;
  }

  #extend(link: Link | undefined, detection: Detection, { durationS }: Look): Chain {
    const chain = link?.chain ?? new Chain(detection, durationS);
    if (!link) {
      this.#chains.push(chain);
      return chain;
    }
    const clutterPerHz = chain.isConfirmed ? 0 : this.#clutterPerHz(detection, chain);
    const logChance = Math.log(chancePerHz(detection, durationS) + clutterPerHz);
    chain.add(detection, chain.logDensityOf(detection, durationS) - logChance);
    return chain;
  }

  /** How thickly detections like this one, but for the chain's own, have lain about it in each look. */
  #clutterPerHz({ frequencyHz, widthHz }: Detection, chain: Chain): number {
    const reachHz = Math.max(CLUTTER_REACH_HZ, widthHz);
    let count = 0;
    for (const { look, owners } of this.#recent) {
      look.detections.forEach((other, k) => {
        const isLike = Math.abs(other.frequencyHz - frequencyHz) < reachHz &&
          Math.max(other.widthHz / widthHz, widthHz / other.widthHz) < LIKE_WIDTH_RATIO;
        if (isLike && owners[k] !== chain) count++;
      });
    }
    return count / (2 * reachHz * this.#recent.length);
  }
}

function chancePerHz({ falseAlarmsPerHz }: Detection, lookS: number): number {
  return BIRTHS_PER_HZ_S * lookS + falseAlarmsPerHz;
}
