import { readFileSync, rmSync, statSync } from "node:fs";
import { z } from "zod";
import type { Ledger } from "./ledger.ts";

/** What earlier releases kept in place of a ledger. */
const progressFile = z.object({
  version: z.literal(1),
  /** The stream's number of the last batch that it took. */
  sequence: z.number().int().positive(),
  /** `through` is the last record that the stream has. */
  feeds: z.record(z.string(), z.object({ through: z.number().int() })),
});

/** Moves what the file says into the ledger, so that an upgrade does not send everything again. */
export function inheritProgress(ledger: Ledger, path: string): void {
  try {
    const { sequence, feeds } = progressFile.parse(JSON.parse(readFileSync(path, "utf8")));
    const throughByFeed = new Map(Object.entries(feeds).map(([feed, { through }]) => [feed, through]));
    ledger.inherit({ throughByFeed, sequence, sentUnixS: statSync(path).mtimeMs / 1000 });
    rmSync(path);
  } catch {
    // Without it all is sent again, and solvers pass over what they have.
  }
}
