/** Compiles the search kernel to WebAssembly and stores it as a module, which loads from source, a URL or a bundle. */
import { Buffer } from "node:buffer";
import { compileString } from "assemblyscript/asc";

const SOURCE = new URL("../hw/sdr/dsp/kernel.as", import.meta.url);
export const GENERATED: URL = new URL("../hw/sdr/dsp/kernel_wasm.ts", import.meta.url);

/** The text that the generated module must have. */
export async function kernelModuleText(): Promise<string> {
  const options = { optimizeLevel: 3, runtime: "stub", enable: ["simd"], importMemory: true, noAssert: true };
  const { error, stderr, binary } = await compileString(await Deno.readTextFile(SOURCE), options);
  if (error || !binary) throw new Error(`the kernel does not compile:\n${stderr}`, { cause: error });
  const lines = Buffer.from(binary).toString("base64").match(/.{1,120}/g)!;
  return "// Generated from kernel.as by `deno task kernel`. Do not edit.\n" +
    `export const KERNEL_BASE64: string = \`\n${lines.join("\n")}\n\`;\n`;
}

if (import.meta.main) await Deno.writeTextFile(GENERATED, await kernelModuleText());
