import { existsSync } from "node:fs";
import { fileURLToPath } from "node:url";

const SHARED = fileURLToPath(new URL("../../../shared/", import.meta.url));

/** A path in the reference data beside the checkout, which belongs to others and is not part of the project. */
export function sharedPath(relative) {
  return SHARED + relative;
}

/** A test that reads the reference data. It shows as ignored where that is absent. */
export function sharedTest(name, fn) {
  Deno.test({ name, ignore: !existsSync(SHARED), fn });
}
