/** What comes next for a signal: its passes over this station, and where to tune. */
import { SECONDS_PER_DAY } from "../../astro/constants.ts";
import type { MeanElements } from "../../astro/elements.ts";
import { addSeconds, type Instant, secondsBetween } from "../../astro/instant.ts";
import { parseIsoUtc } from "../../astro/utc.ts";
import type { Vector3 } from "../../astro/vector.ts";
import { MAX_ELEMENT_AGE_S } from "../../catalog/catalog.ts";
import { type Pass, SkyView } from "../../report/passes.ts";
import { formatTime, lackOf } from "../../report/wording.ts";
import type { SignalStatus, StationSnapshot } from "../status.ts";
import { servedElements } from "./signals.ts";

/** A pass that is under way is found again this often, as a high orbit's has no end. */
const LONGEST_KEPT_S = 3600;
/** Further from its data, a mere guess says nothing of when the satellite comes. */
const GUESS_REACH_S = 3 * SECONDS_PER_DAY;
/** The solver's sentence on the next pass, which it reckons from the end of the data. It ends with the latest time. */
const NEXT_PASS_SENTENCE =
  / (?:Another pass may settle it:|A low satellite's next is due).*(\d{4}-\d\d-\d\d) (\d\d:\d\d) UTC[^.]*\.$/;

/** None from elements that are too old to go by. */
export function passesAfter(
  elements: MeanElements,
  siteEcefM: Vector3,
  { after, count }: { readonly after: Instant; readonly count: number },
): Pass[] {
  const isTooOld = Math.abs(secondsBetween(after, elements.epoch)) > MAX_ELEMENT_AGE_S;
  return isTooOld ? [] : new SkyView(elements, siteEcefM).nextPasses({ start: after, count, maskDeg: 0 });
}

/** The page asks for every signal's every few seconds. */
const found = new WeakMap<MeanElements, { siteEcefM: Vector3; at: Instant; pass?: Pass }>();

function nextPassOf(elements: MeanElements | undefined, { name, stations, now }: StationSnapshot): Pass | undefined {
  const siteEcefM = stations.get(name);
  if (!elements || !siteEcefM) return undefined;
  const kept = found.get(elements);
  const keptS = kept ? secondsBetween(now, kept.at) : Infinity;
  const isOver = kept?.pass && secondsBetween(now, kept.pass.end.time) > 0;
  if (keptS >= 0 && keptS < LONGEST_KEPT_S && !isOver && kept!.siteEcefM.join() === siteEcefM.join()) return kept!.pass;
  const [pass] = passesAfter(elements, siteEcefM, { after: now, count: 1 });
  found.set(elements, { siteEcefM, at: now, pass });
  return pass;
}

/** The pass that is under way, or else the next, of the orbit that the station hands on. */
export function nextPass(signal: SignalStatus, snapshot: StationSnapshot): Pass | undefined {
  return nextPassOf(servedElements(signal), snapshot);
}

/** What it sends on, as this station's receiver has it where Doppler was fitted. */
export function frequencyOf({ solution, earlier, object }: SignalStatus): number | undefined {
  const carrierHz = object?.frequencyHz ?? earlier?.solution.data.carrierHz ?? solution?.data.carrierHz;
  return carrierHz && Math.round(carrierHz);
}

/** What stands between the signal and its orbit. A pass that it names is still to come. */
export function currentLack(signal: SignalStatus, snapshot: StationSnapshot): string | undefined {
  const lack = lackOf(signal);
  const match = lack === undefined ? null : NEXT_PASS_SENTENCE.exec(lack);
  const due = match && parseIsoUtc(`${match[1]}T${match[2]}:00Z`);
  if (!due || secondsBetween(due, snapshot.now) > 0) return lack;
  const guess = signal.solution?.orbit;
  const isInReach = guess && secondsBetween(snapshot.now, guess.span.end) < GUESS_REACH_S;
  const pass = nextPass(signal, snapshot) ?? (isInReach ? nextPassOf(guess.elements, snapshot) : undefined);
  const minuteOf = (time: Instant): string => formatTime(time).slice(0, -3);
  const outlook = pass
    ? `The next should last until ${minuteOf(addSeconds(pass.end.time, 60))} UTC, from ${minuteOf(pass.start.time)}.`
    : `A low satellite's next is due within half a day, by ${
      minuteOf(addSeconds(snapshot.now, SECONDS_PER_DAY / 2))
    } UTC.`;
  return `${lack!.slice(0, match.index)} Another pass may settle it. ${outlook}`;
}
