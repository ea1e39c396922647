/** The times that an orbit speaks for, given its manoeuvres and the data that it left out. */
import { type Instant, secondsBetween } from "../astro/instant.ts";
import type { FittedOrbit, Manoeuvre } from "../iod/solution.ts";

export interface Reach {
  /** The data that the orbit explains. */
  readonly span: FittedOrbit["span"];
  /** Those that it flies through. */
  readonly manoeuvres: readonly Manoeuvre[];
  /** Before and after these the transmitter was, or may have been, on another orbit. */
  readonly notBefore?: Instant;
  readonly notAfter?: Instant;
}

/** The time tags of one epoch lie within this of each other. */
const EPOCH_WIDTH_S = 1;

/** In time order, also of a result that an earlier release stored. */
export function manoeuvresOf({ manoeuvres, manoeuvre }: FittedOrbit): readonly Manoeuvre[] {
  return manoeuvres ?? (manoeuvre ? [manoeuvre] : []);
}

/** The elements fly through no manoeuvre. */
export function reachOfElements(orbit: FittedOrbit): Reach {
  const { span } = orbit;
  const manoeuvres = manoeuvresOf(orbit);
  const next = manoeuvreAfter(orbit, span);
  const previous = manoeuvres.findLast((manoeuvre) => manoeuvre !== next);
  const changed = previous?.start ?? previous?.time ?? span.start;
  return {
    span,
    manoeuvres: [],
    notBefore: orbit.isPartial || previous ? laterOf(span.start, changed) : undefined,
    notAfter: next && laterOf(span.end, next.earliest),
  };
}

export function reachOfPreciseOrbit(orbit: FittedOrbit): Reach {
  const span = orbit.precise?.numerical && orbit.precise.span;
  if (!span) return reachOfElements(orbit);
  const all = manoeuvresOf(orbit);
  const next = manoeuvreAfter(orbit, span);
  const isBefore = ({ time }: { time: Instant }): boolean => secondsBetween(span.start, time) > EPOCH_WIDTH_S;
  const manoeuvres = all.filter((manoeuvre) => manoeuvre !== next && !isBefore(manoeuvre));
  // A manoeuvre that is flown makes the elements partial though no data is left out.
  const lacksEarlierData = orbit.precise!.lacksEarlierData ||
    (orbit.isPartial && (manoeuvres.length === 0 || orbit.residuals.some(isBefore)));
  return {
    span,
    manoeuvres,
    notBefore: lacksEarlierData || all.some(isBefore) ? span.start : undefined,
    notAfter: next && laterOf(span.end, next.earliest),
  };
}

/** The manoeuvre that leads from the orbit of `span` to data that was left out after it. */
function manoeuvreAfter(orbit: FittedOrbit, { end }: Reach["span"]): Manoeuvre | undefined {
  const last = manoeuvresOf(orbit).at(-1);
  const hasLaterData = orbit.residuals.some(({ time }) => secondsBetween(time, end) > EPOCH_WIDTH_S);
  return last && hasLaterData && secondsBetween(last.latest, end) > 0 ? last : undefined;
}

function laterOf(a: Instant, b: Instant): Instant {
  return secondsBetween(a, b) > 0 ? a : b;
}
