import { printable } from "../../base/input_error.ts";
import { signalJson, statusJson } from "./api.ts";
import { SIGNAL_PATH, STATUS_PATH } from "./api_types.ts";
import { assessHealth, isWorking } from "./health.ts";
import { formatMetrics } from "./metrics.ts";
import { trustedResults, trustedTles } from "./signals.ts";
import type { SignalStatus, StationSnapshot, StatusSource } from "../status.ts";

export interface Reply {
  readonly status: number;
  readonly body: string | Uint8Array;
  readonly headers: Readonly<Record<string, string>>;
}

/** Makes its reply in one go, so that it sees one state of the station and its cost can be measured. */
export type Route = (source: StatusSource, query: URLSearchParams) => Reply;

export const HEALTH_PATH = "/healthz";

export function textReply(status: number, lines: readonly string[], headers: Reply["headers"] = {}): Reply {
  const body = lines.map((line) => `${printable(line)}\n`).join("");
  return { status, body, headers: { "content-type": "text/plain; charset=utf-8", ...headers } };
}

function jsonReply(status: number, value: object): Reply {
  return { status, body: `${JSON.stringify(value)}\n`, headers: { "content-type": "application/json" } };
}

/** The snapshot with one signal's residuals filled in. The name is a query, since a path could not hold `..`. */
function focusOn(source: StatusSource, query: URLSearchParams): { snapshot: StationSnapshot; signal?: SignalStatus } {
  const snapshot = source.snapshot();
  const brief = snapshot.signals.find(({ name }) => name === query.get("name"));
  if (!brief) return { snapshot };
  const signal = { ...brief, solution: source.solution(brief.name) ?? brief.solution };
  return { signal, snapshot: { ...snapshot, signals: snapshot.signals.map((each) => each === brief ? signal : each) } };
}

const DATA_ROUTES: Readonly<Record<string, Route>> = {
  [HEALTH_PATH]: (source) => {
    const { state, summary, problems } = assessHealth(source.snapshot());
    return textReply(isWorking(state) ? 200 : 503, [state, summary, ...problems]);
  },
  "/metrics": (source) => ({
    status: 200,
    body: formatMetrics(source.snapshot()),
    headers: { "content-type": "text/plain; version=0.0.4; charset=utf-8" },
  }),
  "/tle.txt": (source) => textReply(200, [...trustedTles(source.snapshot()).values()].flat()),
  [`/${STATUS_PATH}`]: (source) => jsonReply(200, statusJson(source.snapshot())),
  [`/${SIGNAL_PATH}`]: (source, query) => {
    if (!query.has("name")) return jsonReply(400, { error: "name the signal, as in ?name=G05" });
    const { snapshot, signal } = focusOn(source, query);
    return signal ? jsonReply(200, signalJson(snapshot, signal)) : jsonReply(404, { error: "no such signal" });
  },
};

const PAGE_PATHS = ["/", "/signal"];

/** The views and the world map take memory, so a station that nobody looks at never loads them. */
async function pageRoute(path: string): Promise<Route> {
  const { CONTENT_SECURITY_POLICY, overviewPage, signalPage, unknownSignalPage } = await import("./pages.ts");
  const headers = {
    "content-type": "text/html; charset=utf-8",
    "content-security-policy": `${CONTENT_SECURITY_POLICY}; frame-ancestors 'none'`,
  };
  if (path === "/") return (source) => ({ status: 200, headers, body: overviewPage(source.snapshot()) });
  return (source, query) => {
    const { snapshot, signal } = focusOn(source, query);
    if (signal) return { status: 200, headers, body: signalPage(snapshot, signal) };
    return { status: 404, headers, body: unknownSignalPage(snapshot, query.get("name") ?? "") };
  };
}

const EPHEMERIS_PATH = "/ephemeris.oem";

async function ephemerisRoute(): Promise<Route> {
  const { formatEphemerides } = await import("../../report/ephemeris.ts");
  const { STATE_FRAMES } = await import("../../formats/ccsds.ts");
  return (source, query) => {
    const signal = query.get("name"), frame = query.get("frame") ?? "itrf";
    if (signal === null || !Object.hasOwn(STATE_FRAMES, frame)) {
      return textReply(400, [
        `Name the signal, and any frame of ${Object.keys(STATE_FRAMES).join(", ")}, as in ?name=G05&frame=itrf.`,
      ]);
    }
    const options = { signal, frame: frame as keyof typeof STATE_FRAMES, isPrecise: true };
    // The residuals show whether data was left out, which limits how far the table may reach.
    const body = [...formatEphemerides(trustedResults(focusOn(source, query).snapshot), options)].join("");
    return body
      ? { ...textReply(200, []), body }
      : textReply(404, ["The station has no resolved orbit for that signal."]);
  };
}

export async function findRoute(path: string): Promise<Route> {
  if (PAGE_PATHS.includes(path)) return await pageRoute(path);
  if (path === EPHEMERIS_PATH) return await ephemerisRoute();
  if (Object.hasOwn(DATA_ROUTES, path)) return DATA_ROUTES[path]!;
  return () =>
    textReply(404, [
      `Not found. A station serves ${[...PAGE_PATHS, EPHEMERIS_PATH, ...Object.keys(DATA_ROUTES)].join(" ")}`,
    ]);
}
