import { join } from "node:path";
import { stringify } from "smol-toml";
import { lineBatches } from "../../formats/text.ts";
import { DEFAULT_KEY_FILE } from "../config.ts";
import { ensureKeyFile, readIdentity } from "../key_file.ts";
import { selfCommand } from "./self_command.ts";

/** A line of the JSON log. */
export interface LogLine {
  readonly event: string;
  readonly level: string;
  readonly message: string;
  readonly [field: string]: unknown;
}

/** A config's tables, as they would be read from TOML. */
export type Tables = Record<string, object>;

/** A station that has not stopped this long after SIGTERM is killed. */
const STOP_TIMEOUT_MS = 6000;

/** An `earshot run` in a process and a folder of its own, on loopback. It ends when this process does, however that is. */
export class StationProcess {
  /** Where it takes calls, and where its page is, once it has started. */
  url?: string;
  statusUrl?: string;
  /** Told of each line of its log. Output that is not a log line comes as the event `output`. */
  onLog: (line: LogLine) => void = () => {};
  /** Resolves to the exit status of the latest run, once its log has been read. */
  exited: Promise<number> = Promise.resolve(0);
  #child?: Deno.ChildProcess;
  #reloaded?: () => void;
  #lastMessage = "";

  private constructor(readonly name: string, readonly key: string, readonly folder: string) {}

  static async create(name: string, folder: string): Promise<StationProcess> {
    const keyFile = join(folder, DEFAULT_KEY_FILE);
    await ensureKeyFile(keyFile);
    return new StationProcess(name, (await readIdentity({ name, keyFile, peers: [] })).key, folder);
  }

  get configPath(): string {
    return join(this.folder, "station.toml");
  }

  get dataDirectory(): string {
    return join(this.folder, "data");
  }

  /** Undefined while it is not running. */
  get pid(): number | undefined {
    return this.#child?.pid;
  }

  /** Writes its config. Unless the tables say otherwise it takes any free port, and has no page. */
  configure(tables: Tables): void {
    const config = {
      ...tables,
      station: { name: this.name, ...tables.station },
      network: { listen: "127.0.0.1:0", ...tables.network },
      status: { listen: false, ...tables.status },
      log: { format: "json", level: "debug" },
    };
    Deno.writeTextFileSync(this.configPath, stringify(config));
  }

  /** Resolves once it is running, and rejects if it ends first. */
  start([program, ...args] = selfCommand()): Promise<void> {
    const started = Promise.withResolvers<void>();
    const child = this.#child = new Deno.Command(program, {
      args: [...args, "run", "--config", this.configPath, "--stop-with-stdin"],
      stdin: "piped",
      stdout: "null",
      stderr: "piped",
      // Ctrl-C then reaches only the parent, which stops its stations in order.
      detached: true,
    }).spawn();
    this.exited = this.#follow(child, started.resolve).then((code) => {
      started.reject(this.failure());
      return code;
    });
    return started.promise;
  }

  /** For when it has ended unasked. */
  failure(): Error {
    return new Error(`station ${this.name} ended: ${this.#lastMessage || "it gave no reason"}`);
  }

  /** Resolves once it has taken up its config's peers. */
  async reload(): Promise<void> {
    const reloaded = new Promise<void>((resolve) => this.#reloaded = resolve);
    this.signal("SIGHUP");
    await Promise.race([reloaded, this.exited]);
  }

  signal(name: Deno.Signal): void {
    try {
      this.#child?.kill(name);
    } catch {
      // It has just ended.
    }
  }

  /** Resolves to its exit status. */
  async stop(): Promise<number> {
    this.signal("SIGTERM");
    const timer = setTimeout(() => this.signal("SIGKILL"), STOP_TIMEOUT_MS);
    return await this.exited.finally(() => clearTimeout(timer));
  }

  async #follow(child: Deno.ChildProcess, onStarted: () => void): Promise<number> {
    for await (const { lines } of lineBatches(child.stderr, this.name)) {
      for (const line of lines.map(parseLogLine)) {
        if (line.event === "output" && line.message !== "") this.#lastMessage = line.message;
        if (line.event.startsWith("reload")) this.#reloaded?.();
        if (line.event === "started") {
          this.url = line.url as string | undefined;
          this.statusUrl = line.status_url as string | undefined;
          onStarted();
        }
        this.onLog(line);
      }
    }
    const { code } = await child.status;
    await child.stdin.close();
    this.#child = undefined;
    return code;
  }
}

function parseLogLine(text: string): LogLine {
  try {
    if (text.startsWith("{")) return JSON.parse(text);
  } catch {
    // The process was killed in the middle of a line.
  }
  return { event: "output", level: "error", message: text };
}
