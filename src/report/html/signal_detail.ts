import { orbitKind, periodS } from "../../astro/elements.ts";
import { secondsBetween } from "../../astro/instant.ts";
import { formatDuration } from "../../base/duration.ts";
import type { FittedOrbit, Solution } from "../../iod/solution.ts";
import { candidatesOf, type Match } from "../../catalog/match.ts";
import {
  describeManoeuvre,
  describePrecise,
  formatChance,
  formatCount,
  formatDistance,
  formatFrequency,
  formatMegahertz,
  formatNumber,
  formatOdds,
  formatTime,
  lackOf,
  listNames,
  ORBIT_KIND_NAMES,
} from "../wording.ts";
import { describeBasis } from "../doppler_text.ts";
import { manoeuvresOf } from "../orbit_reach.ts";
import { isOutlier, outlyingRows } from "../station_residuals.ts";
import { candidatesCard, passesCard } from "./doppler_plots.ts";
import { type Content, Markup, markup } from "./markup.ts";
import { signalPlots } from "./orbit_plots.ts";
import { badge, banner, bullets, card, detail, emptyNote, facts, table, tiles } from "./parts.ts";
import { residualsCard } from "./residual_plots.ts";
import { formatHeights } from "./signal_list.ts";
import { type Network, resolvedOrbitOf, type SignalView, verdictOf } from "./signal_view.ts";

function describeResolved({ orbit, doppler, data }: Solution, disputedBy: readonly string[]): string {
  if (disputedBy.length > 0) {
    return `Resolved here, but to another orbit by ${listNames(disputedBy)}. Rely on neither until they agree.`;
  }
  const heard = `what ${formatCount(data.stations.length, "station")} heard`;
  const finding = doppler?.priorEpoch
    ? `An earlier orbit has been fitted to ${heard}.`
    : `Only one orbit explains ${heard}.`;
  return `${finding} It gives the satellite's place to about ${formatDistance(orbit!.sigmaM)}.`;
}

function describeMethod({ doppler }: Solution): string {
  return doppler
    ? `Found from ${describeBasis(doppler)}.`
    : "Found from the differences between stations in the time and frequency of arrival. The evidence is below.";
}

function verdictBanner(signal: SignalView): Markup {
  const { name, solution, disputedBy = [], lack = lackOf(signal) } = signal;
  const { tone, label } = verdictOf(signal);
  const summary = lack ?? describeResolved(solution!, disputedBy);
  const guess = lack !== undefined && solution?.orbit &&
    " The orbit drawn below is only the best guess, and may be far out.";
  const body = [
    markup`<p>${summary}${guess}</p>`,
    detail(lack === undefined && describeMethod(solution!)),
    bullets(solution?.notes ?? []),
  ];
  return banner(tone, { subject: name, finding: `is ${label.toLowerCase()}` }, body);
}

function headline(orbit: FittedOrbit, solution: Solution): Markup {
  const { data } = solution;
  const { elements } = orbit;
  return tiles([
    {
      label: "Orbit",
      value: ORBIT_KIND_NAMES[orbitKind(elements)],
      note: `${elements.inclinationDeg.toFixed(1)}° inclination`,
    },
    { label: "Height", value: formatHeights(orbit), note: `${formatDuration(periodS(elements))} a revolution` },
    { label: "Position error", value: formatDistance(orbit.sigmaM), note: "1σ, over one revolution" },
    {
      label: "Fitted to",
      value: formatCount(data.stations.length, "station"),
      note: formatCount(solution.data.observationsUsed - outlyingRows(solution), "observation"),
    },
  ]);
}

function tleCard(tle: readonly string[], { tleAsOf: asOf, isTleListed, downloads }: SignalView): Markup {
  const aside = markup`<button class="copy" type="button" aria-live="polite">Copy</button>`;
  const lines = tle.map((line) => [line, new Markup("\n")]);
  const title = asOf ? "Two-line elements of the last resolved orbit" : "Two-line elements";
  const caveat = asOf
    ? `From data up to ${formatTime(asOf)}. Newer data neither confirms nor contradicts it.`
    : isTleListed && "These are the catalogue's, for the object that the Doppler points to.";
  const links = downloads?.map(([format, link]) => markup`<a href="${link}" download>${format}</a>`);
  return card({ title, aside }, [
    markup`<pre tabindex="0">${lines}</pre>`,
    detail(caveat),
    links && markup`<nav class="downloads" aria-label="Downloads">Download ${links}</nav>`,
  ]);
}

function matchCard(match: Match | null): Markup {
  const title = "Catalogue";
  if (!match) return card({ title }, emptyNote("No object in the catalogue fits this orbit."));
  const role = match.status === "identified" ? badge("good", "Identified") : badge("warn", "Ambiguous");
  const rows = candidatesOf(match).map((candidate) => ({ candidate, role }));
  if (match.status === "identified" && match.runnerUp) {
    rows.push({ candidate: match.runnerUp, role: badge("idle", "Runner-up") });
  }
  return card(
    { title },
    table(rows, [
      { title: "Object", cell: ({ candidate }) => markup`<span>${candidate.name ?? "Unnamed"}</span>` },
      { title: "Match", cell: (row) => row.role },
      { title: "Designator", kind: "prose", cell: ({ candidate }) => candidate.objectId },
      { title: "Number", kind: "number", cell: ({ candidate }) => candidate.noradId ?? "–" },
      { title: "Distance", kind: "number", cell: ({ candidate }) => formatDistance(candidate.distanceM) },
      { title: "Element age", kind: "number", cell: ({ candidate }) => formatDuration(candidate.elementAgeS) },
    ]),
  );
}

