import { z } from "zod";
import { EVENT_KINDS } from "./event.ts";

export const MAX_ALERTS = 8;

const COMMAND_HINT = 'expected a program and its arguments, such as ["./notify.sh", "--loud"]';

/** One `[[alert]]` table of the config. */
export const alertTable = z.strictObject({
  url: z.string().trim().refine(
    (text) => /^https?:$/.test(URL.parse(text)?.protocol ?? ""),
    'expected a URL such as "https://hooks.example/earshot"',
  ).optional(),
  command: z.array(z.string(), COMMAND_HINT).refine(([program]) => Boolean(program), COMMAND_HINT).optional(),
  events: z.array(z.enum(EVENT_KINDS)).min(1).optional(),
}).refine(({ url, command }) => (url === undefined) !== (command === undefined), "give either url or command");

export type AlertSettings = z.output<typeof alertTable>;
