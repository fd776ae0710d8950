import { invalidFields, type StepUpSettings } from '#libs/contracts';
import type { Section } from '../../section.js';
import { protectionWarnings } from '../protection-warnings.js';
import { ageWarnings, problemsWithStepUp } from './step-up-rules.js';
import { StepUpSettingsDto } from './step-up-settings.dto.js';

declare module '#libs/contracts' {
  interface AppSettings {
    stepup?: StepUpSettings;
  }
}

const ENTRY_FIELDS = [
  ...['scope', 'mode', 'direct.identifier_types', 'direct.status', 'direct.grant_mode'],
  ...['direct.granted_for', 'direct.steps.order', 'direct.steps.key'],
  ...['direct.steps.expiration_duration', 'direct.min_passkey_age'],
].map((field) => `allowed_scopes.${field}`);

export const STEP_UP: Section<StepUpSettings> = {
  name: 'stepup',
  dto: StepUpSettingsDto,
  routes: { subject: 'the step-up settings', methods: ['GET', 'POST', 'PUT', 'DELETE'] },
  visibility: {
    plain: ['step_keys.key', 'step_keys.description', ...ENTRY_FIELDS],
    urls: ['jwks_url', 'allowed_scopes.delegated.delegation_hook'],
  },
  laterVersions: [
    {
      version: 4,
      isNeededBy: ({ allowed_scopes }) =>
        allowed_scopes.some(({ direct }) => direct?.min_passkey_age),
    },
  ],

  prepare(body, { stored, requireAllowed, sealUrl }) {
    const problems = problemsWithStepUp(body);
    if (problems.length > 0) throw invalidFields(problems);
    requireAllowed('jwks_url', body.jwks_url);

    const storedHooks = (stored.stepup?.allowed_scopes ?? []).flatMap(
      ({ delegated }) => delegated?.delegation_hook ?? [],
    );
    const allowed_scopes = body.allowed_scopes.map((entry, index) => {
      if (!entry.delegated) return entry;
      const field = `allowed_scopes[${index}].delegated.delegation_hook`;
      const hook = sealUrl(field, entry.delegated.delegation_hook, storedHooks);
      return { ...entry, delegated: { delegation_hook: hook } };
    });
    return { ...body, allowed_scopes };
  },

  warnings: (_stepUp, { wanted }) => [...protectionWarnings(wanted), ...ageWarnings(wanted)],

  form: {
    label: 'Step-up',
    about: 'What a user must do before a sensitive action.',
    json: { hint: 'The body of PUT config/stepup.', initial: { allowed_scopes: [] } },
  },
};
