/** Compiles the SDR's kernels to WebAssembly and stores them as a module, which loads from source, a URL or a bundle. */
import { Buffer } from "node:buffer";
import { compileString } from "assemblyscript/asc";

const KERNELS = ["correlator", "vector"];
export const GENERATED: URL = new URL("../hw/sdr/dsp/kernel_wasm.ts", import.meta.url);

async function constantFor(name: string): Promise<string> {
  const options = { optimizeLevel: 3, runtime: "stub", enable: ["simd"], importMemory: true, noAssert: true };
  const source = await Deno.readTextFile(new URL(`${name}.as`, GENERATED));
  const { error, stderr, binary } = await compileString(source, options);
  if (error || !binary) throw new Error(`${name}.as does not compile:\n${stderr}`, { cause: error });
  const lines = Buffer.from(binary).toString("base64").match(/.{1,120}/g)!;
  return `export const ${name.toUpperCase()}_BASE64: string = \`\n${lines.join("\n")}\n\`;\n`;
}

/** The text that the generated module must have. */
export async function kernelModuleText(): Promise<string> {
  let text = "// Generated from the .as files beside it by `deno task kernel`. Do not edit.\n";
  for (const name of KERNELS) text += await constantFor(name);
  return text;
}

if (import.meta.main) await Deno.writeTextFile(GENERATED, await kernelModuleText());
