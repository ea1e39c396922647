/** A recording's name, its header and the user may each say what it is. The last of these counts, and never in silence. */
import { type Instant, secondsBetween } from "../../../src/astro/instant.ts";
import { formatIsoUtc } from "../../../src/astro/utc.ts";
import type { SampleFormat } from "../stream/sample_format.ts";
import { formatMegahertz } from "../stream/tuning.ts";

/** Names give whole kilohertz, and are made a moment before the first sample is written. */
export const NAME_PRECISION = { centerHz: 1000, sampleRateHz: 1, startS: 5 } as const;
/** What is typed may be rounded as a name is, or finer than the file's own. */
export const TYPED_PRECISION = { centerHz: 1, sampleRateHz: 0.5, startS: 1 } as const;

export interface Claims {
  readonly format?: SampleFormat;
  readonly sampleRateHz?: number;
  readonly centerHz?: number;
  readonly start?: Instant;
}

export interface Difference {
  readonly what: string;
  readonly overruled: string;
  readonly used: string;
}

type Precision = Readonly<Record<keyof typeof NAME_PRECISION, number>>;

function formatName({ isComplex, component }: SampleFormat): string {
  return `${isComplex ? "c" : "r"}${component}`;
}

/** What both claim, and differ on. */
export function* differences(overruled: Claims, used: Claims, precision: Precision): Generator<Difference> {
  if (overruled.format && used.format && formatName(overruled.format) !== formatName(used.format)) {
    yield { what: "sample format", overruled: formatName(overruled.format), used: formatName(used.format) };
  }
  if (Math.abs(overruled.sampleRateHz! - used.sampleRateHz!) > precision.sampleRateHz) {
    yield { what: "sample rate", overruled: `${overruled.sampleRateHz} Hz`, used: `${used.sampleRateHz} Hz` };
  }
  if (Math.abs(overruled.centerHz! - used.centerHz!) > precision.centerHz) {
    yield { what: "centre", overruled: formatMegahertz(overruled.centerHz!), used: formatMegahertz(used.centerHz!) };
  }
  if (overruled.start && used.start && Math.abs(secondsBetween(overruled.start, used.start)) > precision.startS) {
    yield { what: "start", overruled: formatIsoUtc(overruled.start), used: formatIsoUtc(used.start) };
  }
}
