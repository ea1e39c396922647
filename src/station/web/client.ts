import { messageOf } from "../../base/input_error.ts";
import type { Config } from "../config.ts";
import { runningStation } from "../store/data_folder.ts";
import { API_VERSION, STATUS_PATH, type StatusJson } from "./api_types.ts";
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

function parseStatus(text: string): StatusJson | undefined {
  try {
    const status = JSON.parse(text);
    return status.api_version === API_VERSION && "earshot_version" in status ? status : undefined;
  } catch {
    return undefined;
  }
}

function explain(error: unknown): string {
  const detail = messageOf(error instanceof Error && error.cause || error);
  if (error instanceof DOMException) return `no answer in ${ANSWER_TIMEOUT_S} s; check the address and any firewall`;
  if (/refused/i.test(detail)) return "nothing listens there; check that the station is running, and its status.listen";
  return /dns error/i.test(detail) ? "the host name was not found; check the address" : detail;
}

/** `url` is the address of the station's page. */
export async function askStation(url: string): Promise<Answer> {
  try {
    const address = new URL(STATUS_PATH, url.endsWith("/") ? url : `${url}/`);
    const response = await fetch(address, { signal: AbortSignal.timeout(ANSWER_TIMEOUT_S * 1000) });
    const text = await readBounded(response), status = parseStatus(text);
    if (status) return { status };
    const isExplained = !response.ok && response.headers.get("content-type")?.startsWith("text/plain");
    const said = isExplained ? text.slice(0, 200).trim() : "this is not a station's status page; check the port";
    return { problem: `${url}: ${said} (HTTP ${response.status})` };
  } catch (error) {
    return { problem: `${url}: ${explain(error)}` };
  }
}

/**
 * Asks the station that runs on this config; undefined if none does. Its lock file says where its page is. A user who
 * may not read that file still finds it at the configured address.
 */
export async function askOwnStation({ name, store, status: { listen } }: Config): Promise<Answer | undefined> {
  const running = runningStation(store.directory);
  const url = running?.statusUrl ?? (listen?.port ? localUrl(listen.hostname, listen.port) : undefined);
  const answer = url === undefined ? undefined : await askStation(url);
  if (running) return answer ?? { problem: "it serves no status page; set status.listen and restart it" };
  return answer && "status" in answer && answer.status.station === name ? answer : undefined;
}
