import { resolve } from "node:path";
import { nameFromPath } from "../../src/formats/names.ts";
import type { ObservationBatches, ReadContext } from "../../src/formats/observation_source.ts";
import { withScratch } from "./dsp/scratch.ts";
import { RecordedTracks } from "./recorded_tracks.ts";
import { readStrfSpectra } from "./source/strf_spectra.ts";
import type { IqOptions } from "./stream/iq_options.ts";
import { searchLook } from "./survey/search.ts";
import { looksIn } from "./survey/stored_spectra.ts";
import { StoredWaterfall } from "./stored_waterfall.ts";

/** Finds the tracks in strf's spectrograms: a file, a folder of them, or a list of files that follow one another. */
export async function* readSpectrogram(
  path: string | readonly string[],
  context: ReadContext,
  options: IqOptions = {},
): ObservationBatches {
  const { source, onWarning, station = nameFromPath(resolve([path].flat()[0]!)) } = context;
  const { onWaterfalls, onProgress } = options;
  const tracks = new RecordedTracks(station, (message) => onWarning(`${source}: ${message}`));
  const waterfall = onWaterfalls && new StoredWaterfall();
  for await (const { gram, start, share } of looksIn(readStrfSpectra(path, onWarning))) {
    yield* tracks.push([withScratch(() => searchLook(gram, start))]);
    waterfall?.add(gram, start);
    onProgress?.(share);
  }
  yield* tracks.finish();
  if (tracks.count === 0) onWarning(`${source}: no satellite was found; look at the waterfall of --report`);
  onWaterfalls?.(tracks.drawnOn(waterfall!.waterfalls()));
}
