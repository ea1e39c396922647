import { z } from "zod";
import { DESIGNATOR_HINT, isDesignator, MAX_NORAD_ID } from "../formats/element_set.ts";
import { nameSetting } from "./config_values.ts";

/** One `[[signal]]` table of the config: how the owner wants a signal's orbit labelled. */
export const signalTable = z.strictObject({
  name: nameSetting,
  object_name: nameSetting.optional(),
  norad_id: z.int().min(1).max(MAX_NORAD_ID).optional(),
  object_id: z.string().trim().refine(isDesignator, `expected ${DESIGNATOR_HINT}`).optional(),
});
