import type { Instant } from "../../astro/instant.ts";
import { formatIsoUtc } from "../../astro/utc.ts";
import { resultsJson } from "../../report/result_json.ts";
import type { News } from "../event.ts";
import type { HistoryJson } from "../status.ts";
import type { Standing } from "../store/standing.ts";

/** A result in brief, under the keys of the JSON results. A best guess is left out. */
export function historyEntry({ result, dataEnd }: Standing, news: readonly News[], now: Instant): HistoryJson {
  const { signal, status, reason, reason_code, omm, orbit_sigma_m, match } = resultsJson([result])[0]!;
  return {
    signal,
    solved: formatIsoUtc(now),
    data_end: formatIsoUtc(dataEnd),
    status,
    events: news.map(({ kind }) => kind),
    ...(status === "resolved" ? { omm, orbit_sigma_m, norad_id: match?.norad_id } : { reason, reason_code }),
  };
}
