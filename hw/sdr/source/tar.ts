import { InputError } from "../../../src/base/input_error.ts";
import type { SampleFile } from "./sample_file.ts";

const BLOCK_BYTES = 512;
const MAX_MEMBERS = 1024;
const MAX_EXTENSION_BYTES = 2 ** 16;

export interface TarMember {
  readonly name: string;
  readonly atByte: number;
  readonly bytes: number;
}

function textOf(bytes: Uint8Array): string {
  return new TextDecoder().decode(bytes).replace(/\0.*/s, "");
}

/** In octal, or from 8 GiB in GNU's base 256. */
function sizeOf(field: Uint8Array): number {
  return field[0] === 0x80
    ? field.subarray(1).reduce((size, byte) => 256 * size + byte, 0)
    : parseInt(textOf(field), 8);
}

/** The plain files of a tar archive, which are read where they lie. Long names and sizes may be GNU's or POSIX's. */
export async function tarMembers(file: SampleFile): Promise<TarMember[]> {
  const members: TarMember[] = [];
  let extension: { path?: string; size?: string } = {};
  for (let at = 0, count = 0; at + BLOCK_BYTES <= file.size && count < MAX_MEMBERS; count++) {
    const header = await file.read(at, new Uint8Array(BLOCK_BYTES)), type = String.fromCharCode(header[156]!);
    if (header[0] === 0) break;
    const bytes = Number(extension.size ?? sizeOf(header.subarray(124, 136))), atByte = at + BLOCK_BYTES;
    if (!textOf(header.subarray(257, 263)).startsWith("ustar") || !(bytes >= 0)) {
      throw new InputError(file.path, "this is no tar archive, or it is damaged; if it is compressed, unpack it");
    }
    const held = Math.min(bytes, file.size - atByte), name = extension.path ?? textOf(header.subarray(0, 100));
    extension = {};
    if (type === "0" || type === "\0") members.push({ name, atByte, bytes: held });
    if (type === "L" || type === "x") {
      const text = textOf(await file.read(atByte, new Uint8Array(Math.min(held, MAX_EXTENSION_BYTES))));
      extension = type === "L"
        ? { path: text }
        : { path: /^\d+ path=(.*)$/m.exec(text)?.[1], size: /^\d+ size=(\d+)$/m.exec(text)?.[1] };
    }
    at = atByte + BLOCK_BYTES * Math.ceil(bytes / BLOCK_BYTES);
  }
  return members;
}
