import type { FastifyReply, FastifyRequest } from 'fastify';
import { Counter, Histogram } from 'prom-client';
import { logger, startSpan, workContext } from '#libs/telemetry';
import { isApiPath } from '../routing/routes.js';

const durations = new Histogram({
  name: 'keyloom_http_request_duration_seconds',
  help: 'How long API requests take.',
  labelNames: ['method', 'route', 'status'],
  buckets: [0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10],
});

const ceremonies = new Counter({
  name: 'keyloom_ceremonies_total',
  help: 'Finished ceremonies: succeeded, refused (4xx) or failed (5xx).',
  labelNames: ['ceremony', 'outcome'],
});

/** Runs `serve` in an API request's span, so that its log lines and events name the request. */
export function observe({ id, method, headers, state }: FastifyRequest, serve: () => void): void {
  if (!isApiPath(state.route)) return serve();
  const attributes = { 'http.request.method': method, 'http.route': state.route };
  const parent = headers.traceparent?.toString();
  state.span = startSpan(`${method} ${state.route}`, { kind: 'SERVER', parent, attributes });
  workContext.run({ requestId: id, traceparent: state.span.traceparent }, serve);
}

/** Ends the span, and writes the metrics and the log line. They name the route, never the URL. */
export function record({ method, state }: FastifyRequest, reply: FastifyReply): void {
  const { span, route, policy } = state;
  if (!span) return;
  const { statusCode: status, elapsedTime } = reply;
  span.end(status >= 500, { 'http.response.status_code': status });
  durations.observe({ method, route, status }, elapsedTime / 1000);
  const outcome = status < 400 ? 'succeeded' : status < 500 ? 'refused' : 'failed';
  if (policy.ceremony) ceremonies.inc({ ceremony: policy.ceremony, outcome });

  // An anonymous caller's refusals are only counted, so that a flood cannot fill the log.
  const isAnonymousRefusal = status >= 400 && !state.caller && !state.manager;
  const line = { app_id: state.app?.id, method, route, status, ms: Math.round(elapsedTime) };
  logger[isAnonymousRefusal ? 'debug' : 'info'](line, 'request');
}
