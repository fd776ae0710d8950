import { applyDecorators, type Type } from '@nestjs/common';
import { PATH_METADATA, ROUTE_ARGS_METADATA } from '@nestjs/common/constants.js';
import {
  ApiBody,
  ApiExcludeEndpoint,
  ApiExtension,
  ApiOperation,
  ApiQuery,
  ApiResponse,
  ApiSecurity,
  ApiTags,
} from '@nestjs/swagger';
import { z } from 'zod';
import { withDefaults } from '#libs/access';
import {
  ERROR_CAUSES,
  ERROR_CODES,
  type ErrorBody,
  type ErrorCode,
  httpStatusOf,
} from '#libs/contracts';
import {
  type DtoPart,
  isApiPath,
  isManagementPath,
  named,
  OPERATION,
  PAGES_BASE,
  type OperationSpec,
  ruleOfSender,
  statusOf,
} from '#libs/http';
import { convertSchema } from './convert-schema.js';
import { describeDto } from './describe-dto.js';

const EVERY_ROUTE: ErrorCode[] = [
  'bad_request',
  'not_found',
  'payload_too_large',
  'internal',
  'unavailable',
];
const MANAGEMENT: ErrorCode[] = ['invalid_request', 'unauthorized', 'insufficient_scope'];
const FRONTEND: ErrorCode[] = ['rate_limited'];

/** A token that travels in the body has no scheme. */
const SECURITY_SCHEMES: Partial<Record<string, string>> = {
  accessToken: 'accessToken',
  refreshToken: 'refreshToken',
  codeTicket: 'verificationToken',
};

const ErrorAnswer: z.ZodType<ErrorBody> = named('Error', {
  code: z.enum(ERROR_CODES),
  message: z.string(),
  type: z.string(),
  status: z.string(),
  request_id: z.string(),
  details: z.array(named('FieldProblem', { field: z.string(), message: z.string() })).optional(),
  cause: z.enum(ERROR_CAUSES).optional(),
  retry_at: z.int().optional().describe('With `passkey_too_new`, in Unix seconds.'),
});

function metadataOf<Value>(
  key: string | symbol,
  target: object,
  property?: string,
): Value | undefined {
  return Reflect.getMetadata(key, target, property as string) as Value | undefined;
}

/**
 * Applies the decorators of `@nestjs/swagger` to a handler, from its `@Operation` and its DTOs. That
 * is done here and not in the services, so that they do not load the library.
 */
export function describeOperation(service: string, controller: Type, name: string): void {
  const prototype = controller.prototype as object;
  const descriptor = Object.getOwnPropertyDescriptor(prototype, name) ?? {};
  const handler = descriptor.value as object;
  const firstPathOf = (target: object): string | undefined =>
    [metadataOf<string | string[]>(PATH_METADATA, target)].flat()[0];
  if (name === 'constructor' || firstPathOf(handler) === undefined) return;

  const base = firstPathOf(controller) ?? '';
  if (!isApiPath(base) || base === PAGES_BASE)
    return ApiExcludeEndpoint()(prototype, name, descriptor) as void;
  const spec = metadataOf<OperationSpec>(OPERATION, handler);
  if (!spec) throw new Error(`${controller.name}.${name} needs @Operation`);

  const isManagement = isManagementPath(base);
  const {
    tokens: [token],
    needsLiveSession,
  } = ruleOfSender(spec.sender);
  const security = isManagement ? 'managementKey' : token && SECURITY_SCHEMES[token];
  const codes = new Set<ErrorCode>([
    ...(spec.errors ?? []),
    ...EVERY_ROUTE,
    ...(isManagement ? MANAGEMENT : FRONTEND),
    ...(needsLiveSession ? ['unauthorized' as const] : []),
  ]);

  applyDecorators(
    ApiOperation({ operationId: spec.id, summary: spec.summary }),
    ApiTags(`${isManagement ? 'Management' : 'Frontend'}: ${service}`),
    ...(security ? [ApiSecurity(security)] : []),
    ...(isManagement ? [ApiExtension('x-access', withDefaults(spec))] : []),
    ...describeRequest(controller, name, spec),
    ApiResponse({ status: statusOf(spec), description: 'Success', standardSchema: spec.answer }),
    ...describeErrors([...codes]),
  )(prototype, name, descriptor);
}

function describeRequest(
  controller: Type,
  name: string,
  { body }: OperationSpec,
): MethodDecorator[] {
  const parameters = metadataOf<Record<string, { data?: unknown }>>(
    ROUTE_ARGS_METADATA,
    controller,
    name,
  );
  const dtos = Object.values(parameters ?? {}).flatMap(({ data }) =>
    typeof data === 'object' ? (data as DtoPart) : [],
  );
  return [
    ...(body ? [ApiBody({ schema: convertSchema(body).schema })] : []),
    ...dtos.map(({ part, type }) =>
      part === 'body'
        ? ApiBody({ type: describeDto(type), required: false })
        : ApiQuery({ type: describeDto(type) }),
    ),
  ];
}

function describeErrors(codes: ErrorCode[]): MethodDecorator[] {
  const responses = [...Map.groupBy(codes, httpStatusOf)].map(([status, group]) =>
    ApiResponse({
      status,
      description: group.map((code) => `\`${code}\``).join(', '),
      standardSchema: ErrorAnswer,
    }),
  );
  return [...responses, ApiExtension('x-error-codes', codes)];
}
