/** The API's lists. Each comes in pages, oldest first, and `next` is the query that gives the following page. */
import { formatIsoUtc } from "../../astro/utc.ts";
import { observationToJson } from "../../formats/observations_json.ts";
import { toOmmJson } from "../../formats/omm.ts";
import { passJson } from "../../report/pass_formats.ts";
import { manoeuvreRecordJson } from "../../report/result_json.ts";
import type { JournalReader } from "../status.ts";
import { API_PATH, API_VERSION, type PassesJson } from "./api_types.ts";
import { frequencyOf, passesAfter } from "./outlook.ts";
import { idIn, signalIn, timeIn, wholeNumberIn } from "./query.ts";
import { jsonReply, type Reply, type Route } from "./reply.ts";
import { servedOrbits } from "./signals.ts";

const PAGE = { usual: 100, most: 1000 } as const;
/** Each takes some milliseconds to find. */
const PAGE_OF_PASSES = { usual: 10, most: 50 } as const;
/** A comment this often keeps proxies from closing a quiet stream, and shows when a client has gone. */
const KEEP_ALIVE_S = 20;

function limitIn(query: URLSearchParams, { usual, most }: { usual: number; most: number } = PAGE): number {
  return wholeNumberIn(query, "limit", [1, most]) ?? usual;
}

/** `after` is where the next page starts, if there may be one. */
function pageReply(query: URLSearchParams, content: object, after: string | number | false | undefined): Reply {
  const next = new URLSearchParams(query);
  next.set("after", String(after));
  return jsonReply(200, { api_version: API_VERSION, ...content, next: after ? `?${next}` : undefined });
}

/** What is on record outlasts its signal, so any name will do, or none. */
function journalRoute(list: "events" | "history"): Route {
  return ({ journal }, query) => {
    const limit = limitIn(query);
    const rows = journal[list]({ signal: query.get("name") ?? undefined, after: idIn(query, "after"), limit });
    return pageReply(query, { [list]: rows }, rows.length === limit && rows.at(-1)!.id);
  };
}

async function* serverSentEvents(
  journal: JournalReader,
  { signal, after }: { readonly signal?: string; readonly after: number },
  stop: AbortSignal,
): AsyncGenerator<string> {
  while (!stop.aborted) {
    const events = journal.events({ signal, after, limit: PAGE.usual });
    after = events.at(-1)?.id ?? after;
    if (events.length === 0) await journal.untilNews(KEEP_ALIVE_S, stop);
    yield events.map((event) => `id: ${event.id}\ndata: ${JSON.stringify(event)}\n\n`).join("") || ":\n\n";
  }
}

const eventStream: Route = ({ journal }, query) => {
  const wanted = { signal: query.get("name") ?? undefined, after: idIn(query, "after") ?? journal.lastId };
  return {
    status: 200,
    // A client that is cut off before its first event resumes from here.
    body: `id: ${wanted.after}\n\n`,
    headers: { "content-type": "text/event-stream", "x-accel-buffering": "no" },
    stream: (stop) => serverSentEvents(journal, wanted, stop),
  };
};

const manoeuvres: Route = (source, query) => {
  const { name, manoeuvres = [] } = signalIn(query, source.snapshot());
  const limit = limitIn(query);
  const after = idIn(query, "after") ?? 0;
  const later = manoeuvres.filter(({ number }) => number > after);
  const content = { signal: name, manoeuvres: later.slice(0, limit).map(manoeuvreRecordJson) };
  return pageReply(query, content, later.length > limit && later[limit - 1]!.number);
};

const observations: Route = (source, query) => {
  const { name } = signalIn(query, source.snapshot());
  const limit = limitIn(query);
  const rows = source.observations(name, { after: timeIn(query, "after"), enough: limit });
  const content = { signal: name, observations: rows.map(observationToJson) };
  return pageReply(query, content, rows.length >= limit && formatIsoUtc(rows.at(-1)!.time));
};

const passes: Route = (source, query) => {
  const snapshot = source.snapshot();
  const signal = signalIn(query, snapshot);
  const limit = limitIn(query, PAGE_OF_PASSES);
  const after = timeIn(query, "after") ?? snapshot.now;
  const orbit = servedOrbits(snapshot).get(signal.name);
  const siteEcefM = snapshot.stations.get(snapshot.name);
  const frequencyHz = frequencyOf(signal);
  const found = orbit && siteEcefM ? passesAfter(orbit.elements, siteEcefM, { after, count: limit }) : [];
  const content: Omit<PassesJson, "api_version"> = {
    signal: signal.name,
    frequency_hz: frequencyHz,
    omm: orbit && toOmmJson(orbit),
    station_ecef_m: siteEcefM,
    passes: found.map((pass) => passJson(pass, frequencyHz)),
  };
  const last = found.at(-1)?.end.time;
  // A second on, it is surely below the horizon.
  const next = last && found.length === limit && formatIsoUtc({ gpsSecond: last.gpsSecond + 2, nanosecond: 0 });
  return pageReply(query, content, next);
};

export const LIST_ROUTES: Readonly<Record<string, Route>> = {
  [`/${API_PATH}/history`]: journalRoute("history"),
  [`/${API_PATH}/events`]: journalRoute("events"),
  [`/${API_PATH}/event-stream`]: eventStream,
  [`/${API_PATH}/manoeuvres`]: manoeuvres,
  [`/${API_PATH}/observations`]: observations,
  [`/${API_PATH}/passes`]: passes,
};
