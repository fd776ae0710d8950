import { createParamDecorator, type ExecutionContext } from '@nestjs/common';
import type { FastifyRequest } from 'fastify';
import { ApiError, isId } from '#libs/contracts';
import type { EventStore, StreamKey } from '#libs/event-store';
import { type User, userStream } from '#libs/streams';
import { type DtoClass, readDto } from '#libs/validation';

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
    if (part === undefined) throw new Error('a route reads what its `@Operation` does not provide');
    return part;
  })(data);
}

/** Injects the app that the path names. */
export const CurrentApp = (): ParameterDecorator => fromRequest(({ state }) => state.app);

/** Injects the live session of a route whose `sender` needs one. */
export const CurrentCaller = (): ParameterDecorator => fromRequest(({ state }) => state.caller);

/** Injects the client's address and user agent. */
export const CurrentClient = (): ParameterDecorator => fromRequest(({ state }) => state.client);

/** Management refuses unknown fields: a mistyped filter would otherwise answer with everything. */
function validated(dto: DtoPart): ParameterDecorator {
  return fromRequest(
    (request) =>
      readDto(dto.type, request[dto.part], request.state.isManagement ? 'refuse' : 'ignore'),
    dto,
  );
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
