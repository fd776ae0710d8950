import {
  CLAIM_INPUT_TYPES,
  type ClaimInput,
  type FieldProblem,
  isJsonObject,
  type JsonObject,
  RESERVED_CLAIMS,
} from '#libs/contracts';

export function problemsWithMapping(mapping: JsonObject): FieldProblem[] {
  return Object.entries(mapping).flatMap(([name, value]) => {
    const field = `mapping.${name}`;
    if (RESERVED_CLAIMS.includes(name)) return [{ field, message: 'is a reserved claim' }];
    if (name.startsWith('$')) return [{ field, message: 'must stand under the name of a claim' }];
    return problemsWithValue(value, field);
  });
}

function problemsWithValue(value: unknown, field: string): FieldProblem[] {
  if (Array.isArray(value)) {
    return value.flatMap((item, index) => problemsWithValue(item, `${field}[${index}]`));
  }
  if (!isJsonObject(value)) return [];
  if (!Object.keys(value).some((name) => name.startsWith('$'))) {
    return Object.entries(value).flatMap(([name, item]) =>
      problemsWithValue(item, `${field}.${name}`),
    );
  }
  const message =
    '$custom_claim' in value ? problemWithCustomClaim(value) : problemWithInput(value);
  return message ? [{ field, message }] : [];
}

function problemWithCustomClaim({ $custom_claim, ...others }: JsonObject): string | undefined {
  const [other] = Object.keys(others);
  if (other !== undefined) return `cannot have ${other} beside $custom_claim`;
  const isName = typeof $custom_claim === 'string' && $custom_claim !== '';
  return isName ? undefined : 'must name a profile field in $custom_claim';
}

function problemWithInput({ $input, $type, ...others }: JsonObject): string | undefined {
  const [other] = Object.keys(others);
  if (other !== undefined) return `has ${other}; expected $input with $type, or $custom_claim`;
  if (typeof $input !== 'string' || !Object.hasOwn(CLAIM_INPUT_TYPES, $input)) {
    const inputs = Object.keys(CLAIM_INPUT_TYPES).join(', ');
    return `has the unknown $input ${JSON.stringify($input)}; use one of ${inputs}`;
  }
  const types: readonly unknown[] = CLAIM_INPUT_TYPES[$input as ClaimInput];
  if ($type === undefined || types.includes($type)) return undefined;
  return `cannot give ${$input} the $type ${JSON.stringify($type)}; use one of ${types.join(', ')}`;
}
