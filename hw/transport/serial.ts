import { constants, readSync, writeSync } from "node:fs";
import { messageOf } from "../../src/base/input_error.ts";
import { PolledDescriptor } from "./descriptor.ts";
import { lockPort, refuseOtherOpeners } from "./exclusive.ts";
import { type Connection, READ_BUFFER_BYTES, type Transport } from "./transport.ts";

const OPEN_FAILURES = {
  ENOENT: "no such device; plug it in, and name it under /dev/serial/by-id, where its name never changes",
  EACCES: "permission denied; add this user to the group that owns the device (usually dialout)",
  EBUSY: "another program holds the device; stop it (often gpsd, ModemManager or another station)",
};

/** 8 data bits, no parity, 1 stop bit, no flow control, and no byte changed or echoed. */
const LINE_SETTINGS = "raw -echo -iexten cs8 -parenb -cstopb -crtscts clocal cread min 1 time 0".split(" ");
const STTY_TIMEOUT_MS = 10_000;

/** A serial port. The path is resolved afresh at every opening, so a link may come to point at another device. */
export function serialTransport(path: string, baud: number): Transport {
  return {
    label: `serial:${path}`,
    async open() {
      // Opened first, because a port that nobody holds may forget its settings.
      const device = new PolledDescriptor(path, constants.O_RDWR, OPEN_FAILURES);
      if (!lockPort(device.fd)) {
        await device.close();
        throw new Error(`cannot open: ${OPEN_FAILURES.EBUSY}`);
      }
      try {
        await setLine(path, baud);
        refuseOtherOpeners(device.fd);
      } catch (error) {
        await device.close();
        throw new Error(`cannot set the line to ${baud} baud with stty: ${messageOf(error)}`, { cause: error });
      }
      return serialConnection(device);
    },
  };
}

async function setLine(path: string, baud: number): Promise<void> {
  const args = [Deno.build.os === "linux" ? "-F" : "-f", path, String(baud), ...LINE_SETTINGS];
  const signal = AbortSignal.timeout(STTY_TIMEOUT_MS);
  const { success, stderr } = await new Deno.Command("stty", { args, stdin: "null", signal }).output();
  if (!success) throw new Error(new TextDecoder().decode(stderr).split("\n")[0] || "the device does not answer");
}

function serialConnection(device: PolledDescriptor): Connection {
  const buffer = new Uint8Array(READ_BUFFER_BYTES);
  const readOnce = (fd: number): number => {
    const length = readSync(fd, buffer);
    if (length === 0) throw new Error("it hung up");
    return length;
  };
  const lost = (error: unknown): never => {
    throw new Error(`the device is gone (${messageOf(error)}); check its cable and power`, { cause: error });
  };
  return {
    read: async () => buffer.subarray(0, await device.poll(readOnce).catch(lost)),
    async write(bytes) {
      while (bytes.length > 0) bytes = bytes.subarray(await device.poll((fd) => writeSync(fd, bytes)).catch(lost));
    },
    close: () => device.close(),
  };
}
