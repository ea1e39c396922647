import type { ComplexArray } from "../dsp/complex.ts";

/** How samples are stored. It is plain data, so it crosses to a worker as it is. */
export interface SampleFormat {
  readonly isComplex: boolean;
  readonly component: Component;
  readonly isBigEndian: boolean;
  /** After each sample, of channels that are not read. */
  readonly skippedBytes?: number;
}

interface ComponentType {
  readonly bytes: number;
  read(view: DataView, at: number, isLittleEndian: boolean): number;
}

const COMPONENTS = {
  u8: { bytes: 1, read: (view, at) => view.getUint8(at) - 127.5 },
  s8: { bytes: 1, read: (view, at) => view.getInt8(at) },
  u16: { bytes: 2, read: (view, at, isLittle) => view.getUint16(at, isLittle) - 32_767.5 },
  s16: { bytes: 2, read: (view, at, isLittle) => view.getInt16(at, isLittle) },
  s24: {
    bytes: 3,
    read: (view, at, isLittle) => 256 * view.getInt16(at + +isLittle, isLittle) + view.getUint8(isLittle ? at : at + 2),
  },
  /** ALSA's S24_LE: the low three bytes of four. The fourth may hold anything. */
  s24in32: { bytes: 4, read: (view, at) => view.getInt32(at, true) << 8 >> 8 },
  u32: { bytes: 4, read: (view, at, isLittle) => view.getUint32(at, isLittle) - 2_147_483_647.5 },
  s32: { bytes: 4, read: (view, at, isLittle) => view.getInt32(at, isLittle) },
  f32: { bytes: 4, read: (view, at, isLittle) => view.getFloat32(at, isLittle) },
  f64: { bytes: 8, read: (view, at, isLittle) => view.getFloat64(at, isLittle) },
} as const satisfies Record<string, ComponentType>;

type Component = keyof typeof COMPONENTS;

export const SAMPLE_FORMAT_HINT = "cu8, cs8, cs16 or cf32 for IQ; ru8, rs8, rs16 or rf32 for real samples";

/** From `cs16`, or from SigMF's spelling `ci16_le`. Undefined for anything else. */
export function parseSampleFormat(text: string): SampleFormat | undefined {
  const [, kind, letter, bits, order] = /^([cr])([usif])(\d+)(?:_(le|be))?$/.exec(text.trim().toLowerCase()) ?? [];
  const component = `${letter === "i" ? "s" : letter}${bits}`;
  if (!Object.hasOwn(COMPONENTS, component)) return undefined;
  return { isComplex: kind === "c", component: component as Component, isBigEndian: order === "be" };
}

/** GNU Radio's, and those of older SatDump, whose samples are complex though the ending does not say so. */
const ENDINGS = new Map([["cfile", "cf32"], ["fc32", "cf32"], ["f32", "cf32"], ["s16", "cs16"], ["s8", "cs8"]]);

/** The format that a name such as `pass.cu8` gives away. */
export function sampleFormatOfName(path: string): SampleFormat | undefined {
  const ending = /\.(\w+)$/.exec(path)?.[1]?.toLowerCase() ?? "";
  return parseSampleFormat(ENDINGS.get(ending) ?? ending);
}

export function bytesPerSample({ isComplex, component, skippedBytes = 0 }: SampleFormat): number {
  return COMPONENTS[component].bytes * (isComplex ? 2 : 1) + skippedBytes;
}

/** No radio gives a larger sample, and sums of squares of larger ones would overflow. */
const MAX_COMPONENT = 2 ** 32;

/**
 * Decodes the whole samples of `bytes` into the start of `out`, and returns that part of it. `isConjugate` reads
 * I - jQ. A value that is no number, or absurdly large, becomes zero.
 */
export function decodeSamples(
  bytes: Uint8Array,
  { format, isConjugate }: { readonly format: SampleFormat; readonly isConjugate: boolean },
  out: ComplexArray = new Float32Array(2 * Math.floor(bytes.length / bytesPerSample(format))),
): ComplexArray {
  const stride = bytesPerSample(format), count = Math.floor(bytes.length / stride), sign = isConjugate ? -1 : 1;
  const whole = format.isComplex && !format.skippedBytes ? wholeComponents(bytes, format, 2 * count) : undefined;
  if (whole) {
    // What radios send live is widened by the runtime, many times faster than a value at a time.
    out.set(whole);
    const zero = format.component === "u8" ? 127.5 : 0;
    for (let k = 0; (zero || isConjugate) && k < whole.length; k += 2) {
      out[k]! -= zero;
      out[k + 1] = sign * (out[k + 1]! - zero);
    }
    return out.subarray(0, 2 * count);
  }
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const { bytes: size, read }: ComponentType = COMPONENTS[format.component], isLittleEndian = !format.isBigEndian;
  for (let n = 0; n < count; n++) {
    const re = read(view, n * stride, isLittleEndian);
    const im = format.isComplex ? sign * read(view, n * stride + size, isLittleEndian) : 0;
    out[2 * n] = Math.abs(re) < MAX_COMPONENT ? re : 0;
    out[2 * n + 1] = Math.abs(im) < MAX_COMPONENT ? im : 0;
  }
  return out.subarray(0, 2 * count);
}

/** The components as they lie, where they are whole numbers that an array can view. */
function wholeComponents(bytes: Uint8Array, format: SampleFormat, count: number): ArrayLike<number> | undefined {
  const { buffer, byteOffset } = bytes;
  if (format.component === "u8") return bytes.subarray(0, count);
  if (format.component === "s8") return new Int8Array(buffer, byteOffset, count);
  const isInt16 = format.component === "s16" && !format.isBigEndian && byteOffset % 2 === 0;
  return isInt16 ? new Int16Array(buffer, byteOffset, count) : undefined;
}
