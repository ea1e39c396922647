import { Buffer } from "node:buffer";
import { VECTOR_BASE64 } from "./kernel_wasm.ts";

const WASM_PAGE_BYTES = 65_536;
const FLOATS_PER_VECTOR = 4;

const compiled = new Map<string, WebAssembly.Module>();

/** A kernel's functions, and the arrays in its memory. The functions take an array's `byteOffset`. */
export interface Loaded<Functions, Name extends string> {
  readonly kernel: Functions;
  readonly arrays: Record<Name, Float32Array>;
}

/** Starts a kernel with a memory of its own, which never grows. It holds arrays of these lengths, aligned for SIMD. */
export function loadKernel<Functions, Name extends string>(
  base64: string,
  lengths: Record<Name, number>,
): Loaded<Functions, Name> {
  const entries = Object.entries<number>(lengths);
  const bytesFor = (length: number): number => 4 * FLOATS_PER_VECTOR * Math.ceil(length / FLOATS_PER_VECTOR);
  const totalBytes = entries.reduce((sum, [, length]) => sum + bytesFor(length), 0);
  const memory = new WebAssembly.Memory({ initial: Math.ceil(totalBytes / WASM_PAGE_BYTES) });
  let end = 0;
  const arrays = entries.map(([name, length]) => {
    end += bytesFor(length);
    return [name, new Float32Array(memory.buffer, end - bytesFor(length), length)];
  });
  if (!compiled.has(base64)) compiled.set(base64, new WebAssembly.Module(Buffer.from(base64, "base64")));
  const { exports } = new WebAssembly.Instance(compiled.get(base64)!, { env: { memory } });
  return { kernel: exports as Functions, arrays: Object.fromEntries(arrays) };
}

/** The functions of vector.as. */
export interface VectorKernel {
  transform(x: number, y: number, twiddles: number, count: number, sign: number): number;
  multiply(values: number, factors: number, count: number, sign: number): void;
  power(values: number, out: number, count: number): void;
  accumulate(totals: number, values: number, count: number): void;
  total(values: number, count: number): number;
  keepHighest(highest: number, labels: number, values: number, gain: number, label: number, count: number): void;
  sumLogarithms(values: number, least: number, sums: number, count: number): void;
  nextRise(
    sums: number,
    count: number,
    bin: number,
    stride: number,
    width: number,
    flank: number,
    least: number,
  ): number;
  decimate(samples: number, taps: number, tapCount: number, step: number, out: number, count: number): void;
}

export function loadVectorKernel<Name extends string>(lengths: Record<Name, number>): Loaded<VectorKernel, Name> {
  return loadKernel(VECTOR_BASE64, lengths);
}
