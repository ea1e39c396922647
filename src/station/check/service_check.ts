/** Root may read and write anything, so a check that root runs has to try the files as the station's own user. */
import { spawnSync } from "node:child_process";
import { existsSync, statSync } from "node:fs";
import { dirname, resolve } from "node:path";
import type { ReceiverSettings } from "../../../hw/receivers.ts";
import type { Config } from "../config.ts";
import { isServiceConfig, SERVICE } from "../service.ts";
import { ok, type Outcome, problem, skipped, warning } from "./finding.ts";
import { nearestExisting } from "./store_check.ts";

const ROOT = 0;
/** The service's unit hides these from it. */
const HIDDEN_FROM_SERVICE = /^\/(?:home|root|run\/user|tmp|var\/tmp)\//;

interface Account {
  readonly name: string;
  readonly uid: number;
  readonly gids: readonly string[];
}

function outputOf(command: string, ...args: string[]): string {
  return spawnSync(command, args, { encoding: "utf8" }).stdout?.trim() ?? "";
}

function accountOf(user: string, moreGroups: readonly string[] = []): Account | undefined {
  const [name, , uid] = outputOf("getent", "passwd", user).split(":");
  if (!name) return undefined;
  const more = moreGroups.flatMap((group) => outputOf("getent", "group", group).split(":")[2] ?? []);
  return { name, uid: Number(uid), gids: [...outputOf("id", "-G", name).split(" "), ...more] };
}

/** The package's user for the package's config, and otherwise whoever owns the data. */
function stationAccount({ path, store }: Config): Account | undefined {
  if (isServiceConfig(path)) return accountOf(SERVICE.user, SERVICE.groups);
  const { uid, gid } = statSync(nearestExisting(store.directory));
  return uid === ROOT ? undefined : accountOf(String(uid)) ?? { name: String(uid), uid, gids: [String(gid)] };
}

/** Asks the kernel, which also knows of access lists and of the folders above. Undefined where it cannot be asked. */
function passes({ uid, gids }: Account, ...test: string[]): boolean | undefined {
  const identity = [`--reuid=${uid}`, `--regid=${gids[0]}`, `--groups=${gids}`];
  const { status } = spawnSync("setpriv", [...identity, "test", ...test]);
  return status === 0 || status === 1 ? status === 0 : undefined;
}

/** What a receiver's settings may name. Those that are no files are passed over later. */
function receiverFiles(settings: ReceiverSettings): (string | undefined)[] {
  if (settings.kind === "replay") return [settings.file];
  if (settings.kind === "simulated") return [settings.elements];
  const { source } = settings;
  const own = "path" in source ? source.path : "argv" in source ? source.argv[0] : undefined;
  return [own, ...settings.kind === "sdr" ? settings.waveform ?? [] : [settings.ca_file]];
}

function filesRead({ path, keyFile, pemFiles, solver, fleet, receivers }: Config): string[] {
  return [
    path,
    // The service takes its usual key over as it starts.
    isServiceConfig(path) && keyFile === SERVICE.keyFile ? undefined : keyFile,
    ...pemFiles,
    solver.catalogFile,
    solver.eopFile,
    ...solver.referenceFiles,
    fleet?.caFile,
    fleet?.credentialsFile,
    fleet?.rosterFile,
    ...receivers.flatMap(receiverFiles),
  ].flatMap((file) => file === undefined ? [] : resolve(dirname(path), file)).filter((file) => existsSync(file));
}

function unreadable(account: Account, file: string): Outcome {
  const { name, gids } = account;
  const folders: string[] = [];
  for (let folder = dirname(file); folder !== dirname(folder); folder = dirname(folder)) folders.unshift(folder);
  const shut = folders.find((folder) => !passes(account, "-x", folder));
  const cure = shut
    ? `it may not enter ${shut}; move the file, or run chmod o+x ${shut}`
    : statSync(file).isCharacterDevice()
    ? "add that user to the device's group"
    : `run chgrp ${outputOf("getent", "group", gids[0]!).split(":")[0] || gids[0]} ${file} && chmod g+r ${file}`;
  return problem(`the station's user, ${name}, may not read ${file}; ${cure}`);
}

/** Nothing, unless root runs the check for a station that runs as another user. */
export function checkAsStationUser(config: Config): Outcome[] {
  const account = Deno.uid() === ROOT ? stationAccount(config) : undefined;
  if (!account) return [];
  const { name } = account;
  if (!passes(account, "-d", "/")) {
    return [skipped(`setpriv cannot try the files as ${name}; run the check as that user`)];
  }
  const files = [...new Set(filesRead(config))];
  const folders = new Set([config.store.directory, config.outputDirectory].map(nearestExisting));
  const hidden = isServiceConfig(config.path) ? files.filter((file) => HIDDEN_FROM_SERVICE.test(file)) : [];
  const found = [
    ...files.filter((file) => !passes(account, "-r", file)).map((file) => unreadable(account, file)),
    ...[...folders].filter((folder) => !passes(account, "-w", folder, "-a", "-x", folder)).map((folder) =>
      problem(`the station's user, ${name}, may not write in ${folder}; give it a folder of its own`)
    ),
    ...hidden.map((file) => warning(`the service cannot see ${file}; move it to ${dirname(config.path)}`)),
  ];
  return found.length > 0 ? found : [ok(`${name} may read and write what the station needs`)];
}
