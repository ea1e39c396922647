import { wrapCentred } from "../astro/wrap.ts";
import { median } from "../base/statistics.ts";

/**
 * Receivers and transmitters joined by measurements, each of which is the receiver's offset minus the transmitter's.
 * It serves clock biases, in metres and perhaps modulo a period, and clock drifts, in metres a second.
 */

export interface Link {
  readonly receiver: number;
  readonly transmitter: number;
  readonly value: number;
  /** What the value gains for each metre (of light travel) by which the receiver's time tag is late. */
  readonly perTagErrorM: number;
}

export interface NetworkShape {
  /** The offsets that are known beforehand, by index; NaN for the others. */
  readonly knownReceivers: readonly number[];
  readonly knownTransmitters: readonly number[];
  /** 0 for none. */
  readonly modulus: number;
  /** Measurements of one offset that lie further apart than this disagree. */
  readonly tolerance: number;
}

export interface ReceiverOffsets {
  /** NaN where there is no telling. */
  readonly offsets: readonly number[];
  /** Offsets compare only within a group. Those of group 0 are absolute. In the others, the median one is 0. */
  readonly groups: readonly number[];
  /** The receivers that have links, and yet no offset. */
  readonly failed: readonly number[];
}

export interface NetworkQuestion {
  /** By transmitter: its links are not used. */
  readonly isLeftOut: readonly boolean[];
  /** For a network of drifts, the biases. They say how late each tag is, and which receivers fit no reference. */
  readonly biases?: ReceiverOffsets;
}

/** Each round reaches one station further, and refines those reached already. */
const MAX_ROUNDS = 8;
/** How many stations are tried as the start of a group. */
const MAX_SEEDS = 8;
const MAX_PIVOTS = 8;
const NOBODY = -1;

export class ClockNetwork {
  readonly #ofReceiver: Link[][];
  readonly #ofTransmitter: Link[][];
  /** The receivers that have links and are not known. */
  readonly #sought: number[];
  readonly #consensus: Consensus;

  constructor(links: readonly Link[], private readonly shape: NetworkShape) {
    this.#ofReceiver = shape.knownReceivers.map(() => []);
    this.#ofTransmitter = shape.knownTransmitters.map(() => []);
    for (const link of links) {
      this.#ofReceiver[link.receiver]!.push(link);
      this.#ofTransmitter[link.transmitter]!.push(link);
    }
    this.#sought = [...this.#ofReceiver.keys()].filter((index) =>
      Number.isNaN(shape.knownReceivers[index]) && this.#ofReceiver[index]!.length > 0
    );
    this.#consensus = new Consensus(shape);
  }

  /** Grows one group from what is known, then others from the best-connected stations that are left. */
  solve(question: NetworkQuestion): ReceiverOffsets {
    const offsets = this.shape.knownReceivers.slice(), groups = offsets.map(() => 0);
    const sought = this.#sought.filter((index) => !question.biases?.failed.includes(index));
    const unsolved = (): number[] => sought.filter((index) => Number.isNaN(offsets[index]));
    this.#grow(offsets, question, { receivers: sought, isAnchored: true });

    const linkCount = (index: number): number =>
      this.#ofReceiver[index]!.filter(({ transmitter }) => !question.isLeftOut[transmitter]).length;
    const seeds = unsolved().map((seed) => ({ seed, links: linkCount(seed) })).filter(({ links }) => links > 0);
    seeds.sort((a, b) => b.links - a.links);
    for (const [rank, { seed }] of seeds.slice(0, MAX_SEEDS).entries()) {
      if (!Number.isNaN(offsets[seed])) continue;
      const receivers = unsolved(), relative = offsets.map(() => NaN);
      relative[seed] = 0;
      this.#grow(relative, question, { receivers, isAnchored: false });
      const members = receivers.filter((index) => !Number.isNaN(relative[index]));
      // A station that nobody agrees with is no start; it may have the wrong position.
      if (members.length < 2) continue;
      for (const index of members) [offsets[index], groups[index]] = [relative[index]!, rank + 1];
    }
    return { offsets, groups, failed: unsolved() };
  }

  /** Estimates transmitters from receivers and receivers from transmitters in turn, until no receiver is added. */
  #grow(
    offsets: number[],
    question: NetworkQuestion,
    task: { receivers: readonly number[]; isAnchored: boolean },
  ): void {
    const { knownTransmitters } = this.shape;
    const state: Estimates = {
      isLeftOut: question.isLeftOut,
      tagErrorsM: question.biases?.offsets ?? offsets,
      receivers: offsets,
      transmitters: task.isAnchored ? knownTransmitters.slice() : knownTransmitters.map(() => NaN),
      isKnown: knownTransmitters.map((offset) => task.isAnchored && !Number.isNaN(offset)),
      soleWitness: knownTransmitters.map(() => NOBODY),
    };
    for (let round = 0, reached = 0; round < MAX_ROUNDS; round++) {
      for (let index = 0; index < knownTransmitters.length; index++) this.#estimateTransmitter(index, state);
      for (const index of task.receivers) this.#estimateReceiver(index, state);
      const solved = task.receivers.filter((index) => !Number.isNaN(offsets[index]));
      if (!task.isAnchored) this.#centre(offsets, solved);
      if (solved.length === reached) return;
      reached = solved.length;
    }
  }

  #estimateTransmitter(index: number, state: Estimates): void {
    if (state.isKnown[index] || state.isLeftOut[index]) return;
    const consensus = this.#consensus.clear();
    let witness = NOBODY;
    for (const link of this.#ofTransmitter[index]!) {
      if (consensus.add(state.receivers[link.receiver]! - valueOf(link, state))) witness = link.receiver;
    }
    state.soleWitness[index] = consensus.count === 1 ? witness : NOBODY;
    state.transmitters[index] = consensus.centre();
  }

  /** Transmitters of known clock are preferred. One that only this receiver vouches for says nothing about it. */
  #estimateReceiver(index: number, state: Estimates): void {
    const links = this.#ofReceiver[index]!, consensus = this.#consensus.clear();
    for (const link of links) {
      if (!state.isKnown[link.transmitter] || state.isLeftOut[link.transmitter]) continue;
      consensus.add(valueOf(link, state) + state.transmitters[link.transmitter]!);
    }
    const hasKnown = consensus.count > 0;
    for (let k = 0; k < links.length && !hasKnown; k++) {
      const link = links[k]!;
      if (state.isLeftOut[link.transmitter] || state.soleWitness[link.transmitter] === index) continue;
      consensus.add(valueOf(link, state) + state.transmitters[link.transmitter]!);
    }
    if (consensus.count > 0) state.receivers[index] = consensus.centre();
  }

  /** Where only differences are known, the median station's time tag is taken to be right. */
  #centre(offsets: number[], solved: readonly number[]): void {
    const middle = median(solved.map((index) => offsets[index]!));
    for (const index of solved) offsets[index] = wrapCentred(offsets[index]! - middle, this.shape.modulus);
  }
}

