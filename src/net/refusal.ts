/** Why a link is closed: the WebSocket close code that says so, and what the station at the other end should log. */
const REFUSALS = {
  unknown_key: [4001, "it does not know this station's key; add this station's [[peer]] lines to its config"],
  wrong_station: [4002, "another station answers at this address; check the peer's url and key"],
  wrong_version: [4003, "it speaks another version of the protocol; upgrade the older station"],
  bad_signature: [4004, "it could not verify what it was sent; something on the path may be altering the traffic"],
  malformed: [4005, "it could not read a message"],
  oversized: [1009, "it was sent too large a message"],
  flood: [4006, "it was sent too many messages"],
  duplicate: [4007, "it already has a link with this station"],
  timeout: [4008, "it waited too long for this station"],
  overloaded: [4009, "it has as many links as it allows"],
  stopping: [1001, "it is stopping"],
} as const;

export type RefusalKind = keyof typeof REFUSALS;

/** This station ends a link. The message is for its own log; the peer is told only the kind. */
export class Refusal extends Error {
  override readonly name = "Refusal";

  constructor(readonly kind: RefusalKind, message: string) {
    super(message);
  }

  get closeCode(): number {
    return REFUSALS[this.kind][0];
  }
}

/** The other end closed the link, or the connection broke. */
export class LinkLost extends Error {
  override readonly name = "LinkLost";

  constructor(closeCode: number) {
    const explanation = Object.values(REFUSALS).find(([code]) => code === closeCode)?.[1];
    super(explanation ?? "the connection was lost");
  }
}
