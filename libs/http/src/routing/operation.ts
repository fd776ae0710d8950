import type { Readable } from 'node:stream';
import { applyDecorators, HttpCode, SetMetadata } from '@nestjs/common';
import { RouteConfig } from '@nestjs/platform-fastify';
import type { z } from 'zod';
import type { RoleRule } from '#libs/access';
import type { ErrorCode } from '#libs/contracts';
import type { Sender } from '../callers/senders.js';

/** The metadata key under which `Operation` leaves a route's contract. */
export const OPERATION = Symbol('operation');

/** How the steps in `request-steps.ts` treat a route. The fields of `RoleRule` are for management. */
export interface RoutePolicy extends RoleRule {
  /** For a management route whose body can ask for more than `role` admits. */
  ruleForBody?: (body: unknown) => RoleRule & { what: string };
  /** OAuth client libraries call it, and they send forms, with the key in HTTP Basic or the form. */
  isOAuth?: boolean;
  /** Who calls a frontend route, and so which tokens it takes. The default is `anonymous`. */
  sender?: Sender;
  /** The label in `keyloom_ceremonies_total`, for a route that finishes a ceremony. */
  ceremony?: 'registration' | 'login' | 'step_up' | 'code';
}

/** All that is declared of a route. The API documents and the console's rules are built from it. */
export interface OperationSpec<Answer = unknown> extends RoutePolicy {
  /** The `operationId`. Generated clients use it as a name, so it never changes. */
  id: string;
  summary: string;
  /** By default 200 with an answer, and 204 without. */
  status?: 200 | 201 | 202;
  answer?: z.ZodType<Answer>;
  /** Its own error codes. Those that any route can give are added to the document. */
  errors?: ErrorCode[];
  /** For a route that reads its body without `ValidBody`. */
  body?: z.ZodType;
}

declare module 'fastify' {
  interface FastifyContextConfig {
    policy?: RoutePolicy;
  }
}

type HandlerDecorator<Answer> = <
  Handler extends (...args: never[]) => Answer | Promise<Answer | Readable>,
>(
  target: object,
  name: string,
  descriptor: TypedPropertyDescriptor<Handler>,
) => void;

/** Declares a route's contract and policy. The handler must return the type of `answer`, or stream it. */
export function Operation<Answer = void>(spec: OperationSpec<Answer>): HandlerDecorator<Answer> {
  return applyDecorators(
    SetMetadata(OPERATION, spec),
    HttpCode(statusOf(spec)),
    RouteConfig({ policy: spec }),
  );
}

/** The status of a route's success. */
export function statusOf({ status, answer }: OperationSpec): number {
  return status ?? (answer ? 200 : 204);
}
