import { once } from 'node:events';
import { type AddressInfo, createServer } from 'node:net';
import { messageOf, StartupError } from './startup-error.js';

export function explainListenError(
  error: unknown,
  setting: string,
  host: string,
  port: number,
): StartupError {
  return (error as NodeJS.ErrnoException).code === 'EADDRINUSE'
    ? new StartupError(`port ${port} is taken; stop what is using it, or set ${setting}`)
    : new StartupError(`cannot listen on ${host}:${port} (HOST, ${setting}): ${messageOf(error)}`);
}

async function listenBriefly(host: string, port: number): Promise<number> {
  const server = createServer().listen(port, host);
  await once(server, 'listening');
  const address = server.address() as AddressInfo;
  await once(server.close(), 'close');
  return address.port;
}

export function findFreePort(): Promise<number> {
  return listenBriefly('127.0.0.1', 0);
}

/** Fails early, before slower things are started. */
export async function requireFreePort(setting: string, host: string, port: number): Promise<void> {
  await listenBriefly(host, port).catch((error: unknown) => {
    throw explainListenError(error, setting, host, port);
  });
}
