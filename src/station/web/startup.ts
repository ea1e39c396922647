/** What a station and a fleet's solver both do as they start. */
import { existsSync } from "node:fs";
import { setLaterLeapSeconds } from "../../astro/utc.ts";
import { InputError, messageOf } from "../../base/input_error.ts";
import type { Identity } from "../../net/identity.ts";
import { cannotListen } from "../cannot_listen.ts";
import type { Config } from "../config.ts";
import type { FolderLock } from "../store/data_folder.ts";
import { readIdentity } from "../key_file.ts";
import type { Log } from "../log.ts";
import { earthOrientationReader } from "../reloading.ts";
import type { StatusServer } from "./server.ts";
import type { StatusSource } from "../status.ts";

/** Throws an InputError where a file that the config names is missing. */
export async function prepare(config: Config): Promise<Identity> {
  setLaterLeapSeconds(config.leapSeconds);
  const { catalogFile, priorFile, referenceFiles, eopFile } = config.solver;
  const missing = [catalogFile, priorFile, eopFile, ...referenceFiles].find((path) =>
    path !== undefined && !existsSync(path)
  );
  if (missing) throw new InputError(missing, `there is no such file; check [solver] in ${config.path}`);
  return await readIdentity(config);
}

/** The file is read when a download first needs it. */
export function earthOrientationOf(
  { config, log }: { readonly config: Config; readonly log: Log },
): StatusSource["earthOrientation"] {
  const read = earthOrientationReader();
  return () => read([config.solver.eopFile], (message) => log.event("warning", "solver-warning", message));
}

export async function servePage(
  source: StatusSource,
  { config: { status }, log, lock }: { readonly config: Config; readonly log: Log; readonly lock: FolderLock },
): Promise<StatusServer | undefined> {
  if (!status.listen) return undefined;
  const { startStatusServer } = await import("./server.ts");
  const onError = (error: unknown) => log.event("error", "page-failed", `the status page: ${messageOf(error)}`);
  const options = { ...status.listen, allowedHosts: status.allowedHosts, onError };
  const server = await startStatusServer(source, options).catch(cannotListen("status.listen"));
  lock.describe({ statusUrl: server.url });
  return server;
}
