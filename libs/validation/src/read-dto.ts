import { validateSync } from 'class-validator';
import { type FieldProblem, invalidFields, isJsonObject, type JsonObject } from '#libs/contracts';
import { type DtoClass, NESTED, type Nesting, NORMALIZER } from './field-rules.js';

export type UnknownFields = 'refuse' | 'ignore';

/**
 * Fills a DTO from parsed JSON and checks it. Only declared fields are copied: class-transformer
 * also walks free-form objects, and breaks on a key such as `constructor`. Null counts as absent.
 */
export function readDto<Dto extends object>(
  type: DtoClass<Dto>,
  input: unknown,
  unknownFields: UnknownFields,
): Dto {
  const problems: FieldProblem[] = [];

  function read(dtoType: DtoClass, given: unknown, path: string): object {
    const dto = new dtoType() as JsonObject;
    if (!isJsonObject(given)) {
      problems.push({ field: path || 'body', message: 'must be an object' });
      return dto;
    }
    const pathOf = (name: string): string => (path ? `${path}.${name}` : name);
    for (const [name, value] of Object.entries(given)) {
      if (Object.hasOwn(dto, name)) dto[name] = normalize(dto, name, value) ?? dto[name];
      else if (unknownFields === 'refuse') {
        problems.push({ field: pathOf(name.slice(0, 100)), message: 'is not a known field' });
      }
    }
    const ownProblems = check(dto);
    for (const [name, message] of ownProblems) problems.push({ field: pathOf(name), message });
    for (const [name, value] of Object.entries(dto)) {
      const nesting = Reflect.getMetadata(NESTED, dto, name) as Nesting | undefined;
      if (!nesting || value === undefined || ownProblems.has(name)) continue;
      dto[name] = nesting.isList
        ? (value as unknown[]).map((item, at) => read(nesting.type, item, `${pathOf(name)}[${at}]`))
        : read(nesting.type, value, pathOf(name));
    }
    return dto;
  }

  const dto = read(type, input ?? {}, '');
  if (problems.length > 0) throw invalidFields(problems);
  return dto as Dto;
}

function normalize(dto: object, name: string, value: unknown): unknown {
  const tidy = Reflect.getMetadata(NORMALIZER, dto, name) as
    ((text: string) => unknown) | undefined;
  if (!tidy) return value;
  const tidyItem = (item: unknown): unknown => (typeof item === 'string' ? tidy(item) : item);
  return Array.isArray(value) ? value.map(tidyItem) : tidyItem(value);
}

function check(dto: JsonObject): Map<string, string> {
  const errors = validateSync(dto, { stopAtFirstError: true });
  return new Map(
    errors.map(({ property, constraints = {} }) => {
      const [message = 'is not valid'] = Object.values(constraints);
      const isMissing = dto[property] === undefined;
      return [property, isMissing ? 'is required' : message.replace(`${property} `, '')];
    }),
  );
}
