/** A solver's result for one signal, as the bucket holds it. */
import { deflateRawSync, inflateRawSync } from "node:zlib";
import { z } from "zod";
import type { Instant } from "../../astro/instant.ts";
import { tracksIn } from "../../catalog/survey/object.ts";
import { ByteReader, ByteWriter, malformed } from "../../net/bytes.ts";
import { readFields, requiredField, writeFields } from "../../net/fields.ts";
import { type Bytes, type Identity, type Member, ORIGIN_ID_BYTES, SIGNATURE_BYTES } from "../../net/identity.ts";
import { Refusal } from "../../net/refusal.ts";
import { type Standing, watchOf } from "../store/standing.ts";
import { fromJson, toJson } from "../store/orbit_table.ts";
import { savedStanding } from "../store/saved_result.ts";

const RESULT_VERSION = 1;
const FIELD = { summary: 0, residuals: 1 } as const;
const MAX_SUMMARY_BYTES = 4 * 2 ** 20;
/** These keep a brief to some kilobytes, as every station fetches it. */
const MAX_BRIEF_TRACKS = 64;
const MAX_BRIEF_MANOEUVRES = 8;

export interface FleetResult {
  readonly standing: Standing;
  /** When it was solved, by the solver's clock. */
  readonly solvedAt: Instant;
  /** These are left out of what stations fetch, which must not grow with the fleet. */
  readonly hearing?: {
    readonly observations: number;
    readonly heardBy: readonly string[];
    readonly lastHeard?: Instant;
  };
  readonly positions?: readonly (readonly [station: string, ecefM: readonly [number, number, number]])[];
  /** Deflated, as a store holds them. */
  readonly residuals?: Uint8Array;
}

export interface TrustedResult extends FleetResult {
  readonly solver: string;
}

const instant = z.object({ gpsSecond: z.number(), nanosecond: z.number() });
const summary = z.object({
  standing: savedStanding,
  solvedAt: instant,
  hearing: z.object({ observations: z.number(), heardBy: z.array(z.string()), lastHeard: instant.optional() })
    .optional(),
  positions: z.array(z.tuple([z.string(), z.tuple([z.number(), z.number(), z.number()])])).optional(),
});

/** What stations fetch. Of an object's tracks it has the last of each station, which shows the state of its clock. */
export function briefOf({ standing, solvedAt }: FleetResult): FleetResult {
  const { object } = standing;
  const manoeuvres = watchOf(standing)?.manoeuvres?.slice(-MAX_BRIEF_MANOEUVRES);
  const earlyWatch = manoeuvres?.length ? { isUnmatched: false, manoeuvres } : undefined;
  const lastOfEach = new Map(object && tracksIn(object).map((track) => [track.station, track]));
  const tracks = [...lastOfEach.values()].slice(-MAX_BRIEF_TRACKS);
  const brief = object && {
    ...object,
    arcs: object.arcs.slice(-1).map((arc) => ({ ...arc, tracks })),
    checkedClocks: tracks.map(({ station }) => station).filter((station) => object.checkedClocks.includes(station)),
  };
  return { standing: { ...standing, watch: undefined, earlyWatch, object: brief }, solvedAt };
}

function signedBytes(content: Bytes): Bytes {
  return new ByteWriter().text("earshot result").raw(content).finish();
}

export async function signResult(identity: Identity, { residuals, ...rest }: FleetResult): Promise<Bytes> {
  const writer = new ByteWriter().unsigned(RESULT_VERSION).raw(Uint8Array.fromHex(identity.id));
  writeFields(writer, {
    [FIELD.summary]: deflateRawSync(toJson(rest)),
    [FIELD.residuals]: residuals,
  });
  return writer.raw(await identity.sign(signedBytes(writer.finish()))).finish();
}

function readSummary(deflated: Bytes): FleetResult | undefined {
  try {
    return summary.parse(fromJson(() => inflateRawSync(deflated, { maxOutputLength: MAX_SUMMARY_BYTES }).toString()));
  } catch {
    return undefined;
  }
}

/** Throws a Refusal unless one of the solvers made exactly this, for this signal. */
export async function openResult(
  bytes: Bytes,
  { signal, solvers }: { readonly signal: string; readonly solvers: ReadonlyMap<string, Member> },
): Promise<TrustedResult> {
  const content = bytes.subarray(0, -SIGNATURE_BYTES), reader = new ByteReader(content);
  if (reader.unsigned() !== RESULT_VERSION) {
    throw new Refusal("wrong_version", "it is of a later version; upgrade earshot");
  }
  const solver = solvers.get(reader.raw(ORIGIN_ID_BYTES).toHex());
  if (!solver) throw new Refusal("unknown_key", "its signer is not one of fleet.solvers; list every solver there");
  if (!await solver.hasSigned(signedBytes(content), bytes.subarray(-SIGNATURE_BYTES))) {
    throw new Refusal("bad_signature", `${solver.name} did not sign it; check who can write to the bucket`);
  }
  const fields = readFields(reader), result = readSummary(requiredField(fields, FIELD.summary));
  if (result?.standing.result.solution.signal !== signal) throw malformed("it is not a result for this signal");
  // A copy, so that it does not keep the connection's buffer alive.
  return { ...result, solver: solver.name, residuals: fields.get(FIELD.residuals)?.slice() };
}
