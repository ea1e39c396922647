import * as fc from "fast-check";
import { InnovationFilter } from "../../src/estimation/innovation_filter.ts";
import { assertNear } from "../support/assert.ts";

Deno.test("the innovations about an unknown mean are Helmert's contrasts", () => {
  const samples = fc.array(fc.integer({ min: -1000, max: 1000 }), { minLength: 2, maxLength: 30 });
  fc.assert(
    fc.property(samples, (values) => {
      const filter = new InnovationFilter(1, 2);
      let sum = 0;
      values.forEach((value, count) => {
        const row = Float64Array.of(1, value);
        filter.absorb(row);
        assertNear(row[1], count === 0 ? 0 : (value - sum / count) * Math.sqrt(count / (count + 1)), 1e-9);
        sum += value;
      });
    }),
    { seed: 1 },
  );
});
