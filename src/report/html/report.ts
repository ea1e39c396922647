import type { Stations } from "../../observation/observation.ts";
import { namedTles } from "../named_tles.ts";
import type { SignalResult } from "../signal_result.ts";
import { formatCount, formatNumber } from "../wording.ts";
import { htmlDocument } from "./document.ts";
import { type Content, markup } from "./markup.ts";
import { networkPlots } from "./orbit_plots.ts";
import { banner } from "./parts.ts";
import { signalDetail } from "./signal_detail.ts";
import { signalsCard } from "./signal_list.ts";
import { resolvedOrbitOf, type SignalView } from "./signal_view.ts";

function overview(signals: readonly SignalView[], stations: Stations): Content {
  const resolved = signals.filter(resolvedOrbitOf).length;
  const subject = `${formatNumber(resolved)} of ${formatCount(signals.length, "signal")}`;
  const summary = markup`<p>Heard by ${formatCount(stations.size, "station")}.
    Open a signal for its elements, its evidence and its residuals.</p>`;
  return [
    banner(resolved > 0 && resolved === signals.length ? "good" : "warn", { subject, finding: "resolved" }, summary),
    networkPlots(signals, { stations }),
    signalsCard(signals),
  ];
}

/** The results as one HTML file that needs nothing else. The same results give the same bytes. */
export function htmlReport(results: readonly SignalResult[], allStations: Stations): string {
  const tles = namedTles(results);
  const signals = results.map(({ solution, match, identification }, k): SignalView => ({
    name: solution.signal,
    link: `#signal-${k + 1}`,
    heardBy: solution.data.stations,
    solution,
    match,
    identification,
    tle: tles.get(solution.signal),
  }));
  const heard = new Set(signals.flatMap(({ heardBy }) => heardBy));
  const stations = new Map([...allStations].filter(([name]) => heard.has(name)));
  const only = signals.length === 1 ? signals[0] : undefined;
  const body = only ? signalDetail(only, { stations }) : [
    markup`<div class="view" id="overview">${overview(signals, stations)}</div>`,
    signals.map((
      signal,
    ) => markup`<div class="view" id="${signal.link.slice(1)}"><nav><a href="#overview">← All signals</a></nav>
        ${signalDetail(signal, { stations })}</div>`),
  ];
  const title = only?.name ?? formatCount(signals.length, "signal");
  return htmlDocument({ title, homeLink: "#overview", stamp: "Orbit report", body });
}
