/** A real HTTP server on loopback that takes events. `answer` gives the status, or a promise that may never settle. */
export function startWebhook() {
  const hook = { events: [], calls: 0, answer: () => 200 };
  let server, port = 0, closing;
  hook.up = () => {
    closing = Promise.withResolvers();
    server = Deno.serve({ hostname: "127.0.0.1", port, onListen() {} }, async (request) => {
      const event = await request.json();
      hook.calls++;
      const status = await Promise.race([hook.answer(request), closing.promise]);
      if (status === 200) hook.events.push(event);
      return new Response(null, { status });
    });
    port = server.addr.port;
    hook.url = `http://127.0.0.1:${port}/secret-path`;
  };
  hook.down = async () => {
    closing.resolve(503);
    await server?.shutdown();
    server = undefined;
  };
  hook[Symbol.asyncDispose] = hook.down;
  hook.up();
  return hook;
}
