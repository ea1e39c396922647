import { signalJson, statusJson } from "./api.ts";
import { ORBIT_PATH, SIGNAL_PATH, STATUS_PATH } from "./api_types.ts";
import { assessHealth, isWorking } from "./health.ts";
import { LIST_ROUTES } from "./list_routes.ts";
import { formatMetrics } from "./metrics.ts";
import { focusOn, signalIn } from "./query.ts";
import { jsonReply, type Route, textReply } from "./reply.ts";
import { trustedTles } from "./signals.ts";

export const HEALTH_PATH = "/healthz";

/** The views and the world map take memory, so a station that nobody looks at never loads them. */
const pageRoute = (page: "overview" | "signal"): Route => async (source, query) => {
  const { CONTENT_SECURITY_POLICY, overviewPage, signalPage, unknownSignalPage } = await import("./pages.ts");
  const headers = {
    "content-type": "text/html; charset=utf-8",
    "content-security-policy": `${CONTENT_SECURITY_POLICY}; frame-ancestors 'none'`,
  };
  if (page === "overview") return { status: 200, headers, body: overviewPage(source.snapshot(), source.journal) };
  const snapshot = focusOn(source, query);
  const signal = snapshot.signals.find(({ name }) => name === query.get("name"));
  if (signal) return { status: 200, headers, body: signalPage(snapshot, signal, source.journal) };
  return { status: 404, headers, body: unknownSignalPage(snapshot, query.get("name") ?? "") };
};

const orbitRoute: Route = async (source, query) => (await import("./downloads.ts")).orbitRoute(source, query);

const ROUTES: Readonly<Record<string, Route>> = {
  "/": pageRoute("overview"),
  "/signal": pageRoute("signal"),
  [`/${ORBIT_PATH}`]: orbitRoute,
  "/ephemeris.oem": orbitRoute,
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
    const snapshot = focusOn(source, query);
    return jsonReply(200, signalJson(snapshot, signalIn(query, snapshot)));
  },
  ...LIST_ROUTES,
};

export function findRoute(path: string): Route {
  if (Object.hasOwn(ROUTES, path)) return ROUTES[path]!;
  return () => textReply(404, [`Not found. A station serves ${Object.keys(ROUTES).join(" ")}`]);
}
