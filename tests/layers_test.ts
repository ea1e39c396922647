import assert from "node:assert/strict";
import { globSync } from "node:fs";
import { dirname, join } from "node:path";

const ROOT = join(import.meta.dirname, "..");
const MODEL = ["src/base", "src/astro", "src/observation"];
const MAY_IMPORT = {
  "src/base": [],
  "src/astro": [],
  "src/observation": ["src/base", "src/astro"],
  "src/estimation": ["src/base", "src/astro"],
  "src/iod": [...MODEL, "src/estimation"],
  "src/formats": MODEL,
  "src/catalog": [...MODEL, "src/estimation", "src/formats", "src/iod"],
  "src/sim": MODEL,
  "src/net": MODEL,
  "hw": [...MODEL, "src/formats", "src/sim"],
  "src/report": [...MODEL, "src/formats", "src/iod", "src/catalog"],
  "src/station": [...MODEL, "src/formats", "src/sim", "src/iod", "src/catalog", "src/net", "src/report", "hw"],
  "src/cli": [
    ...MODEL,
    "src/formats",
    "src/sim",
    "src/iod",
    "src/catalog",
    "src/net",
    "src/report",
    "hw",
    "src/station",
  ],
};

const layerOf = (path) => Object.keys(MAY_IMPORT).find((layer) => path.startsWith(`${layer}/`));
const sources = globSync(["src/**/*.ts", "hw/**/*.ts"], { cwd: ROOT }).map((path) => {
  const text = Deno.readTextFileSync(join(ROOT, path));
  return { path, text, imports: [...text.matchAll(/(?:from |import\()"([^"]+)"/g)].map((match) => match[1]) };
});

Deno.test("imports point down the layers", () => {
  assert(sources.length > 100);
  for (const { path, imports } of sources) {
    const layer = layerOf(path);
    assert(layer, `${path} is in no layer`);
    for (const target of imports.filter((name) => name.startsWith(".") && name.endsWith(".ts"))) {
      assert([layer, ...MAY_IMPORT[layer]].includes(layerOf(join(dirname(path), target))), `${path} imports ${target}`);
    }
    assert(layer === "src/cli" || !imports.includes("commander"), `${path} imports commander`);
  }
});

/** One ring for each edge that closes one, as `a -> b -> a`. */
function cyclesIn(edges) {
  const targets = Map.groupBy(edges, ([from]) => from);
  const finished = new Set();
  const cycles = new Set();
  const visit = (node, trail) => {
    if (trail.includes(node)) return void cycles.add([...trail.slice(trail.indexOf(node)), node].join(" -> "));
    if (finished.has(node)) return;
    for (const [, to] of targets.get(node) ?? []) visit(to, [...trail, node]);
    finished.add(node);
  };
  for (const node of targets.keys()) visit(node, []);
  return [...cycles];
}

/** Imports of types count too. */
const fileEdges = sources.flatMap(({ path, imports }) =>
  imports.filter((name) => name.startsWith(".")).map((name) => [path, join(dirname(path), name)])
);

Deno.test("the search for cycles finds a ring, and passes over two ways to one place", () => {
  const diamond = [["a", "b"], ["a", "c"], ["b", "d"], ["c", "d"]];
  assert.deepEqual([cyclesIn(diamond), cyclesIn([...diamond, ["d", "b"]])], [[], ["b -> d -> b"]]);
});

Deno.test("no file imports itself by way of others", () => {
  assert.deepEqual(cyclesIn(fileEdges), []);
});

// Two files are set apart where their paths part, so a folder counts as one with all that lies within it.
Deno.test("no folder imports itself by way of others", () => {
  const siblingEdges = fileEdges.map((edge) => {
    const [from, to] = edge.map((path) => path.split("/"));
    const depth = from.findIndex((part, k) => part !== to[k]) + 1;
    return [from, to].map((parts) => parts.slice(0, depth).join("/"));
  });
  // The layers' own test orders hw among the folders of src.
  assert.deepEqual(cyclesIn(siblingEdges.filter(([from]) => from.includes("/"))), []);
});

Deno.test("the solver has no I/O, no wall clock and no unseeded chance", () => {
  for (const { path, text } of sources.filter(({ path }) => ["src/iod", "src/estimation"].includes(layerOf(path)))) {
    assert.doesNotMatch(text, /Deno\.|"node:|Date\.now|new Date|performance\.|Math\.random|console\./, path);
  }
});
