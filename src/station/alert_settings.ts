import { z } from "zod";
import { EVENT_KINDS } from "./event.ts";

const MAX_ALERTS = 8;

const COMMAND_HINT = 'expected a program and its arguments, such as ["./notify.sh", "--loud"]';

/** One `[[alert]]` table of the config. */
const alertTable = z.strictObject({
  url: z.string().trim().refine(
    (text) => /^https?:$/.test(URL.parse(text)?.protocol ?? ""),
    'expected a URL such as "https://hooks.example/earshot"',
  ).optional(),
  command: z.array(z.string(), COMMAND_HINT).refine(([program]) => Boolean(program), COMMAND_HINT).optional(),
  events: z.array(z.enum(EVENT_KINDS)).min(1).optional(),
}).refine(({ url, command }) => (url === undefined) !== (command === undefined), "give either url or command");

/** The store keeps one place in the journal for each target, so two tables cannot share one. */
export const alertTables = z.array(alertTable).max(MAX_ALERTS).superRefine((alerts, context) => {
  const targets = alerts.map(({ url, command }) => JSON.stringify(url ?? command));
  const repeat = targets.findIndex((target, k) => targets.indexOf(target) < k);
  const message = "an earlier [[alert]] has the same url or command; give one of them the events of both";
  if (repeat >= 0) context.addIssue({ code: "custom", path: [repeat], message });
});

export type AlertSettings = z.output<typeof alertTable>;
