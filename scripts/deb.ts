/**
 * Builds Debian packages, with a confined systemd unit, into dist. It needs dpkg-deb.
 *
 *     deno task deb [--arch amd64|arm64]
 */
import { cpSync, existsSync, globSync } from "node:fs";
import { dirname, join } from "node:path";
import { parseArgs } from "node:util";
import { VERSION } from "../src/base/version.ts";
import { copyRuntime, LAUNCH, ROOT, run, runScript, type Target, targetsFor } from "./release/build.ts";
import { bundleInto } from "./release/bundle.ts";

const DEBIAN_FILES = join(ROOT, "scripts/release/debian");
const LIBRARY = "/usr/lib/earshot";

// The cache holds only compiled code here. Where it cannot be written, the program runs without it.
const COMMAND = `#!/bin/sh
[ "$1" != run ] || trap '' HUP
cache=\${EARSHOT_CACHE_DIR:-\${XDG_CACHE_HOME:-\${HOME:-/dev/null}/.cache}}/earshot
runtime=${LIBRARY}/deno program=${LIBRARY}
${LAUNCH}`;

function control(target: Target, sizeKiB: number): string {
  return `Package: earshot
Version: ${VERSION}
Architecture: ${target.debian}
Maintainer: The earshot authors
Installed-Size: ${sizeKiB}
Depends: libc6 (>= 2.27), libgcc-s1, adduser, procps
Suggests: rtl-sdr
Section: science
Priority: optional
Description: orbit determination from passive radio measurements
 A station reads pseudo-range and Doppler from a receiver, trades them with its
 peers, and works out the orbit of each transmitter that they hear together.
`;
}

/** Everything that is the same for every target. */
async function layOut(root: string): Promise<void> {
  const place = (path: string): string => {
    Deno.mkdirSync(dirname(join(root, path)), { recursive: true });
    return join(root, path);
  };
  await bundleInto(place(LIBRARY));
  Deno.writeTextFileSync(place("usr/bin/earshot"), COMMAND);
  cpSync(join(DEBIAN_FILES, "earshot.service"), place("usr/lib/systemd/system/earshot.service"));
  for (const name of ["postinst", "prerm", "postrm"]) cpSync(join(DEBIAN_FILES, name), place(`DEBIAN/${name}`));
  // A config's data folder is `data` beside it unless it says otherwise, and the service can write only here.
  Deno.symlinkSync("/var/lib/earshot", place("etc/earshot/data"));
  cpSync(join(ROOT, "LICENSE"), place("usr/share/doc/earshot/copyright"));
  for (const name of ["README.md", "docs"].filter((name) => existsSync(join(ROOT, name)))) {
    cpSync(join(ROOT, name), place(`usr/share/doc/earshot/${name}`), { recursive: true });
  }
}

async function buildPackage(target: Target, root: string, scratch: string): Promise<string> {
  await copyRuntime(target, join(root, LIBRARY, "deno"), scratch);
  const installed = globSync("usr/**", { cwd: root }).map((path) => Deno.lstatSync(join(root, path)));
  const sizeKiB = installed.reduce((sum, { size }) => sum + Math.ceil(size / 1024), 0);
  Deno.writeTextFileSync(join(root, "DEBIAN/control"), control(target, sizeKiB));
  await run("chmod", ["+x", "usr/bin/earshot", "DEBIAN/postinst", "DEBIAN/prerm", "DEBIAN/postrm"], root);
  await run("chmod", ["-R", "u=rwX,go=rX", root]);
  const output = join(ROOT, "dist", `earshot_${VERSION}_${target.debian}.deb`);
  await Deno.mkdir(dirname(output), { recursive: true });
  await run("dpkg-deb", ["--root-owner-group", "-Zgzip", "-z6", "--build", root, output]);
  return output;
}

await runScript(async (scratch) => {
  const targets = targetsFor(parseArgs({ options: { arch: { type: "string" } } }).values.arch);
  const root = join(scratch, "root");
  await layOut(root);
  for (const target of targets) console.log(await buildPackage(target, root, scratch));
});
