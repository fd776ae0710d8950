import { applyDecorators, HttpCode, SetMetadata } from '@nestjs/common';
import { RouteConfig } from '@nestjs/platform-fastify';
import type { FastifyRequest } from 'fastify';
import type { z } from 'zod';
import type { ErrorCode } from '#libs/contracts';

/** The metadata key under which `Operation` leaves a route's contract. */
export const OPERATION = Symbol('operation');

/** A route's contract. The OpenAPI document is built from it and from the route's DTOs. */
export interface OperationSpec<Answer = unknown> {
  /** The `operationId`. Generated clients use it as a name, so it never changes. */
  id: string;
  summary: string;
  /** By default 200 with an answer, and 204 without. */
  status?: 200 | 201 | 202;
  answer?: z.ZodType<Answer>;
  /** Its own error codes. Those that any route can give are added to the document. */
  errors?: ErrorCode[];
  /** For a frontend route that checks a token itself, without `SessionGuard`. */
  security?: 'accessToken' | 'refreshToken' | 'verificationToken';
  /** For a route that reads its body without `ValidBody`. */
  body?: z.ZodType;
  /** For a busy route that takes `AppToRead`, and checks its app's settings along with its other reads. */
  readsAppLate?: boolean;
}

type HandlerDecorator<Answer> = <Handler extends (...args: never[]) => Answer | Promise<Answer>>(
  target: object,
  name: string,
  descriptor: TypedPropertyDescriptor<Handler>,
) => void;

/** Declares a route's contract and sets its status. The handler must return the type of `answer`. */
export function Operation<Answer = void>(spec: OperationSpec<Answer>): HandlerDecorator<Answer> {
  return applyDecorators(
    SetMetadata(OPERATION, spec),
    HttpCode(statusOf(spec)),
    RouteConfig({ operation: spec.id, readsAppLate: spec.readsAppLate }),
  );
}

/** The `id` of the operation that a request has matched. Empty for a route without one. */
export function operationOf(request: FastifyRequest): string {
  return (request.routeOptions.config as { operation?: string }).operation ?? '';
}

/** Whether the route that a request has matched checks its app's settings itself. */
export function readsAppLate(request: FastifyRequest): boolean {
  return (request.routeOptions.config as { readsAppLate?: boolean }).readsAppLate === true;
}

/** The status of a route's success. */
export function statusOf({ status, answer }: OperationSpec): number {
  return status ?? (answer ? 200 : 204);
}
