import { isIP } from 'node:net';
import { createParamDecorator, type ExecutionContext } from '@nestjs/common';
import type { FastifyRequest } from 'fastify';
import { ApiError, isId } from '#libs/contracts';
import type { EventStore, StreamKey } from '#libs/event-store';
import { type App, type ClientDetails, type User, userStream } from '#libs/streams';
import { type DtoClass, readDto } from '#libs/validation';
import { isManagementPath } from './routes.js';

const MAX_USER_AGENT_LENGTH = 512;

declare module 'fastify' {
  interface FastifyRequest {
    /** Kept, because Fastify parses the proxies' addresses at every use of `ip`. */
    client?: ClientDetails;
  }
}

/** A DTO, and the part of the request that fills it. */
export interface DtoPart {
  part: 'body' | 'query';
  type: DtoClass;
}

/** `data` is left in the route's metadata, where the OpenAPI document finds it. */
function fromRequest(
  read: (request: FastifyRequest) => unknown,
  data?: DtoPart,
): ParameterDecorator {
  return createParamDecorator((_data: unknown, context: ExecutionContext) => {
    const part = read(context.switchToHttp().getRequest<FastifyRequest>());
    if (part === undefined) throw new Error('a route reads what its guards did not provide');
    return part;
  })(data);
}

/** Injects the app that the path names. */
export const CurrentApp = (): ParameterDecorator =>
  fromRequest((request) => (request.checkApp ? undefined : request.app));

/** An app whose settings are read late, together with whatever else the route asks for in that turn. */
export interface LateApp {
  /** Its settings may be out of date, so no decision may rest on them. */
  unchecked: App;
  read: () => Promise<App>;
}

/** For the routes whose `Operation` has `readsAppLate`. `CurrentApp` refuses to serve those. */
export const AppToRead = (): ParameterDecorator =>
  fromRequest((request): LateApp | undefined => {
    const { app } = request;
    return (
      app && {
        unchecked: app,
        read: async () => (await request.checkApp?.()) ?? request.app ?? app,
      }
    );
  });

/** Injects the session that `SessionGuard` has admitted. */
export const CurrentCaller = (): ParameterDecorator => fromRequest((request) => request.caller);

/** Injects the client's address and user agent. */
export const CurrentClient = (): ParameterDecorator => fromRequest(clientOf);

/** The client's address, as `TRUSTED_PROXIES` reveals it, and its user agent. */
export function clientOf(request: FastifyRequest): ClientDetails {
  return (request.client ??= readClient(request));
}

function readClient({ ip, socket, headers }: FastifyRequest): ClientDetails {
  const address = isIP(ip) ? ip : (socket.remoteAddress ?? '');
  return {
    ip: address.replace(/^::ffff:(?=\d+\.)/, ''),
    user_agent: headers['user-agent']?.slice(0, MAX_USER_AGENT_LENGTH) ?? '',
  };
}

/** Management refuses unknown fields: a mistyped filter would otherwise answer with everything. */
function validated(dto: DtoPart): ParameterDecorator {
  return fromRequest((request) => {
    const isManagement = isManagementPath(request.routeOptions.url ?? '');
    return readDto(dto.type, request[dto.part], isManagement ? 'refuse' : 'ignore');
  }, dto);
}

/** Injects the body as a validated DTO. */
export const ValidBody = (type: DtoClass): ParameterDecorator => validated({ part: 'body', type });

/** Injects the query as a validated DTO. */
export const ValidQuery = (type: DtoClass): ParameterDecorator =>
  validated({ part: 'query', type });

/** The stream key of the user that the path names. */
export function UserKey(): ParameterDecorator {
  return fromRequest(({ params }) => {
    const { appId, userId } = params as { appId: string; userId: string };
    if (isId('usr', userId)) return { appId, id: userId };
    throw new ApiError('not_found', 'There is no such user.');
  });
}

/** Throws a 404 for a user who does not exist or has been deleted. */
export function requireUser(user: User | null): User {
  if (!user || user.deleted) throw new ApiError('not_found', 'There is no such user.');
  return user;
}

/** Loads a user from the log, or throws a 404. */
export async function loadUser(store: EventStore, key: StreamKey): Promise<User> {
  return requireUser(await store.load(userStream, key));
}
