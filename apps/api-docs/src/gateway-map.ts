import type { Type } from '@nestjs/common';
import { PATH_METADATA } from '@nestjs/common/constants.js';
import { APP_ROOT } from '#libs/http';
import type { ServiceDefinition } from '#libs/service-host';
import { controllersOf } from './controllers-of.js';

const ANY_SEGMENT = '/[^/]+';
// The host name can name the app instead.
const OPTIONAL_APP = '(/apps/[^/]+)?';

interface Route {
  service: string;
  /** A regular expression for each segment of its path. */
  segments: string[];
}

/** The entries of an nginx `map` from a path to the service that has a route for it. */
export function gatewayMap(services: ServiceDefinition[]): string[] {
  const routes = services.flatMap(({ name, module }) =>
    controllersOf(module as Type)
      .flatMap(pathsOf)
      .map((path) => ({ service: name, segments: segmentsOf(path) })),
  );
  return entriesBelow('', routes);
}

function pathsOf(controller: Type): string[] {
  const declared = (target: object): string[] =>
    [(Reflect.getMetadata(PATH_METADATA, target) ?? []) as string[]].flat();
  const handlers = Object.values(Object.getOwnPropertyDescriptors(controller.prototype))
    .map(({ value }) => value as object)
    .filter((handler) => handler !== controller);
  return declared(controller).flatMap((base) =>
    handlers.flatMap(declared).map((path) => `${base}/${path}`),
  );
}

function segmentsOf(path: string): string[] {
  if (path.startsWith(APP_ROOT)) return [OPTIONAL_APP, ...segmentsOf(path.slice(APP_ROOT.length))];
  return path
    .split('/')
    .filter((segment) => segment !== '')
    .map((segment) => (/^[:*]/.test(segment) ? ANY_SEGMENT : `/${segment.replaceAll('.', '\\.')}`));
}

/**
 * One entry for each shortest prefix below which a single service has routes. A fixed segment that
 * could also be a parameter, such as an app named `preview`, claims its own paths and none below them.
 */
function entriesBelow(prefix: string, routes: Route[], isExact = false): string[] {
  const owners = new Set(routes.map(({ service }) => service));
  if (owners.size === 1 && !isExact) return [`~^${prefix}(/|$) ${[...owners].join()};`];
  // nginx takes the first match, so a fixed segment goes before a parameter.
  const next = [...new Set(routes.map(({ segments: [first = ''] }) => first))]
    .sort()
    .sort((a, b) => Number(a === ANY_SEGMENT) - Number(b === ANY_SEGMENT));
  return next.flatMap((segment) => {
    const below = routes
      .filter(({ segments: [first = ''] }) => first === segment)
      .map(({ service, segments }) => ({ service, segments: segments.slice(1) }));
    const couldBeParameter = segment !== ANY_SEGMENT && next.includes(ANY_SEGMENT);
    if (segment !== '') return entriesBelow(prefix + segment, below, isExact || couldBeParameter);
    const [service, rival] = new Set(below.map((route) => route.service));
    if (rival) throw new Error(`${service} and ${rival} both have a route at ${prefix}`);
    return [`~^${prefix}/?$ ${service};`];
  });
}
