// Needs redis-server on the path, and the built command.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { createServer } from "node:net";
import { tmpdir } from "node:os";
import { fileURLToPath } from "node:url";

export const MAIN = fileURLToPath(new URL("../../../apps/cli/dist/main.js", import.meta.url));
const children = [];

export function killAll() {
  for (const child of children.splice(0)) child.kill("SIGKILL");
}

export async function freePort() {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address();
  await new Promise((resolve) => server.close(resolve));
  return port;
}

/** Resolves with the process and its output, once that matches `ready`. */
export function start(command, args, ready) {
  const child = spawn(command, args, { cwd: tmpdir() });
  children.push(child);
  return new Promise((resolve, reject) => {
    let output = "";
    const read = (chunk) => {
      output += chunk;
      if (ready.test(output)) resolve({ child, output });
    };
    child.stdout.on("data", read);
    child.stderr.on("data", read);
    child.on("error", reject).on("close", () => reject(new Error(`${command} ended early: ${output}`)));
  });
}

/** A server of the test's own, on loopback. */
export async function startRedis(flags = [], port = undefined) {
  const own = port ?? (await freePort());
  const args = ["--bind", "127.0.0.1", "--port", String(own), "--save", "", ...flags];
  const { child } = await start("redis-server", args, /Ready to accept/);
  return { child, port: own, url: `redis://127.0.0.1:${own}` };
}
