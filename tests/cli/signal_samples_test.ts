import assert from "node:assert/strict";

Deno.test("the samples of many signals fit in a heap that could not hold their rows", async () => {
  const script = `import { SignalSamples } from "${import.meta.resolve("../../src/cli/signal_samples.ts")}";
    const samples = new SignalSamples();
    for (let k = 0; k < 600_000; k++) {
      const time = { gpsSecond: 1.4e9 + Math.floor(k / 600), nanosecond: 0 };
      samples.add({ time, station: "AB"[k % 2], signal: "S" + (k >> 1) % 300, pseudorangeM: k + 0.5, ambiguityS: 0.001 });
    }
    console.log(samples.rowsOf("S0").length, samples.rowsOf("S299").length);`;
  const env = { DENO_V8_FLAGS: "--max-old-space-size=40", NO_COLOR: "1" };
  const { stdout } = await new Deno.Command(Deno.execPath(), { args: ["eval", script], env }).output();
  assert.equal(new TextDecoder().decode(stdout), "2000 2000\n");
});
