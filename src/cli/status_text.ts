import { printable } from "../base/input_error.ts";
import { summariseSorting } from "../report/survey_text.ts";
import {
  formatAge,
  formatBytes,
  formatCount,
  formatDistance,
  formatMegahertz,
  formatNumber,
  formatRoughDuration,
  ORBIT_KIND_NAMES,
} from "../report/wording.ts";
import type { SignalJson, StatusJson } from "../station/web/api_types.ts";
import { TONES } from "../station/web/tones.ts";
import { alignColumns, paint, type Styled } from "./terminal.ts";

const EVENTS_SHOWN = 5;

function state(text: keyof typeof TONES): Styled {
  const tone = TONES[text];
  return { text, style: tone === "idle" ? undefined : tone };
}

/** Nothing where there are no rows. */
function section(titles: readonly string[], rows: readonly (readonly (Styled | string)[])[]): string[] {
  const heading = titles.map((text): Styled => ({ text, style: "heading" }));
  return rows.length === 0 ? [] : ["", ...alignColumns([heading, ...rows])];
}

function signalRow(signal: SignalJson): (Styled | string)[] {
  const { orbit_kind: kind, orbit_sigma_m: sigmaM, match_summary: match } = signal;
  const isDisputed = signal.peer_results.some(({ disagrees }) => disagrees);
  return [
    signal.signal,
    isDisputed ? { text: "disputed", style: "bad" } : state(signal.status),
    String(signal.heard_by.length),
    formatAge(signal.solution_age_s),
    sigmaM === undefined ? "-" : formatDistance(sigmaM),
    kind ? `${ORBIT_KIND_NAMES[kind]}${match ? `: ${match}` : ""}` : signal.reason ?? "",
  ];
}

/** Soonest first. */
function passRows(signals: readonly SignalJson[]): string[][] {
  const clock = (time: string): string => time.replace(/\.\d+/, "");
  return signals.flatMap(({ signal, frequency_hz: frequencyHz, next_pass: pass }) =>
    pass
      ? [[
        pass.rises ? clock(pass.start.time) : "up now",
        pass.sets ? clock(pass.end.time) : "-",
        `${Math.round(pass.start.azimuth_deg)}°`,
        `${Math.round(pass.peak.elevation_deg)}°`,
        frequencyHz === undefined ? "-" : formatMegahertz(frequencyHz),
        signal,
      ]]
      : []
  ).sort(([a], [b]) => (Date.parse(a!) || 0) - (Date.parse(b!) || 0));
}

function fleetLine({ role, connected, behind, partitions }: NonNullable<StatusJson["fleet"]>): string {
  const share = partitions === undefined ? "" : `, holding ${formatCount(partitions, "partition")}`;
  return printable(
    `As a ${role} of its fleet it is ${connected ? "" : "not "}connected${share}, ${
      behind ? "with records waiting" : "and up to date"
    }.`,
  );
}

/** The status as a person reads it in a terminal. */
export function formatStatus(status: StatusJson): string {
  const { station, health, receivers, peers, signals, events, store } = status;
  const flow = (source: { observations: number; observation_age_s?: number }): string[] => [
    formatNumber(source.observations),
    formatAge(source.observation_age_s),
  ];
  return [
    `${printable(station)} is ${paint(state(health.state))}. ${printable(health.summary)}`,
    ...health.problems.map((problem) => `  - ${printable(problem)}`),
    printable(
      `earshot ${status.earshot_version}, up ${formatRoughDuration(status.uptime_s)}. The store holds ` +
        `${formatCount(store.observations, "observation")}, in ${formatBytes(store.bytes)} of ${
          formatBytes(store.max_bytes)
        }.`,
    ),
    ...status.fleet ? [fleetLine(status.fleet)] : [],
    ...status.survey ? [summariseSorting(status.survey)] : [],
    ...section(
      ["RECEIVER", "STATE", "OBSERVATIONS", "LATEST"],
      receivers.map((it) => [it.label, state(it.state), ...flow(it)]),
    ),
    ...section(["PEER", "LINK", "OBSERVATIONS", "LATEST"], peers.map((it) => [it.name, state(it.state), ...flow(it)])),
    ...section(["SIGNAL", "VERDICT", "STATIONS", "TRIED", "ERROR", "ORBIT, OR WHAT IT LACKS"], signals.map(signalRow)),
    ...section(["NEXT PASS", "SETS", "AZIMUTH", "HIGHEST", "FREQUENCY", "SIGNAL"], passRows(signals)),
    ...section(
      ["TIME", "LEVEL", "EVENT"],
      events.slice(-EVENTS_SHOWN).map(({ time, level, message }) => [time.replace(/\.\d+/, ""), state(level), message]),
    ),
    "",
  ].join("\n");
}
