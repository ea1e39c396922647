/**
 * How often each detector measures something in samples that hold no satellite: noise, and noise with spurs, at a
 * recording's usual rate. The tests do the same at rates that cost less.
 *
 *     deno run -A scripts/bench/sdr_false_alarms.ts [SECONDS] [SEED]
 */
import { loadTargets } from "../../hw/sdr/targets.ts";
import { instantFromGps } from "../../src/astro/instant.ts";
import { Random } from "../../src/base/random.ts";
import { addKeyed, sweeping, whiteNoise } from "./support/keyed_signals.ts";
import { floatTuning, measureRun, monitorOf } from "./support/sdr_trials.ts";

const RATE_HZ = 24_000;
const RUN_S = 10;
const MAX_SPURS = 6;
const [lengthS = 1000, seed = 1] = Deno.args.map(Number);
const tuning = floatTuning(RATE_HZ, 137.5e6), random = new Random(seed);
const targets = await loadTargets({ waveforms: ["carrier", "bpsk", "qpsk", "fsk", "orbcomm"] }, tuning);

for (const hasSpurs of [false, true]) {
  const monitor = monitorOf({ tuning, targets }), signals: string[] = [];
  for (let run = 0; run < lengthS / RUN_S; run++) {
    const samples = whiteNoise(RUN_S * RATE_HZ, random), combHz = run % 3 === 0 ? random.between(50, 3000) : undefined;
    // Every third run has them evenly spaced, as a switching supply does.
    for (let spur = 0, count = hasSpurs ? 1 + random.index(MAX_SPURS) : 0; spur < count; spur++) {
      const cyclesAt = sweeping(
        combHz ? (spur - 2) * combHz : random.between(-RATE_HZ, RATE_HZ) / 3,
        random.between(-0.1, 0.1),
      );
      addKeyed(samples, RATE_HZ, {
        modulation: "carrier",
        cn0DbHz: random.between(combHz ? 55 : 10, combHz ? 58 : 75),
        cyclesAt,
      }, random);
    }
    signals.push(...measureRun(monitor, samples, instantFromGps(1e9 + 100 * run, 0.5)).map(({ signal }) => signal));
  }
  const counts = [...Map.groupBy(signals, (signal) => signal)].map(([signal, rows]) => `${rows.length} of ${signal}`);
  console.log(
    `${lengthS} s of noise${hasSpurs ? " with spurs" : ""}, in ${targets.length} modes: ${
      counts.join(", ") || "no measurement"
    }`,
  );
  if (signals.length > 0) Deno.exitCode = 1;
}