function elementsCard({ elements }: FittedOrbit, title: string): Markup {
  const degrees = (angleDeg: number): string => `${angleDeg.toFixed(4)}°`;
  return card(
    { title, aside: "SGP4 mean elements" },
    facts({
      "Epoch": formatTime(elements.epoch),
      "Mean motion": `${elements.meanMotionRevPerDay.toFixed(8)} rev/day`,
      "Eccentricity": elements.eccentricity.toFixed(7),
      "Inclination": degrees(elements.inclinationDeg),
      "Ascending node": degrees(elements.ascendingNodeDeg),
      "Argument of perigee": degrees(elements.perigeeArgumentDeg),
      "Mean anomaly": degrees(elements.meanAnomalyDeg),
      "Drag term B*": elements.bstar === 0 ? "0" : elements.bstar.toExponential(4),
    }),
  );
}

function preciseCard({ precise, forecastSigmaM }: FittedOrbit): Content {
  return precise && card(
    { title: "Precise orbit" },
    facts({
      "Position error, 1σ": describePrecise(precise),
      "TLE's error 12 h after the data": Number.isFinite(forecastSigmaM) && formatDistance(forecastSigmaM!),
      "Earth orientation": precise.numerical &&
        (precise.numerical.orientation.length > 1 ? "From the IERS" : "Pole estimated"),
    }),
  );
}

function manoeuvresCard(orbit: FittedOrbit): Content {
  const manoeuvres = manoeuvresOf(orbit);
  return manoeuvres.length > 0 && card({ title: "Manoeuvres" }, bullets(manoeuvres.map(describeManoeuvre)));
}

function evidenceCard(solution: Solution): Markup {
  const { basis, data, evidence, orbit, search } = solution;
  const noise = [
    ...orbit?.tdoaNoiseM === undefined ? [] : [`TDOA ${formatDistance(orbit.tdoaNoiseM)}`],
    ...orbit?.fdoaNoiseHz === undefined ? [] : [`FDOA ${formatFrequency(orbit.fdoaNoiseHz)}`],
  ];
  const carrier = data.carrierHz === undefined ? [] : [formatMegahertz(data.carrierHz)];
  const outliers = orbit?.residuals.filter(isOutlier).length ?? 0;
  const period = data.ambiguityS === 0 ? "whole ranges" : `period ${formatDuration(data.ambiguityS)}`;
  return card(
    { title: "Evidence" },
    facts({
      "Signal": [...carrier, basis === "doppler" ? "Doppler alone" : period].join(", "),
      "Observations used":
        `${formatNumber(data.observationsUsed - outlyingRows(solution))} of ${
          formatNumber(data.observationsOffered)
        }, ` +
        `in ${formatCount(data.epochs, "epoch")}`,
      "Outliers": outliers > 0 && formatCount(outliers, basis === "doppler" ? "normal point" : "observation"),
      "Span": orbit &&
        `${formatDuration(secondsBetween(orbit.span.end, orbit.span.start))}, to ${formatTime(orbit.span.end)}`,
      "Estimated noise": noise.length > 0 && noise.join(", "),
      "Spare measurements": evidence && formatNumber(Math.floor(evidence.redundancy)),
      "Fits as good by chance": evidence && Number.isFinite(evidence.log10FalseAlarms) &&
        formatChance(evidence.log10FalseAlarms),
      "Odds over the best rival": evidence &&
        (Number.isFinite(evidence.log10Margin) ? formatOdds(evidence.log10Margin!) : "no rival found"),
      "Search": `${search.method}, ${formatCount(search.evaluations, "evaluation")}`,
    }),
  );
}

/** All that is known of one signal. A station adds its past and its coming passes as `custody`. */
export function signalDetail(signal: SignalView, network: Network, custody?: Content): Content {
  const { solution, match, tle } = signal;
  const orbit = solution?.orbit, isResolved = resolvedOrbitOf(signal) !== undefined;
  return [
    verdictBanner(signal),
    orbit && isResolved && headline(orbit, solution),
    tle !== undefined && tleCard(tle, signal),
    custody,
    orbit && isResolved && preciseCard(orbit),
    !custody && orbit && isResolved && manoeuvresCard(orbit),
    isResolved && match !== undefined && matchCard(match),
    signal.identification && candidatesCard(signal.identification),
    solution?.doppler && passesCard(solution.doppler, isResolved),
    orbit && signalPlots(signal, orbit, network),
    solution && markup`<div class="pair">
      ${orbit && elementsCard(orbit, isResolved ? "Elements" : "Best guess")}${evidenceCard(solution)}</div>`,
    orbit && residualsCard(orbit),
  ];
}
