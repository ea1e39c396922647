import { InputError } from "../../base/input_error.ts";

/** One thing that was checked. A `problem` stops the station from doing its work; a `warning` may. */
export interface Finding {
  readonly level: "ok" | "skipped" | "warning" | "problem";
  readonly subject: string;
  /** What was found and, where it is wrong, the cure. */
  readonly message: string;
}

export type Outcome = Omit<Finding, "subject">;

export const ok = (message: string): Outcome => ({ level: "ok", message });
export const skipped = (message: string): Outcome => ({ level: "skipped", message });
export const warning = (message: string): Outcome => ({ level: "warning", message });
export const problem = (message: string): Outcome => ({ level: "problem", message });

/** Runs one check. Bad input is a finding like any other, so that one run shows everything that is wrong. */
export async function examine(
  subject: string,
  check: () => Outcome | Outcome[] | Promise<Outcome | Outcome[]>,
): Promise<Finding[]> {
  try {
    return [await check()].flat().map(({ level, message }) => ({ level, subject, message }));
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    const message = error.place === subject ? error.problem : error.message;
    return [{ level: "problem", subject, message }];
  }
}
