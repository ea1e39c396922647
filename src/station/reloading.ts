import { statSync } from "node:fs";
import type { EarthOrientationTable } from "../astro/earth_orientation.ts";
import { messageOf } from "../base/input_error.ts";

type Warn = (message: string) => void;
type Reader<Content> = (paths: readonly (string | undefined)[], warn: Warn) => Promise<Content | undefined>;

/** Changes whenever one of the files does. Throws where one is missing. */
export function versionOf(paths: readonly string[]): string {
  return paths.map((path) => statSync(path)).map(({ mtimeMs, size }) => `${mtimeMs} ${size}`).join();
}

/** Reads files again only when they have changed. While they cannot be read, the last good reading stands. */
export function reloading<Content>(read: (paths: readonly string[], warn: Warn) => Promise<Content>): Reader<Content> {
  let content: Content | undefined;
  let version: string | undefined;
  return async (given, warn) => {
    const paths = given.filter((path) => path !== undefined);
    try {
      const current = versionOf(paths);
      if (paths.length > 0 && current !== version) content = await read(paths, warn);
      version = current;
    } catch (error) {
      warn(messageOf(error));
    }
    return content;
  };
}

export function earthOrientationReader(): Reader<EarthOrientationTable> {
  return reloading(async ([path], warn) => await (await import("../formats/eop.ts")).readEopFile(path!, warn));
}
