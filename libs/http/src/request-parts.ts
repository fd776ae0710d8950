import { isIP } from 'node:net';
import { createParamDecorator, type ExecutionContext } from '@nestjs/common';
import type { FastifyRequest } from 'fastify';
import { ApiError, isId } from '#libs/contracts';
import type { EventStore, StreamKey } from '#libs/event-store';
import { type ClientDetails, type User, userStream } from '#libs/streams';
import { type DtoClass, readDto } from '#libs/validation';
import { isManagementPath } from './routes.js';

const MAX_USER_AGENT_LENGTH = 512;

function fromRequest(read: (request: FastifyRequest) => unknown): ParameterDecorator {
  return createParamDecorator((_data: unknown, context: ExecutionContext) => {
    const part = read(context.switchToHttp().getRequest<FastifyRequest>());
    if (part === undefined) throw new Error('a route reads what its guards did not provide');
    return part;
  })();
}

export const CurrentApp = (): ParameterDecorator => fromRequest((request) => request.app);

export const CurrentCaller = (): ParameterDecorator => fromRequest((request) => request.caller);

export const CurrentClient = (): ParameterDecorator => fromRequest(clientOf);

export function clientOf(request: FastifyRequest): ClientDetails {
  const address = isIP(request.ip) ? request.ip : (request.socket.remoteAddress ?? '');
  return {
    ip: address.replace(/^::ffff:(?=\d+\.)/, ''),
    user_agent: request.headers['user-agent']?.slice(0, MAX_USER_AGENT_LENGTH) ?? '',
  };
}

/** A management body refuses unknown fields; a frontend body ignores them. */
export function ValidBody(type: DtoClass): ParameterDecorator {
  return fromRequest(({ body, routeOptions }) =>
    readDto(type, body, isManagementPath(routeOptions.url ?? '') ? 'refuse' : 'ignore'),
  );
}

/** A mistyped filter on a management list would otherwise answer with everything. */
export function ValidQuery(type: DtoClass): ParameterDecorator {
  return fromRequest(({ query, routeOptions }) =>
    readDto(type, query, isManagementPath(routeOptions.url ?? '') ? 'refuse' : 'ignore'),
  );
}

/** The stream key of the user that the path names. */
export function UserKey(): ParameterDecorator {
  return fromRequest(({ params }) => {
    const { appId, userId } = params as { appId: string; userId: string };
    if (isId('usr', userId)) return { appId, id: userId };
    throw new ApiError('not_found', 'There is no such user.');
  });
}

export function requireUser(user: User | null): User {
  if (!user || user.deleted) throw new ApiError('not_found', 'There is no such user.');
  return user;
}

export async function loadUser(store: EventStore, key: StreamKey): Promise<User> {
  return requireUser(await store.load(userStream, key));
}
