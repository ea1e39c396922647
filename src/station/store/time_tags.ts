import { formatRoughDuration } from "../../report/wording.ts";

/** Beyond any delay in delivery. Tags that keep pace with time and are further out than this are wrong. */
const MAX_OFFSET_S = 120;
/** Tags that keep their offset this well, for this long, are live and no catch-up or replay. */
const PACE_SLACK_S = 5;
const PACE_PROOF_S = 20;

/** A station's newest time tag minus the steady clock at its arrival. */
interface Arrival {
  readonly offsetS: number;
  readonly atS: number;
  /** The first arrival of the run that has kept this offset. */
  readonly since: { readonly offsetS: number; readonly atS: number };
}

export interface TagContext {
  readonly ownName: string;
  /** The steady clock, and the host's as GPS time. */
  readonly nowS: number;
  readonly hostGpsS: number;
  /** A station that has sent nothing for this long has no say. */
  readonly staleAfterS: number;
  /** Data may be this old on arrival, as in a catch-up, with nothing wrong. */
  readonly windowS: number;
  /** Whether this station's own tags should be those of the present: `file` for a file that may be a recording. */
  readonly ownSource: "live" | "file" | "playback";
}

export interface TagProblem {
  readonly station: string;
  readonly message: string;
}

function isPaced({ atS, since }: Arrival): boolean {
  return atS - since.atS >= PACE_PROOF_S;
}

function describeOffset(offsetS: number): string {
  return `${formatRoughDuration(Math.abs(offsetS))} ${offsetS > 0 ? "ahead of" : "behind"}`;
}

/** Finds the stations whose time tags are wrong. They look well, and share no epoch with anyone. */
export class TimeTagWatch {
  readonly #arrivals = new Map<string, Arrival>();

  note(station: string, tagGpsS: number, atS: number): void {
    const offsetS = tagGpsS - atS, before = this.#arrivals.get(station)?.since;
    const since = before && Math.abs(offsetS - before.offsetS) <= PACE_SLACK_S ? before : { offsetS, atS };
    this.#arrivals.set(station, { offsetS, atS, since });
  }

  keepStations(names: ReadonlySet<string>): void {
    for (const station of this.#arrivals.keys()) if (!names.has(station)) this.#arrivals.delete(station);
  }

  problems(context: TagContext): TagProblem[] {
    const { ownName, nowS, hostGpsS, staleAfterS, windowS } = context, hostOffsetS = hostGpsS - nowS;
    const active = [...this.#arrivals].filter(([, { atS }]) => nowS - atS <= staleAfterS);
    const differ = (a: Arrival, b: Arrival) =>
      Math.abs(a.offsetS - b.offsetS) > (isPaced(a) && isPaced(b) ? MAX_OFFSET_S : windowS + staleAfterS);
    // Most stations are taken to be right, and of two equal camps the one nearer to the host's clock.
    const [reference] = active.map(([, arrival]) => ({
      arrival,
      dissent: active.filter(([, other]) => differ(arrival, other)).length,
      gapS: Math.abs(arrival.offsetS - hostOffsetS),
    })).sort((a, b) =>
      Number(isPaced(b.arrival)) - Number(isPaced(a.arrival)) || a.dissent - b.dissent || a.gapS - b.gapS
    );
    return active.flatMap(([station, arrival]) => {
      if (!differ(arrival, reference!.arrival)) return station === ownName ? againstHost(arrival, context) : [];
      const [whose, where] = station === ownName ? ["This station's", "here"] : [`Peer ${station}'s`, "there"];
      const message =
        `${whose} time tags are ${describeOffset(arrival.offsetS - reference!.arrival.offsetS)} those of ` +
        `the other stations, so its data cannot be used with theirs; check the date of the receiver and the computer ${where}`;
      return [{ station, message }];
    });
  }
}

function againstHost(arrival: Arrival, { ownName, nowS, hostGpsS, ownSource, windowS }: TagContext): TagProblem[] {
  const aheadS = arrival.offsetS - (hostGpsS - nowS);
  // A recording is rightly behind, unless it grows in step with the clock.
  const isGross = (ownSource === "live" ? Math.abs(aheadS) : aheadS) > windowS;
  if (ownSource === "playback" || !(isGross || isPaced(arrival) && Math.abs(aheadS) > MAX_OFFSET_S)) return [];
  const message = `This station's time tags are ${describeOffset(aheadS)} this computer's clock; ` +
    "check the date of the receiver and the computer, and that the tags are UTC";
  return [{ station: ownName, message }];
}
