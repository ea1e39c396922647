/** A signal's orbit as a file. */
import { STATE_FRAMES } from "../../formats/ccsds.ts";
import { RESULT_FORMATS } from "../../report/result_formats.ts";
import { DOWNLOADS } from "./api_types.ts";
import { choiceIn, focusOn, signalIn } from "./query.ts";
import { RequestError, type Route, textReply } from "./reply.ts";
import { trustedResults } from "./signals.ts";

/** An OEM, unless the query asks for another format. */
export const orbitRoute: Route = async (source, query) => {
  const name = choiceIn(query, "format", DOWNLOADS) ?? "oem";
  const frame = choiceIn(query, "frame", STATE_FRAMES) ?? (name === "oem" ? "itrf" : undefined);
  const format = RESULT_FORMATS[name];
  if (frame && !format.usualFrame) throw new RequestError(400, "only an OEM or an OPM has a frame to choose");
  const earthOrientation = (frame ?? format.usualFrame) === "eme2000" ? await source.earthOrientation() : undefined;
  // The residuals show whether data was left out, which limits how far a table may reach.
  const snapshot = focusOn(source, query);
  const signal = signalIn(query, snapshot).name;
  const options = { signal, frame, earthOrientation, isPrecise: true };
  const pieces = [...format.write(trustedResults(snapshot), options)];
  if (pieces.length === 0) throw new RequestError(404, "the station has no resolved orbit for that signal");
  const fileName = `${signal.replace(/[^\w-]+/g, "_")}.${format.extension}`;
  return {
    ...textReply(200, [], { "content-disposition": `attachment; filename="${fileName}"` }),
    body: pieces.join(""),
  };
};
