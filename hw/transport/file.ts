import { constants, fstatSync, readSync, statSync } from "node:fs";
import { PolledDescriptor } from "./descriptor.ts";
import { READ_BUFFER_BYTES, type Transport } from "./transport.ts";

const OPEN_FAILURES = { ENOENT: "no such file", EACCES: "permission denied; let this user read the file" };

/**
 * A named pipe, or a file that is read from its start and then followed as it grows. Reopening the same file goes on
 * where reading stopped; one that was replaced or cut back is read from its start.
 */
export function fileTransport(path: string): Transport {
  const buffer = new Uint8Array(READ_BUFFER_BYTES);
  let place = { inode: -1, offset: 0 };

  const isReplaced = (): boolean => {
    const { ino, size } = statSync(path);
    return ino !== place.inode || size < place.offset;
  };
  const follow = (fd: number): number => {
    const length = readSync(fd, buffer, 0, buffer.length, place.offset);
    place.offset += length;
    if (length > 0 || !isReplaced()) return length;
    place = { inode: -1, offset: 0 };
    throw new Error("the file was replaced or cut back");
  };

  return {
    label: `file:${path}`,
    // deno-lint-ignore require-await -- a failure to open has to be a rejection
    async open() {
      const file = new PolledDescriptor(path, constants.O_RDONLY, OPEN_FAILURES);
      const stats = fstatSync(file.fd);
      if (stats.ino !== place.inode || stats.size < place.offset) place = { inode: stats.ino, offset: 0 };
      const readOnce = stats.isFile() ? follow : (fd: number) => readSync(fd, buffer);
      return {
        resumes: place.offset > 0,
        read: async () => buffer.subarray(0, await file.poll(readOnce)),
        close: () => file.close(),
      };
    },
  };
}
