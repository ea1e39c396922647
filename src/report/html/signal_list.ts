import { summariseMatch } from "../../catalog/match.ts";
import { apogeeHeightM, orbitKind, perigeeHeightM } from "../../astro/elements.ts";
import type { FittedOrbit } from "../../iod/solution.ts";
import { formatAge, formatDistance, formatNumber, lackOf, listNames, ORBIT_KIND_NAMES } from "../wording.ts";
import { type Content, type Markup, markup } from "./markup.ts";
import { badge, card, type Column, detail, emptyNote, table } from "./parts.ts";
import { resolvedOrbitOf, type SignalView, verdictOf } from "./signal_view.ts";

/** A shorter list is taken in at a glance. */
const FILTER_FROM_SIGNALS = 10;

/** `412 × 425 km`. */
export function formatHeights({ elements }: FittedOrbit): string {
  const heightsKm = [perigeeHeightM(elements), apogeeHeightM(elements)].map((heightM) => Math.round(heightM / 1000));
  return `${heightsKm.map(formatNumber).join(" × ")} km`;
}

function finding(signal: SignalView): Content {
  const orbit = resolvedOrbitOf(signal), { match, solutionAgeS, disputedBy = [] } = signal;
  // Newer data may have come since, which the reason knows nothing of.
  if (!orbit) {
    return [
      signal.lack ?? lackOf(signal),
      detail(solutionAgeS !== undefined && `Last tried ${formatAge(solutionAgeS)}`),
    ];
  }
  const faulty = orbit.stationFaults.map(({ station }) => station);
  return [
    `${ORBIT_KIND_NAMES[orbitKind(orbit.elements)]}, ${formatHeights(orbit)}`,
    detail(match !== undefined && summariseMatch(match)),
    detail(orbit.isPartial && "Explains only part of the data"),
    detail(faulty.length > 0 && `Fault at ${listNames(faulty)}`),
    detail(disputedBy.length > 0 && `Resolved to another orbit by ${listNames(disputedBy)}`),
  ];
}

const COLUMNS: readonly Column<SignalView>[] = [
  { title: "Signal", cell: ({ name, link }) => markup`<a href="${link}">${name}</a>` },
  { title: "Verdict", cell: (signal) => badge(verdictOf(signal).tone, verdictOf(signal).label) },
  { title: "Orbit, or what it lacks", kind: "prose", cell: finding },
  { title: "Stations", kind: "number", cell: ({ heardBy }) => heardBy.length },
  {
    title: "Error, 1σ",
    kind: "number",
    cell: (signal) => {
      const orbit = resolvedOrbitOf(signal);
      return orbit ? formatDistance(orbit.sigmaM) : "–";
    },
  },
];

/** Every signal with its verdict, one to a row. */
export function signalsCard<View extends SignalView>(
  signals: readonly View[],
  moreColumns: readonly Column<View>[] = [],
): Markup {
  const heading = { title: "Signals", id: "signals" };
  if (signals.length === 0) return card(heading, emptyNote("No signal has been heard yet."));
  const aside = signals.length >= FILTER_FROM_SIGNALS &&
    markup`<input id="filter" type="search" placeholder="Filter" aria-label="Filter the signals" autocomplete="off">`;
  return card(
    { ...heading, aside },
    markup`<div class="scroll" id="signal-rows">${table(signals, [...COLUMNS, ...moreColumns])}</div>
      <p class="empty" id="no-match" role="status" hidden>No signal matches the filter.</p>`,
  );
}
