import { cpSync, rmSync } from "node:fs";
import { join } from "node:path";
import { ROOT, run } from "../release/build.ts";
import { until } from "../stations/harness.ts";

function freePorts(count: number): number[] {
  const listeners = Array.from({ length: count }, () => Deno.listen({ hostname: "127.0.0.1", port: 0 }));
  return listeners.map((listener) => (listener.close(), listener.addr.port));
}

interface Placing {
  readonly folder: string;
  readonly webSocket: number;
  readonly route: number;
  readonly routes: readonly number[];
}

/** The manual's own config, so that what it shows is what has been run, moved onto loopback and into one folder. */
function configFor(name: string, { folder, webSocket, route, routes }: Placing): string {
  const manual = /```conf\n(.*?)```/s.exec(Deno.readTextFileSync(join(ROOT, "docs/fleet.md")))![1]!;
  const config = manual.replace("server_name: one", `server_name: ${name}`).replace(":4222", ":-1")
    .replace("/var/lib/nats", join(folder, name)).replaceAll("/etc/nats/", `${folder}/`)
    .replace("nats/users.conf", "users.conf")
    .replace("0.0.0.0:8443", `127.0.0.1:${webSocket}`).replace("0.0.0.0:6222", `127.0.0.1:${route}`)
    .replace(/routes: .*/, `routes: ${JSON.stringify(routes.map((port) => `nats://127.0.0.1:${port}`))}`);
  if (/0\.0\.0\.0|example/.test(config)) {
    throw new Error("the manual's server config has an address that is not loopback");
  }
  return routes.length > 1 ? config : config.replace(/^cluster \{.*?^\}\n/ms, "");
}

/** NATS servers on loopback, with TLS. They read `users.conf` in their folder. */
export class NatsCluster {
  readonly urls: string[] = [];
  readonly #running = new Map<number, Deno.ChildProcess>();

  private constructor(readonly folder: string) {}

  static async create(folder: string, count: number): Promise<NatsCluster> {
    const cluster = new NatsCluster(folder), ports = freePorts(2 * count), routes = ports.slice(count);
    await Deno.mkdir(folder, { recursive: true });
    const request =
      "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout tls.key -out tls.crt -subj /CN=nats " +
      "-addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE";
    await run("openssl", request.split(" "), folder);
    await Deno.copyFile(join(folder, "tls.crt"), cluster.caFile);
    for (let k = 0; k < count; k++) {
      await Deno.writeTextFile(
        join(folder, `${k}.conf`),
        configFor(`server${k}`, { folder, webSocket: ports[k]!, route: routes[k]!, routes }),
      );
      cluster.urls.push(`wss://127.0.0.1:${ports[k]}`);
    }
    return cluster;
  }

  get caFile(): string {
    return join(this.folder, "ca.crt");
  }

  async start(k: number): Promise<void> {
    const log = join(this.folder, `${k}.log`);
    const args = ["-c", join(this.folder, `${k}.conf`), "-l", log];
    await Deno.writeTextFile(log, "");
    // In the root folder, as a service is.
    this.#running.set(k, new Deno.Command("nats-server", { args, cwd: "/", stdin: "null", stdout: "null" }).spawn());
    await until(`NATS server ${k} is ready`, () => Deno.readTextFileSync(log).includes("Server is ready"), 30);
  }

  get pids(): number[] {
    return [...this.#running.values()].map(({ pid }) => pid);
  }

  async kill(k: number, signal: Deno.Signal = "SIGKILL"): Promise<void> {
    const server = this.#running.get(k);
    this.#running.delete(k);
    server?.kill(signal);
    await server?.status;
  }

  /** Copies every server's folder, as it is after an orderly stop. */
  backUp(name: string): Promise<void> {
    return this.#whileDown((store) => cpSync(store, `${store}.${name}`, { recursive: true }));
  }

  restore(name: string): Promise<void> {
    return this.#whileDown((store) => {
      rmSync(store, { recursive: true });
      cpSync(`${store}.${name}`, store, { recursive: true });
    });
  }

  wipe(): Promise<void> {
    return this.#whileDown((store) => rmSync(store, { recursive: true }));
  }

  async #whileDown(change: (storeFolder: string) => void): Promise<void> {
    await Promise.all(this.urls.map((_, k) => this.kill(k, "SIGINT")));
    for (const k of this.urls.keys()) change(join(this.folder, `server${k}`));
    await Promise.all(this.urls.map((_, k) => this.start(k)));
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await Promise.all([...this.#running.keys()].map((k) => this.kill(k)));
  }
}
