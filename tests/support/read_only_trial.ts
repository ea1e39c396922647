/** Takes a station through a disk that is read-only or full. It mounts one, so run this in a mount namespace. */
import { spawnSync } from "node:child_process";
import { configOption } from "../../src/cli/config_option.ts";
import { checkStore } from "../../src/station/check/store_check.ts";
import { assessHealth } from "../../src/station/web/health.ts";
import { until, withStations } from "./stations.ts";

if (Deno.env.get("IN_NAMESPACE") !== "1") throw new Error("this mounts over /etc; start it with runInNamespace");

await withStations("A", async (a) => {
  const mount = (options) =>
    spawnSync("mount", ["-t", "tmpfs", "-o", options, "tmpfs", a.data]).status === 0 || Deno.exit(1);
  const check = () =>
    checkStore({ directory: a.data, maxBytes: 0 }).map(({ level, message }) => `${level}: ${message}`).join();
  const seen = {};
  Deno.mkdirSync(a.data);
  mount("size=8m");
  await a.start();
  await a.measure(0, 3);
  // As a power cut leaves it, with the latest commits only in the log.
  const files = ["", "-wal", "-shm"].map((suffix) => `${a.data}/store.sqlite${suffix}`);
  const cutOff = files.map((file) => Deno.readFileSync(file));
  await a.stop();
  mount("remount,ro");
  seen.exportedAfterStop = a.observations().length;
  mount("remount,rw");
  files.forEach((file, k) => Deno.writeFileSync(file, cutOff[k]));
  mount("remount,ro");
  seen.exportedAfterCut = a.observations().length;
  seen.readOnlyCheck = check();

  await a.start();
  const measuring = a.measure(3, 4), { state, problems } = assessHealth(a.snapshot);
  seen.health = `${state}: ${problems}`;
  mount("remount,rw");
  await measuring;
  await until("it has recovered", () => assessHealth(a.snapshot).state === "healthy", 20);
  seen.storedOnceWritable = a.observations().length;
  await a.stop();
  seen.soundCheck = check();

  spawnSync("dd", ["if=/dev/zero", `of=${a.data}/filler`, "bs=4k", "count=4000"]);
  seen.fullCheck = check();
  spawnSync("umount", [a.data]);

  // As on a machine with the package. No other process sees this /etc.
  if (spawnSync("mount", ["-t", "tmpfs", "tmpfs", "/etc"]).status !== 0) Deno.exit(1);
  Deno.mkdirSync("/etc/earshot");
  Deno.writeTextFileSync("/etc/earshot/station.toml", "");
  seen.configs = ["/", a.folder].map((folder) => (Deno.chdir(folder), configOption().defaultValue));
  console.log(JSON.stringify(seen));
});
