import { getMetadataStorage } from 'class-validator';
import type { FormField, JsonObject, SettingsForm } from '#libs/contracts';
import { type DtoClass, NESTED } from '#libs/validation';
import { apiNameOf, isRemovable, type Section } from './section.js';

const KIND_OF_TYPE = new Map<unknown, FormField['kind']>([
  [String, 'text'],
  [Number, 'number'],
  [Boolean, 'switch'],
  [Array, 'lines'],
]);

/** A section's form as plain data, for the console. */
export function formOf(section: Section): SettingsForm | undefined {
  const { name, dto, form } = section;
  if (!dto || !form) return undefined;
  const { fields = {}, json, ...words } = form;
  return {
    ...words,
    name,
    apiName: apiNameOf(dto),
    isRemovable: isRemovable(section),
    fields: json
      ? [{ label: 'Settings as JSON', kind: 'json', ...json }]
      : Object.entries(fields).map(([field, given]) => ({ ...controlOf(dto, field), ...given })),
  };
}

/** From the same decorators that check the field. */
function controlOf(dto: DtoClass, name: string): Omit<FormField, 'label'> {
  const defaults = new dto() as JsonObject;
  const rules = getMetadataStorage()
    .getTargetValidationMetadatas(dto, '', true, false)
    .filter(({ propertyName }) => propertyName === name);
  const choices = rules.find((rule) => rule.name === 'isIn')?.constraints[0] as
    string[] | undefined;
  const byType = Reflect.hasMetadata(NESTED, defaults, name)
    ? undefined
    : KIND_OF_TYPE.get(Reflect.getMetadata('design:type', defaults, name));
  return {
    name,
    kind: choices ?? byType ?? 'json',
    initial: defaults[name],
    isOptional: rules.some(({ type }) => type === 'conditionalValidation'),
  };
}
