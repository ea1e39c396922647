import type { Instant } from "../../../src/astro/instant.ts";
import type { Vector3 } from "../../../src/astro/vector.ts";
import type { SampleFormat } from "../stream/sample_format.ts";

/** What is said of a run of samples. */
export interface CaptureNote {
  /** Among the samples that the file holds. */
  readonly firstSample: number;
  /** How many were lost between the run before and this one. */
  readonly lostSamples?: number;
  /** Bytes before the run that are no samples. */
  readonly headerBytes: number;
  readonly centerHz?: number;
  /** Its own rate, where that is not the recording's. */
  readonly otherSampleRateHz?: number;
  readonly start?: Instant;
}

/** `count` pieces of the file, each of `bytes`, which start `pitch` apart. */
export interface Extent {
  readonly atByte: number;
  readonly bytes: number;
  readonly pitch: number;
  readonly count: number;
}

/** What a recording says of itself, in its content or its name. A raw file may say nothing. */
export interface Description {
  readonly dataPath: string;
  /** Where the samples are, if not in the whole file. */
  readonly extents?: readonly Extent[];
  readonly trailingBytes?: number;
  readonly format?: SampleFormat;
  readonly sampleRateHz?: number;
  /** At least one. */
  readonly captures: readonly CaptureNote[];
  /** The start on a clock that may be in any time zone, read as if that were UTC. */
  readonly localStart?: Instant;
  /** The times come from a GNSS receiver, so a start given by the user only says which week it was. */
  readonly isStamped?: boolean;
  readonly station?: string;
  readonly positionEcefM?: Vector3;
  /** Audio whose pitch rises as the radio frequency falls. */
  readonly isLowerSideband?: boolean;
  /** Why its Doppler may not be true. */
  readonly dopplerDoubt?: string;
}

export function oneExtent(atByte: number, bytes: number): Extent[] {
  return [{ atByte, bytes, pitch: bytes, count: 1 }];
}
