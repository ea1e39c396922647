import { InputError } from "../../../src/base/input_error.ts";
import { sourceName, STANDARD_INPUT, unreadable } from "../../../src/formats/bytes.ts";

/** A file that is read in pieces, at any place: a day of samples is searched without reading the most of it. */
export class SampleFile implements Disposable {
  private constructor(readonly path: string, private readonly file: Deno.FsFile, readonly size: number) {}

  static async open(path: string): Promise<SampleFile> {
    const fail = (error: unknown): never => {
      throw unreadable(path, error);
    };
    const info = path === STANDARD_INPUT ? undefined : await Deno.stat(path).catch(fail);
    if (!info?.isFile) {
      const problem = "samples are read from a plain file only; save them to one, or have a station read the stream";
      throw new InputError(sourceName(path), problem);
    }
    return new SampleFile(path, await Deno.open(path).catch(fail), info.size);
  }

  /** Up to so many of its first bytes, a character to each. */
  async head(count: number): Promise<string> {
    return String.fromCharCode(...await this.read(0, new Uint8Array(Math.min(count, this.size))));
  }

  /** Fills `buffer` from a place in the file, and returns it. */
  async read(atByte: number, buffer: Uint8Array): Promise<Uint8Array> {
    try {
      await this.file.seek(atByte, Deno.SeekMode.Start);
      for (let filled = 0; filled < buffer.length;) {
        const count = await this.file.read(buffer.subarray(filled));
        if (count === null) throw new Error("it became shorter while it was read");
        filled += count;
      }
      return buffer;
    } catch (error) {
      throw unreadable(this.path, error);
    }
  }

  [Symbol.dispose](): void {
    this.file.close();
  }
}
