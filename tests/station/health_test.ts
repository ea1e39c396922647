import assert from "node:assert/strict";
import { assessHealth } from "../../src/station/web/health.ts";
import {
  madeUpSolution,
  peerStatus,
  receiverStatus,
  signalStatus,
  snapshotWith,
  unresolved,
} from "../support/station_snapshot.ts";

const never = { observations: 0, observationAgeS: undefined };

function withOwnFault(solution) {
  solution.orbit.stationFaults = [{ station: "Delft", kind: "position", positionOffsetM: [3000, 0, 4000] }];
  return { signals: [signalStatus(solution)] };
}

const CASES = [
  ["fresh data", {}, "healthy", /arrived 12 s ago/],
  ["data just within the limit", { receivers: [receiverStatus({ observationAgeS: 600 })] }, "healthy"],
  ["no data yet", { uptimeS: 5, receivers: [receiverStatus(never)] }, "starting", /first observation/],
  ["no data ever", { uptimeS: 601, receivers: [receiverStatus(never)] }, "failing", /for 10 min/],
  [
    "a receiver that claims to be receiving, while only peers deliver",
    { receivers: [receiverStatus({ observationAgeS: 7200 })] },
    "failing",
    /ttyACM0 has given no observation for 2 h/,
  ],
  [
    "a replay that ended long ago",
    { receivers: [receiverStatus({ state: "finished", observationAgeS: 7200 })] },
    "failing",
    /reached its end/,
  ],
  [
    "one of two receivers failing",
    {
      receivers: [receiverStatus(), receiverStatus({ label: "tcp:a:1", state: "failing", detail: "tcp:a:1: refused" })],
    },
    "degraded",
    /Receiver tcp:a:1 is failing: refused$/,
  ],
  ["a hub whose peers deliver", { receivers: [] }, "healthy", /from a peer/],
  ["a hub whose peers do not", { receivers: [], peers: [peerStatus("A", { observationAgeS: 900 })] }, "failing"],
  [
    "a lost peer",
    { peers: [peerStatus("A", { state: "disconnected", detail: "why" })] },
    "degraded",
    /A is not connected: why/,
  ],
  [
    "a peer gone quiet",
    { peers: [peerStatus("A", { observationAgeS: 900 })] },
    "degraded",
    /no new observation for 15 min/,
  ],
  ["a peer without a receiver", { peers: [peerStatus("A", never)] }, "healthy"],
  ["a relayed station gone quiet", { peers: [peerStatus("A", { state: "relayed", observationAgeS: 900 })] }, "healthy"],
  ["data without a position", { stations: new Map() }, "degraded", /no position is known/],
  ["a hub without a position", { stations: new Map(), receivers: [] }, "healthy"],
  ["a full disk", { store: { problem: "the disk is full" } }, "failing", /the disk is full/],
  [
    "a peer with another orbit",
    { signals: [signalStatus(madeUpSolution("G05"), { peerResults: [{ station: "A", disagrees: true }] })] },
    "degraded",
    /another orbit for G05/,
  ],
  ["wrong coordinates here", withOwnFault(madeUpSolution("G05")), "degraded", /G05: its coordinates are off by 5 km/],
  ["a misfit with a mere guess", withOwnFault(unresolved(madeUpSolution("G05"))), "healthy"],
];

for (const [situation, changes, expected, words] of CASES) {
  Deno.test(`health: ${situation} is ${expected}`, () => {
    const { state, summary, problems } = assessHealth(snapshotWith(changes));
    assert.equal(state, expected);
    if (words) assert.match([summary, ...problems].join("\n"), words);
  });
}

Deno.test("a peer with a wrong position is named to its neighbours, with the cure", () => {
  const solution = madeUpSolution("X");
  solution.orbit.stationFaults = [{ station: "Hill", kind: "position", positionOffsetM: [3000, 0, 4000] }];
  const problems = (peers) => assessHealth(snapshotWith({ signals: [signalStatus(solution)], peers })).problems.join();
  assert.match(
    problems([{ ...snapshotWith({}).peers[0], name: "Hill" }]),
    /Peer Hill does not fit .* by 5 km.*position in \[station\] there/,
  );
  assert.equal(problems([]), "");
});
