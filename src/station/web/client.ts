import { messageOf } from "../../base/input_error.ts";
import type { Config } from "../config.ts";
import { runningStation } from "../store/data_folder.ts";
import { API_PATH, API_VERSION, type PassesJson, STATUS_PATH, type StatusJson } from "./api_types.ts";
import { localUrl } from "./server.ts";

const ANSWER_TIMEOUT_S = 10;
const MAX_ANSWER_BYTES = 128e6;

/** A station's status, or why there is none and what to do. */
export type Answer = { readonly status: StatusJson } | { readonly problem: string };

async function readBounded(response: Response): Promise<string> {
  let text = "";
  for await (const chunk of response.body?.pipeThrough(new TextDecoderStream()) ?? []) {
    text += chunk;
    if (text.length > MAX_ANSWER_BYTES) throw new Error("its answer has no end");
  }
  return text;
}

function parseAnswer(text: string): Record<string, unknown> {
  try {
    return { ...JSON.parse(text) };
  } catch {
    return {};
  }
}

function explain(error: unknown): string {
  const detail = messageOf(error instanceof Error && error.cause || error);
  if (error instanceof DOMException) return `no answer in ${ANSWER_TIMEOUT_S} s; check the address and any firewall`;
  if (/refused/i.test(detail)) return "nothing listens there; check that the station is running, and its status.listen";
  return /dns error/i.test(detail) ? "the host name was not found; check the address" : detail;
}

/** `url` is the address of the station's page, and `mark` a key that the answer has to have. */
async function ask<Json>(url: string, path: string, mark: keyof Json): Promise<{ json: Json } | { problem: string }> {
  try {
    const address = new URL(path, url.endsWith("/") ? url : `${url}/`);
    const response = await fetch(address, { signal: AbortSignal.timeout(ANSWER_TIMEOUT_S * 1000) });
    const text = await readBounded(response);
    const json = parseAnswer(text);
    if (json.api_version === API_VERSION && mark in json) return { json: json as Json };
    const isText = response.headers.get("content-type")?.startsWith("text/plain");
    const explanation = response.ok ? undefined : isText ? text : json.error;
    const said = typeof explanation === "string"
      ? explanation.slice(0, 200).trim()
      : "this is not a station's status page; check the port";
    return { problem: `${url}: ${said} (HTTP ${response.status})` };
  } catch (error) {
    return { problem: `${url}: ${explain(error)}` };
  }
}

export async function askStation(url: string): Promise<Answer> {
  const answer = await ask<StatusJson>(url, STATUS_PATH, "earshot_version");
  return "json" in answer ? { status: answer.json } : answer;
}

export async function askForPasses(url: string, name: string): Promise<{ passes: PassesJson } | { problem: string }> {
  const answer = await ask<PassesJson>(
    url,
    `${API_PATH}/passes?${new URLSearchParams({ name, limit: "1" })}`,
    "passes",
  );
  return "json" in answer ? { passes: answer.json } : answer;
}

/** The lock file says where the page is. A user who may not read that file still finds it at the configured address. */
export function ownStatusUrl({ store, status: { listen } }: Config): string | undefined {
  return runningStation(store.directory)?.statusUrl ??
    (listen?.port ? localUrl(listen.hostname, listen.port) : undefined);
}

/** Asks the station that runs on this config; undefined if none does. */
export async function askOwnStation(config: Config): Promise<Answer | undefined> {
  const url = ownStatusUrl(config);
  const answer = url === undefined ? undefined : await askStation(url);
  if (runningStation(config.store.directory)) {
    return answer ?? { problem: "it serves no status page; set status.listen and restart it" };
  }
  return answer && "status" in answer && answer.status.station === config.name ? answer : undefined;
}
