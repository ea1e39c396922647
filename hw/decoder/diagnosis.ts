import { howToEnable, type SetupState } from "./decoder.ts";
import type { StreamDecoder } from "./stream_decoder.ts";

/** Why the bytes that a decoder has had gave no observations, and the cure. */
export function whyNoObservations(
  { traffic }: StreamDecoder,
  origin: "recording" | "live",
  setup?: SetupState,
): string {
  const isLive = origin === "live";
  const present = isLive ? "is arriving" : "is there";
  if (traffic.has("no_clock")) {
    return 'the receiver has no fix, so UBX-NAV-CLOCK gives no clock; check the antenna, or set clock = "references"';
  }
  if (traffic.has("rawx") || traffic.has("msm")) {
    return "the receiver tracks no first-band signal, or does not know the time yet; check the antenna";
  }
  if (traffic.has("rtcm")) return `RTCM ${present} but no MSM4 to MSM7; enable those, such as 1077, on the receiver`;
  if (traffic.has("ubx") || traffic.has("nmea")) {
    const cure = isLive ? howToEnable(setup, "RXM-RAWX") : "enable it on the receiver";
    return `${traffic.has("nmea") ? "NMEA" : "UBX"} ${present} but no UBX-RXM-RAWX; ${cure}`;
  }
  return "the bytes are not in a protocol that is being looked for; check the baud rate and the protocol" +
    (isLive ? ", and that no other program reads the port" : "");
}
