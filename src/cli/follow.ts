import { type Command, InvalidArgumentError, Option } from "commander";
import { pause } from "../../hw/transport/backoff.ts";
import { addSeconds, type Instant, secondsBetween } from "../astro/instant.ts";
import { formatDuration } from "../base/duration.ts";
import { InputError, messageOf, printable, quote } from "../base/input_error.ts";
import { MAX_ELEMENT_AGE_S } from "../catalog/catalog.ts";
import { parseOmm } from "../formats/omm.ts";
import { describePass } from "../report/pass_formats.ts";
import { hostClock, monotonicS } from "../station/clocks.ts";
import { type Address, addressSetting } from "../station/config_values.ts";
import { type Device, radio, rotator } from "../station/pointing/devices.ts";
import { Follower, type Target } from "../station/pointing/follower.ts";
import { HamlibLink } from "../station/pointing/hamlib.ts";
import { askForPasses } from "../station/web/client.ts";
import { numberArgument, positiveDurationArgument } from "./arguments.ts";
import { awaitInterruption } from "./interruption.ts";
import { print, warn } from "./output.ts";
import { frequencyArgument, timeArgument } from "./quantity_arguments.ts";
import { addStationOptions, type StationFlags, stationUrl } from "./station_options.ts";

/** The station is asked for its latest orbit this often. */
const REFRESH_S = 60;

/** Each probe reads the device itself, and is one that the other daemon does not answer. */
const DEVICES = [
  { name: "rotator", probe: "\\get_pos", deviceOn: (link: HamlibLink) => rotator(link, warn) },
  { name: "radio", probe: "\\get_freq", deviceOn: radio },
] as const;

interface FollowFlags extends StationFlags {
  readonly rotator?: Address;
  readonly radio?: Address;
  readonly carrier?: number;
  readonly mask: number;
  readonly step: number;
  readonly start?: Instant;
}

function addressArgument(text: string): Address {
  const address = addressSetting.safeParse(text).data;
  if (!address) throw new InvalidArgumentError("Expected a host and a port, such as localhost:4533.");
  return address;
}

export function define(command: Command): void {
  command
    .summary("steer a rotator and tune a radio to a station's signal")
    .description(
      "Follows a signal through each pass, by the station's latest orbit, until it is stopped. It talks to hamlib's " +
        "rotctld and rigctld, and connects again if one is lost.",
    )
    .argument("<signal>", "the signal, as the station names it");
  addStationOptions(command)
    .option("--rotator <host:port>", "rotctld, usually localhost:4533", addressArgument)
    .option("--radio <host:port>", "rigctld, usually localhost:4532", addressArgument)
    .option("--carrier <hz>", "the frequency sent, as 437.5M (default: the station's)", frequencyArgument(1, 1e15))
    .option("--mask <degrees>", "the lowest elevation to follow", numberArgument(0, 89), 0)
    .addOption(new Option("--step <duration>", "between commands").argParser(positiveDurationArgument).default(1, "1s"))
    .option("--start <time>", "rehearse: act as if it were this time now, in UTC", timeArgument)
    .addHelpText("after", "\nExample:\n  earshot follow SMOG-P --rotator localhost:4533 --radio localhost:4532")
    .action(follow);
}

async function askForTarget(
  signal: string,
  flags: FollowFlags,
  now: Instant,
): Promise<Target | { readonly problem: string }> {
  // The config may be half edited, which must not end a pass.
  const place = await stationUrl(flags).catch((error) => ({ problem: messageOf(error) }));
  const answer = "problem" in place ? place : await askForPasses(place.url, signal);
  if ("problem" in answer) return answer;
  const { omm, station_ecef_m: siteEcefM, frequency_hz: frequencyHz } = answer.passes;
  const set = omm && parseOmm({ ...omm }, "its orbit");
  if (!set || "problem" in set) {
    return { problem: "the station has no orbit for it; `earshot status` says what is lacking" };
  }
  if (!siteEcefM) return { problem: "the station has no position; give one in [station]" };
  const ageS = Math.abs(secondsBetween(now, set.elements.epoch));
  if (ageS > MAX_ELEMENT_AGE_S) {
    return { problem: `its orbit is ${formatDuration(ageS)} from now, too far to point by` };
  }
  return { elements: set.elements, siteEcefM, carrierHz: flags.carrier ?? frequencyHz };
}

async function follow(signal: string, flags: FollowFlags): Promise<void> {
  if (!flags.rotator && !flags.radio) throw new InputError("follow", "give --rotator, --radio or both");
  const startedAtS = monotonicS();
  const now = (): Instant => flags.start ? addSeconds(flags.start, monotonicS() - startedAtS) : hostClock();
  const first = await askForTarget(signal, flags, now());
  if ("problem" in first) throw new InputError(quote(signal), first.problem);
  if (flags.radio && first.carrierHz === undefined) {
    throw new InputError("--radio", `the station knows no frequency for ${quote(signal)}; give it with --carrier`);
  }

  const follower = new Follower(first, {
    maskDeg: flags.mask,
    stepS: flags.step,
    now,
    warn,
    onPass: (pass) => print(`${printable(signal)}: ${pass ? describePass(pass) : "no pass is in sight"}\n`),
  });
  using links = new DisposableStack();
  const devices = new Map<string, Device>();
  for (const { name, probe, deviceOn } of DEVICES) {
    const address = flags[name];
    if (!address) continue;
    const link = links.use(new HamlibLink(address));
    // A wrong address should show now, and not when the satellite rises.
    await link.send(probe).catch((error) => {
      warn(`--${name}: ${error.message}; check the port and the device, which will be tried at each pass`);
    });
    devices.set(`--${name}`, deviceOn(link));
  }

  const stopping = new AbortController();
  const { signal: stop } = stopping;
  awaitInterruption().then(() => stopping.abort());
  const keepOrbitFresh = async (): Promise<void> => {
    let problem: string | undefined;
    for (await pause(REFRESH_S, stop); !stop.aborted; await pause(REFRESH_S, stop)) {
      const latest = await askForTarget(signal, flags, now());
      if (!("problem" in latest)) follower.target = latest;
      else if (latest.problem !== problem) warn(`${latest.problem}; following the last orbit meanwhile`);
      problem = "problem" in latest ? latest.problem : undefined;
    }
  };
  await Promise.all([
    keepOrbitFresh(),
    ...devices.entries().map(([flag, device]) => follower.drive(flag, device, stop)),
  ]);
}
