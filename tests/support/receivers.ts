import { rtcmFrame, ubxFrame } from "../../hw/decoder/framer.ts";
import { StreamDecoder } from "../../hw/decoder/stream_decoder.ts";
import { createReceiver, receiverSettings } from "../../hw/receivers.ts";
import { instantFromGps } from "../../src/astro/instant.ts";

/** Made-up UBX and RTCM messages, and harnesses that record what decoders and receivers give. */

export const WEEK = 2300;

/** RXM-RAWX. A measurement is GPS PRN 5, valid, unless it says otherwise. */
export function rawx(timeOfWeekS, measurements, { week = WEEK, leapS = 18, status = 1 } = {}) {
  const view = new DataView(new ArrayBuffer(16 + 32 * measurements.length));
  view.setFloat64(0, timeOfWeekS, true);
  view.setUint16(8, week, true);
  [leapS, measurements.length, status, 1].forEach((byte, k) => view.setUint8(10 + k, byte));
  measurements.forEach((each, k) => {
    const { rangeM = 2e7, dopplerHz = 1000, gnss = 0, sv = 5, sig = 0, slot = 0, tracking = 1 } = each;
    const at = 16 + 32 * k;
    view.setFloat64(at, rangeM, true);
    view.setFloat32(at + 16, dopplerHz, true);
    [gnss, sv, sig, slot, 0, 0, 45, 5, 0, 8, tracking].forEach((byte, j) => view.setUint8(at + 20 + j, byte));
  });
  return ubxFrame(0x0215, new Uint8Array(view.buffer));
}

export function navClock(timeOfWeekMs, biasNs, { driftNsPerS = 0, accuracyNs = 20 } = {}) {
  return ubxFrame(0x0122, new Uint8Array(Int32Array.of(timeOfWeekMs, biasNs, driftNsPerS, accuracyNs, 0).buffer));
}

/** An RTCM message of `[value, width]` fields. */
export function rtcm(fields) {
  const bits = fields.map(([value, width]) => BigInt.asUintN(width, BigInt(value)).toString(2).padStart(width, "0"));
  return rtcmFrame(bits.join("").match(/.{1,8}/g).map((byte) => parseInt(byte.padEnd(8, "0"), 2)));
}

/** MSM4 to MSM7. Satellites are `{ id, wholeMs, rate, info, cells: { [signal id]: fine range } }`, in order. */
export function msm(type, epochField, satellites, hasMore = false, steering = 1) {
  const hasRates = type % 2 === 1, isExtended = type % 10 >= 6;
  const signals = [...new Set(satellites.flatMap(({ cells }) => Object.keys(cells).map(Number)))].sort((a, b) => a - b);
  const mask = (ids, width) => [ids.reduce((bits, id) => bits | 1n << BigInt(width - id), 0n), width];
  const fines = satellites.flatMap(({ cells }) => Object.values(cells));
  const each = (list, width, value) => list.map((item) => [value(item), width]);
  return rtcm([
    [type, 12],
    [0, 12],
    [epochField, 30],
    [Number(hasMore), 1],
    [0, 10],
    [steering, 2],
    [0, 6],
    mask(satellites.map(({ id }) => id), 64),
    mask(signals, 32),
    ...satellites.flatMap(({ cells }) => each(signals, 1, (id) => Number(id in cells))),
    ...each(satellites, 8, ({ wholeMs = 70 }) => wholeMs),
    ...hasRates ? each(satellites, 4, ({ info = 0 }) => info) : [],
    ...each(satellites, 10, () => 512),
    ...hasRates ? each(satellites, 14, ({ rate = 0 }) => rate) : [],
    ...each(fines, isExtended ? 20 : 15, (fine) => fine),
    ...each(fines, isExtended ? 24 : 22, () => isExtended ? -(2 ** 23) : -(2 ** 21)),
    ...each(fines, isExtended ? 11 : 5, () => 0),
    ...each(fines, isExtended ? 10 : 6, () => isExtended ? 40 * 16 : 40),
    ...hasRates ? each(fines, 15, () => 0) : [],
  ]);
}

export function bytesOf(...pieces) {
  return new Uint8Array(Buffer.concat(pieces.map((piece) => Buffer.from(piece))));
}

/** Everything that a decoder makes of these pieces. */
export function decode(pieces, options = {}) {
  const result = { observations: [], warnings: [], positions: [], counts: {} };
  const decoder = new StreamDecoder({
    source: "test",
    station: "HERE",
    protocols: ["ubx", "rtcm", "lines"],
    needsClock: false,
    nearTime: (latest) => latest ?? instantFromGps(WEEK * 604_800),
    onPosition: (ecefM) => result.positions.push(ecefM),
    onWarning: (message) => result.warnings.push(message),
    onCount: (counter) => result.counts[counter] = (result.counts[counter] ?? 0) + 1,
    ...options,
  });
  const beforeEnd = pieces.flatMap((piece) => decoder.push(bytesOf(piece)));
  result.heldAtEnd = decoder.end();
  result.observations = [...beforeEnd, ...result.heldAtEnd];
  return result;
}

/** Runs the receiver of one config table. `until` waits for a condition on what it has given. */
export function startReceiver(table, context = {}) {
  const seen = { observations: [], states: [], warnings: [], positions: [], counts: {} };
  let wake = () => {};
  const waking = (record) => (...args) => void (record(...args), wake());
  const controller = new AbortController();
  const receiver = createReceiver(receiverSettings.parse(table), {
    station: "HERE",
    gridStepS: 1,
    baseDirectory: Deno.cwd(),
    now: () => instantFromGps(WEEK * 604_800),
    ...context,
  });
  const done = receiver.run({
    observe: waking((observations) => seen.observations.push(...observations)),
    position: waking((ecefM) => seen.positions.push(ecefM)),
    state: waking((state, detail) => seen.states.push(detail ? `${state}: ${detail}` : state)),
    warn: waking((message) => seen.warnings.push(message)),
    count: waking((counter, amount = 1) => seen.counts[counter] = (seen.counts[counter] ?? 0) + amount),
  }, controller.signal);
  const until = async (condition) => {
    while (!condition()) {
      const { promise, resolve, reject } = Promise.withResolvers();
      wake = resolve;
      const timer = setTimeout(() => reject(new Error(`never ${condition}: ${seen.states} ${seen.warnings}`)), 60_000);
      await promise.finally(() => clearTimeout(timer));
    }
  };
  return Object.assign(seen, {
    done,
    until,
    untilState: (pattern) => until(() => seen.states.some((state) => pattern.test(state))),
    async [Symbol.asyncDispose]() {
      controller.abort();
      await done.catch(() => {});
    },
  });
}
