import { z } from "zod";
import { messageOf } from "../src/base/input_error.ts";
import { type Observation, withAmbiguity } from "../src/observation/observation.ts";
import type { Receiver, ReceiverContext, ReceiverSink } from "./adapter/receiver.ts";
import type { SetupState } from "./decoder/decoder.ts";
import { whyNoObservations } from "./decoder/diagnosis.ts";
import { PROTOCOLS, StreamDecoder } from "./decoder/stream_decoder.ts";
import { UbloxSetup } from "./decoder/ubx_setup.ts";
import { clockSetting, durationSetting, positiveDurationSetting } from "./adapter/settings.ts";
import { keepOpen } from "./transport/keep_open.ts";
import { createTransport, type Source, sourceSetting } from "./transport/source.ts";
import type { Connection } from "./transport/transport.ts";

/** Long enough for a receiver that measures every 30 s to miss an epoch. */
const DEFAULT_SILENCE_S = 75;
const MAX_SILENCE_S = 7 * 86_400;

export const streamSettings = z.strictObject({
  kind: z.literal("stream"),
  source: sourceSetting,
  protocol: z.enum(["auto", ...PROTOCOLS]).default("auto"),
  ca_file: z.string().min(1).optional(),
  configure: z.boolean().default(false),
  silence: positiveDurationSetting.refine((seconds) => seconds <= MAX_SILENCE_S, "expected at most 7d")
    .default(DEFAULT_SILENCE_S),
  ambiguity: durationSetting.optional(),
  clock: clockSetting,
}).refine(({ configure, source }) => !configure || takesCommands(source), {
  path: ["configure"],
  message: "a receiver can be configured only over a serial or TCP source",
}).refine(({ configure, protocol }) => !configure || protocol === "auto" || protocol === "ubx", {
  path: ["configure"],
  message: 'this switches on UBX messages, so it needs protocol = "ubx" or "auto"',
}).refine(({ ca_file, source }) => ca_file === undefined || source.scheme === "ntrip" && source.isSecure, {
  path: ["ca_file"],
  message: "it is only for an ntrips:// source",
});

type StreamSettings = z.output<typeof streamSettings>;

function takesCommands({ scheme }: Source): boolean {
  return scheme === "serial" || scheme === "tcp";
}

function setupState({ configure, source, protocol }: StreamSettings): SetupState {
  return configure ? "on" : takesCommands(source) && (protocol === "auto" || protocol === "ubx") ? "off" : "impossible";
}

/** A receiver that sends UBX, RTCM 3 or lines of observations over any transport. */
export function createStreamReceiver(settings: StreamSettings, context: ReceiverContext): Receiver {
  const transport = createTransport(settings.source, context.baseDirectory, settings.ca_file);
  const { label } = transport;
  return {
    label,
    run(sink, signal) {
      const reader = new StreamReader(sink, { settings, context, label });
      return keepOpen(transport, {
        signal,
        silenceS: settings.silence,
        use: (connection) => reader.read(connection),
        onFailure(reason) {
          sink.count("reopenings");
          sink.state("failing", reason);
        },
      });
    },
  };
}

class StreamReader {
  readonly #decoder: StreamDecoder;
  #setup?: UbloxSetup;
  #setupProblem?: string;

  constructor(
    private readonly sink: ReceiverSink,
    private readonly options: { settings: StreamSettings; context: ReceiverContext; label: string },
  ) {
    const { settings: { protocol, configure, clock }, context, label } = options;
    this.#decoder = new StreamDecoder({
      source: label,
      station: context.station,
      protocols: configure ? ["ubx"] : protocol === "auto" ? PROTOCOLS : [protocol],
      needsClock: clock === "receiver",
      hasReferences: clock === "references",
      setup: setupState(options.settings),
      nearTime: () => context.now(),
      onPosition: (ecefM) => sink.position(ecefM),
      onWarning: (message) => sink.warn(message),
      onCount: (counter) => sink.count(counter),
      onUbx: (message, payload) => this.#setup?.hear(message, payload),
    });
  }

  /** Returns at the end of the stream. A receiver is set up anew on each connection, as it may have lost power. */
  async read(connection: Connection): Promise<void> {
    this.#decoder.redetect();
    if (!connection.resumes) this.#decoder.dropOpenLine();
    const connected = new AbortController();
    const settingUp = this.options.settings.configure && this.#setUp(connection, connected.signal);
    try {
      await this.#decodeAll(connection);
    } finally {
      connected.abort();
      await settingUp;
    }
  }

  async #setUp(connection: Connection, signal: AbortSignal): Promise<void> {
    this.#setup = new UbloxSetup(connection.write!, signal);
    const problem = await this.#setup.run().catch((error) => `cannot write to the receiver: ${messageOf(error)}`);
    if (signal.aborted) return;
    if (problem && problem !== this.#setupProblem) this.sink.warn(`${this.options.label}: ${problem}`);
    this.#setupProblem = problem;
  }

  async #decodeAll(connection: Connection): Promise<void> {
    const decoder = this.#decoder, silenceMs = this.options.settings.silence * 1000;
    let lastGoodMs = performance.now();
    for (let bytes = await connection.read(); bytes; bytes = await connection.read()) {
      const observations = decoder.push(bytes);
      if (observations.length > 0) {
        await this.#deliver(observations);
        decoder.traffic.clear();
      }
      if (observations.length > 0 || decoder.isIdle) lastGoodMs = performance.now();
      else if (performance.now() - lastGoodMs > silenceMs) throw new Error(this.#diagnosis());
    }
    const rest = decoder.end();
    if (rest.length > 0) await this.#deliver(rest);
  }

  async #deliver(observations: readonly Observation[]): Promise<void> {
    const { ambiguity } = this.options.settings;
    await this.sink.observe(ambiguity ? observations.map((row) => withAmbiguity(row, ambiguity)) : observations);
  }

  #diagnosis(): string {
    const { traffic, lineProblem } = this.#decoder;
    if (traffic.size === 1 && traffic.has("bad_lines")) return `no line can be read: ${lineProblem}`;
    return (!traffic.has("rawx") && this.#setupProblem) ||
      whyNoObservations(this.#decoder, "live", setupState(this.options.settings));
  }
}
