import { type ClaimsSettings, invalidFields, type JsonObject, LIMITS } from '#libs/contracts';
import { FreeObject } from '#libs/validation';
import type { Section } from '../../section.js';
import { problemsWithMapping } from './claims-mapping.js';

declare module '#libs/contracts' {
  interface AppSettings {
    claims?: ClaimsSettings;
  }
}

class ClaimsSettingsDto implements ClaimsSettings {
  @FreeObject(LIMITS.mappingBytes)
  mapping!: JsonObject;
}

export const CLAIMS: Section<ClaimsSettings> = {
  name: 'claims',
  dto: ClaimsSettingsDto,
  routes: { subject: 'the claims settings', methods: ['GET', 'POST', 'PUT', 'DELETE'] },
  // A mapping's field names are the app's own, and its values go into every token.
  visibility: { plain: ['mapping.*'] },

  prepare(claims) {
    const problems = problemsWithMapping(claims.mapping);
    if (problems.length > 0) throw invalidFields(problems);
    return claims;
  },

  form: {
    label: 'Claims',
    about: 'What access tokens say about a user.',
    json: { hint: 'The body of PUT config/claims.', initial: { mapping: {} } },
  },
};
