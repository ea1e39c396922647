/** As a shell reports a process that a signal ended. */
const EXIT_STATUS_OF_SIGNAL = { SIGHUP: 129, SIGINT: 130, SIGTERM: 143 } as const;

/** For a command with children to stop: from now on Ctrl-C and its like do not end it, but give its exit status here. */
export function awaitInterruption(): Promise<number> {
  return new Promise((resolve) => {
    for (const [name, status] of Object.entries(EXIT_STATUS_OF_SIGNAL)) {
      Deno.addSignalListener(name as Deno.Signal, () => resolve(status));
    }
  });
}
