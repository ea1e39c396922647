import type { Reporter } from "../../net/reporter.ts";
import type { TransientRelay } from "../../net/transient_relay.ts";
import { monotonicS } from "../clocks.ts";

const TOPIC = "link-1";
const [LOST, LINKED] = [0, 1];

export interface HearsayOptions {
  readonly transients: TransientRelay;
  readonly reporter: Reporter;
  /** Data that was on its way has come by then, so any later shows that the peer has another route. */
  readonly settleS: number;
  /** The name of the peer with this key, unless this station has a link of its own with it. */
  nameOfDistant(key: string): string | undefined;
}

/** A peer that is heard through others may be silent or gone. Only its neighbours can tell, so they say when it goes. */
export class Hearsay {
  readonly #losses = new Map<string, { readonly witness: string; readonly atS: number }>();

  /** The keys of the peers that some station has lost. */
  readonly #missed = new Set<string>();

  constructor(private readonly options: HearsayOptions) {
    options.transients.subscribe(TOPIC, (witness, payload) => this.#hear(witness, payload));
  }

  /** Tells the network of a change in one of this station's own links. */
  announce(key: string, isLinked: boolean): void {
    // A first link is no news, unless a neighbour had missed the peer.
    if (!isLinked) this.#missed.add(key);
    else if (!this.#missed.delete(key)) return;
    const payload = Uint8Array.of(isLinked ? LINKED : LOST, ...new TextEncoder().encode(key));
    if (this.options.transients.isInUse) this.options.transients.send(TOPIC, payload);
  }

  /** Why the peer counts as gone, if it does. */
  absenceOf(name: string, observationAgeS = Infinity): string | undefined {
    const loss = this.#losses.get(name);
    const isHeardSince = loss && monotonicS() - observationAgeS > loss.atS + this.options.settleS;
    if (isHeardSince) this.#losses.delete(name);
    return loss && !isHeardSince ? `${loss.witness} has lost its link with it` : undefined;
  }

  #hear(witness: string, payload: Uint8Array): void {
    const { reporter, nameOfDistant } = this.options;
    const key = new TextDecoder().decode(payload.subarray(1));
    const peer = nameOfDistant(key);
    if (peer === undefined) return;
    if (payload[0] === LOST) {
      this.#missed.add(key);
      this.#losses.set(peer, { witness, atS: monotonicS() });
      reporter.event("warning", "peer-lost", `${witness} lost its link with ${peer}`, { peer });
    } else if (this.#losses.delete(peer)) {
      reporter.event("info", "peer-linked", `${witness} has linked with ${peer} again`, { peer });
    }
  }
}
