/** Tries the NTRIP client on RTKLIB's caster. That listens on every interface, so run this in a network namespace. */
import { msm, startReceiver } from "./receivers.ts";

const args = ["-out", "ntripc://user:secret@:2101/ROOF"];
const caster = new Deno.Command("str2str", { args, stdin: "piped", stdout: "null", stderr: "null" }).spawn();
const wire = caster.stdin.getWriter();
let second = 0;
const feeding = setInterval(() => wire.write(msm(1077, ++second * 1000, [{ id: 7, cells: { 2: 0 } }])), 50);
try {
  const outcomes = await Promise.all(["user:secret@127.0.0.1/ROOF", "user:wrong@127.0.0.1/ROOF", "127.0.0.1/ATTIC"].map(
    async (place) => {
      await using receiver = startReceiver({ kind: "stream", source: `ntrip://${place}` });
      await receiver.until(() => receiver.observations.length >= 3 || /caster/.test(receiver.states.at(-1)));
      return receiver.observations[0]?.signal ?? receiver.states.at(-1);
    },
  ));
  console.log(JSON.stringify(outcomes));
} finally {
  clearInterval(feeding);
  caster.kill("SIGKILL");
}
Deno.exit();
