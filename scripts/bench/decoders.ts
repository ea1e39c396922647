/**
 * `earshot convert` on 50 MB of UBX and of RTCM beside RTKLIB's convbin, and on ten times as much. Each input is a real
 * capture repeated with its time running on, because convbin skips epochs that it has seen. Both programs write to
 * /dev/null. It needs GNU time and the captures in ../shared; without convbin that column is left empty.
 *
 *     deno run -A scripts/bench/decoders.ts [EXECUTABLE]
 */
import { spawnSync } from "node:child_process";
import { existsSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { Framer, rtcmFrame, ubxFrame } from "../../hw/decoder/framer.ts";
import { RtcmDecoder } from "../../hw/decoder/rtcm.ts";
import { unsignedBits } from "../../hw/decoder/rtcm_msm.ts";
import { NAV_CLOCK, RXM_RAWX } from "../../hw/decoder/ubx.ts";
import { writeAll } from "../../src/cli/output.ts";
import { alignColumns } from "../../src/cli/terminal.ts";
import { concatenate } from "../../src/formats/bytes.ts";
import { processCost } from "./support/process_cost.ts";

const CAPTURES = fileURLToPath(new URL("../../../shared/captures/", import.meta.url));
const MAIN = fileURLToPath(new URL("../../src/cli/main.ts", import.meta.url));
const EARSHOT = Deno.args.length > 0 ? Deno.args : [Deno.execPath(), "run", "-A", MAIN];
const INPUT_BYTES = 50e6;
const SCALE = 10;
/** The Sunday on which the RTCM epochs are made to start. */
const RTCM_DATE = "2018-07-15";
const FIRST_SECOND = 60;

const INPUTS = [
  { name: "UBX", capture: "ubx/f9p-nmea-2019.ubx", format: "ubx" },
  { name: "RTCM MSM7", capture: "rtcm/str1-msm7-weekroll-2018.rtcm3", format: "rtcm3" },
];

/** Writes a capture's frames over and over, giving each epoch the next second of the week. */
function writeRepeated(capture: Uint8Array, path: string, leastBytes: number): void {
  const frames: Uint8Array[] = [];
  let second = FIRST_SECOND;
  const framer = new Framer({
    ubx(message, payload): void {
      const view = new DataView(payload.buffer, payload.byteOffset);
      if (message === RXM_RAWX) view.setFloat64(0, ++second, true);
      if (message === NAV_CLOCK) view.setUint32(0, second * 1000, true);
      frames.push(ubxFrame(message, payload));
    },
    rtcm(payload): void {
      if (RtcmDecoder.isMeasurement(payload) && retimeMsm(payload, second)) second++;
      frames.push(rtcmFrame(payload));
    },
    damaged(): void {},
  });
  using file = Deno.createSync(path);
  for (let written = 0; written < leastBytes;) {
    framer.push(capture);
    const bytes = concatenate(frames.splice(0));
    writeAll(file, bytes);
    written += bytes.length;
  }
}

/** Sets the epoch field, and says whether the message is the last of its epoch. */
function retimeMsm(payload: Uint8Array, gpsSecond: number): boolean {
  const decade = Math.floor(unsignedBits(payload, 0, 12) / 10), moscowS = gpsSecond - 18 + 10_800;
  const glonassField = Math.floor(moscowS / 86_400) << 27 | moscowS % 86_400 * 1000;
  const field = decade === 108 ? glonassField : (decade === 112 ? gpsSecond - 14 : gpsSecond) * 1000;
  const view = new DataView(payload.buffer, payload.byteOffset);
  view.setUint32(3, field << 2 | view.getUint32(3) & 3);
  return unsignedBits(payload, 54, 1) === 0;
}

function compare({ name, capture, format }: typeof INPUTS[number], folder: string): string[] {
  const path = `${folder}/input`, report = `${folder}/time`, bytes = Deno.readFileSync(CAPTURES + capture);
  const convert = [...EARSHOT, "convert", path, "--date", RTCM_DATE];
  const start = ["-tr", RTCM_DATE.replaceAll("-", "/"), "00:00:00"];
  const convbin = ["convbin", "-r", format, ...start, "-v", "3.04", "-od", "-os", "-f", "1", "-o", "/dev/null", path];
  writeRepeated(bytes, path, INPUT_BYTES);
  const ours = processCost(convert, report);
  const theirs = spawnSync("convbin", ["-?"]).error ? undefined : processCost(convbin, report);
  writeRepeated(bytes, path, SCALE * INPUT_BYTES);
  const large = processCost(convert, report);
  return [
    name,
    theirs ? `${theirs.cpuS.toFixed(2)} s` : "",
    `${ours.cpuS.toFixed(2)} s`,
    theirs ? `${(theirs.cpuS / ours.cpuS).toFixed(1)}x` : "",
    `${large.cpuS.toFixed(2)} s (${(large.cpuS / ours.cpuS).toFixed(1)}x)`,
    `${ours.peakMb.toFixed(0)} MB`,
    `${large.peakMb.toFixed(0)} MB`,
  ];
}

if (existsSync(CAPTURES)) {
  const folder = Deno.makeTempDirSync({ prefix: "earshot-bench-" });
  try {
    const header = ["CPU time", "convbin 50 MB", "earshot 50 MB", "speed-up", "earshot 500 MB", "peak 50", "peak 500"];
    console.log(alignColumns([header, ...INPUTS.map((input) => compare(input, folder))]).join("\n"));
  } finally {
    Deno.removeSync(folder, { recursive: true });
  }
} else console.log("decoders: skipped, for the captures in ../shared are absent");
