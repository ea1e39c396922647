/** Telling strf's spectrograms from other input, without loading the signal processing. */

const SIGNATURE = /^HEADER\s+UTC_START/;
const SIGNATURE_BYTES = 32;

/** The names of a folder's spectrograms, in order. Undefined for what is not a folder that can be read. */
export function strfFilesIn(path: string): string[] | undefined {
  try {
    const names = Array.from(Deno.readDirSync(path), ({ name }) => name);
    return names.filter((name) => /^[^.].*\.bin$/i.test(name)).sort();
  } catch {
    return undefined;
  }
}

/** Whether it is a spectrogram, or a folder of them. What cannot be read is left to the reader that says why. */
export function isSpectrogram(path: string): boolean {
  try {
    // A pipe can be read only once.
    if (!Deno.statSync(path).isFile) return Boolean(strfFilesIn(path)?.length);
    using file = Deno.openSync(path);
    const head = new Uint8Array(SIGNATURE_BYTES);
    file.readSync(head);
    return SIGNATURE.test(String.fromCharCode(...head));
  } catch {
    return false;
  }
}
