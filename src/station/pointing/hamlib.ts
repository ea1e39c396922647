/** A client of hamlib's rotctld and rigctld, which take a command a line over TCP. */
import { once } from "node:events";
import { connect, type Socket } from "node:net";
import { messageOf } from "../../base/input_error.ts";
import type { Address } from "../config_values.ts";

const ANSWER_TIMEOUT_S = 5;
const MAX_ANSWER_CHARS = 16_384;
/** With "+" before a command, every answer ends in this line. */
const LAST_LINE = /(?:^|\n)RPRT (-?\d+)\n$/;
/** From hamlib's rig.h. */
const FAILURES: Readonly<Record<string, string>> = {
  "-1": "a value is out of its range",
  "-4": "it cannot do that",
  "-5": "the device does not answer",
  "-6": "the device cannot be reached",
  "-9": "the device refused",
  "-11": "it cannot do that",
};

/** It connects when it is first used, and again after any failure. One command runs at a time. */
export class HamlibLink implements Disposable {
  #socket?: Socket;

  constructor(private readonly address: Address) {}

  /** Resolves to the text of the answer. */
  async send(command: string): Promise<string> {
    const signal = AbortSignal.timeout(ANSWER_TIMEOUT_S * 1000);
    let answer: string;
    try {
      if (!this.#socket || this.#socket.destroyed) {
        // An error between commands destroys the socket, and the next command connects again.
        this.#socket = connect(this.address.port, this.address.hostname).setEncoding("utf8").on("error", () => {});
        await once(this.#socket, "connect", { signal });
      }
      answer = await exchange(this.#socket, `+${command}\n`, signal);
    } catch (error) {
      this[Symbol.dispose]();
      throw new Error(signal.aborted ? `no answer in ${ANSWER_TIMEOUT_S} s` : messageOf(error));
    }
    const code = LAST_LINE.exec(answer)![1]!;
    // The command is not quoted: it changes at each step, and a fault that lasts has to read the same.
    if (code !== "0") throw new Error(FAILURES[code] ?? `hamlib's error ${code}`);
    return answer;
  }

  [Symbol.dispose](): void {
    this.#socket?.destroy();
    this.#socket = undefined;
  }
}

function exchange(socket: Socket, line: string, signal: AbortSignal): Promise<string> {
  const { promise, resolve, reject } = Promise.withResolvers<string>();
  let answer = "";
  const take = (text: string): void => {
    answer += text;
    if (LAST_LINE.test(answer)) resolve(answer);
    else if (answer.length > MAX_ANSWER_CHARS) reject(new Error("this is not hamlib; check the port"));
  };
  const giveUp = (): void => reject(new Error("the connection was lost"));
  signal.addEventListener("abort", giveUp);
  socket.on("data", take).on("close", giveUp).write(line);
  return promise.finally(() => socket.off("data", take).off("close", giveUp));
}