interface Estimates {
  readonly isLeftOut: readonly boolean[];
  readonly tagErrorsM: readonly number[];
  readonly receivers: number[];
  readonly transmitters: number[];
  readonly isKnown: readonly boolean[];
  /** The receiver from which alone a transmitter's offset was estimated. */
  readonly soleWitness: number[];
}

function valueOf({ receiver, value, perTagErrorM }: Link, { tagErrorsM }: Estimates): number {
  return value + perTagErrorM * (tagErrorsM[receiver] || 0);
}

/** The value on which most of some measurements agree, on a line or on a circle. Its buffers are used again. */
class Consensus {
  count = 0;
  readonly #values: number[] = [];
  readonly #agreeing: number[] = [];

  constructor(private readonly shape: Pick<NetworkShape, "modulus" | "tolerance">) {}

  clear(): this {
    this.count = 0;
    return this;
  }

  /** False for NaN, which is not added. */
  add(value: number): boolean {
    if (Number.isNaN(value)) return false;
    this.#values[this.count++] = value;
    return true;
  }

  /** The mean of the middle half of a majority that agrees; NaN where there is no such majority. */
  centre(): number {
    const stride = Math.ceil(this.count / MAX_PIVOTS);
    for (let k = 0; k < this.count; k += stride) {
      const pivot = this.#values[k]!, agreeing = this.#sortAround(pivot);
      if (2 * agreeing <= this.count) continue;
      const trimmed = (agreeing + 1) >> 2;
      let sum = 0;
      for (let j = trimmed; j < agreeing - trimmed; j++) sum += this.#agreeing[j]!;
      return wrapCentred(pivot + sum / (agreeing - 2 * trimmed), this.shape.modulus);
    }
    return NaN;
  }

  /** Sorts the distances from the pivot that are within the tolerance, and returns how many there are. */
  #sortAround(pivot: number): number {
    const sorted = this.#agreeing, { modulus, tolerance } = this.shape;
    let length = 0;
    for (let k = 0; k < this.count; k++) {
      const distance = wrapCentred(this.#values[k]! - pivot, modulus);
      if (!(Math.abs(distance) <= tolerance)) continue;
      let at = length++;
      for (; at > 0 && sorted[at - 1]! > distance; at--) sorted[at] = sorted[at - 1]!;
      sorted[at] = distance;
    }
    return length;
  }
}
