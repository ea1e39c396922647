/** The two ways in which an event leaves the station. Either gets it as JSON, and never as part of a command line. */
import { createHash } from "node:crypto";
import { messageOf } from "../../base/input_error.ts";
import { VERSION } from "../../base/version.ts";
import type { AlertSettings } from "../alert_settings.ts";
import type { EventJson } from "../event.ts";

const ANSWER_TIMEOUT_S = 30;

export interface AlertTarget {
  /** Stands for it in the store. */
  readonly key: string;
  /** For the log and the page. A URL's path is often its secret, and is left out. */
  readonly label: string;
  wants(event: EventJson): boolean;
  /** Rejects, with the cause, unless the event was taken. */
  send(event: EventJson, stop: AbortSignal): Promise<void>;
}

async function post(url: string, event: EventJson, signal: AbortSignal): Promise<void> {
  const headers = {
    "content-type": "application/json",
    "idempotency-key": String(event.id),
    "user-agent": `earshot/${VERSION}`,
  };
  const request = { method: "POST", headers, body: JSON.stringify(event), redirect: "manual", signal } as const;
  const response = await fetch(url, request).catch((error) => {
    // The message quotes the URL, and ends with the cause.
    throw new Error(messageOf(error.cause ?? error).split(": ").at(-1)!.replace(/https?:\S+/g, "it"));
  });
  await response.body?.cancel();
  if (!response.ok) throw new Error(`it answered HTTP ${response.status}`);
}

async function run(
  [program, ...args]: readonly string[],
  event: EventJson,
  { cwd, signal }: { readonly cwd: string; readonly signal: AbortSignal },
): Promise<void> {
  const child = new Deno.Command(program!, { args, cwd, stdin: "piped", stdout: "null", stderr: "null" }).spawn();
  const kill = (): void => {
    try {
      child.kill("SIGKILL");
    } catch {
      // It has just ended.
    }
  };
  signal.addEventListener("abort", kill);
  // A program need not read its input.
  const writing = new Blob([`${JSON.stringify(event)}\n`]).stream().pipeTo(child.stdin).catch(() => {});
  const { success, code } = await child.status;
  signal.removeEventListener("abort", kill);
  await writing;
  if (!success) throw new Error(`it ended with status ${code}`);
}

/** A command runs in `folder`. */
export function alertTarget({ url, command, events }: AlertSettings, folder: string): AlertTarget {
  return {
    key: createHash("sha256").update(JSON.stringify(url ?? command)).digest("hex"),
    label: url ? new URL(url).origin : command![0]!,
    wants: ({ kind }) => events?.includes(kind) ?? true,
    async send(event, stop) {
      const timeout = AbortSignal.timeout(ANSWER_TIMEOUT_S * 1000);
      const signal = AbortSignal.any([stop, timeout]);
      try {
        await (url ? post(url, event, signal) : run(command!, event, { cwd: folder, signal }));
      } catch (error) {
        throw timeout.aborted ? new Error(`it gave no answer in ${ANSWER_TIMEOUT_S} s`) : error;
      }
    },
  };
}
