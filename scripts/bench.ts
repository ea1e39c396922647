/** Runs the benchmarks in scripts/bench one after another: all of them, or those named (`deno task bench solver`). */
import { globSync } from "node:fs";
import { basename, join } from "node:path";

const folder = join(import.meta.dirname!, "bench");
const known = globSync("*.ts", { cwd: folder }).map((file) => basename(file, ".ts")).sort();
const unknown = Deno.args.find((name) => !known.includes(name));
if (unknown !== undefined) {
  console.error(`error: there is no benchmark ${JSON.stringify(unknown)}; choose among ${known.join(", ")}`);
  Deno.exit(2);
}
for (const name of Deno.args.length > 0 ? Deno.args : known) {
  console.log(`\n== ${name}`);
  const { success } = await new Deno.Command(Deno.execPath(), { args: ["run", "-A", join(folder, `${name}.ts`)] })
    .spawn().status;
  if (!success) Deno.exitCode = 1;
}
