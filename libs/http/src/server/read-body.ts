import type { FastifyRequest } from 'fastify';
import { ApiError, LIMITS } from '#libs/contracts';

const DEADLINE_SECONDS = 10;

const TOO_LARGE = new ApiError('payload_too_large', `The body is over ${LIMITS.bodyBytes} bytes.`);
const TOO_SLOW = new ApiError(
  'bad_request',
  `The body came too slowly: it must arrive within ${DEADLINE_SECONDS} seconds.`,
);
const INCOMPLETE = new ApiError('bad_request', 'The connection closed before the body ended.');

/** Reads a body within its size limit and deadline, and charges its bytes as they arrive. */
export function readBody({ raw, headers, state: { slot } }: FastifyRequest): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    if (Number(headers['content-length']) > LIMITS.bodyBytes) return reject(TOO_LARGE);
    if (raw.destroyed) return reject(INCOMPLETE);
    const chunks: Buffer[] = [];
    let size = 0;

    const onData = (chunk: Buffer): void => {
      size += chunk.length;
      if (size > LIMITS.bodyBytes) return finish(TOO_LARGE);
      chunks.push(chunk);
      slot?.addBytes(chunk.length);
    };
    const onClose = (): void => finish(INCOMPLETE);
    const finish = (error?: ApiError): void => {
      clearTimeout(deadline);
      raw.off('data', onData).off('end', finish).off('close', onClose);
      if (slot) slot.cancelUpload = undefined;
      if (error) reject(error);
      else resolve(Buffer.concat(chunks, size));
    };

    const deadline = setTimeout(finish, DEADLINE_SECONDS * 1000, TOO_SLOW);
    if (slot) slot.cancelUpload = finish;
    raw.on('data', onData).on('end', finish).on('close', onClose);
  });
}
