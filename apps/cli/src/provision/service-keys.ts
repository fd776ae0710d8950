import type { KeyName } from '#libs/keys';
import type { ServiceName } from '../../../standalone/src/index.js';

// Any service may be called by an operator, whose role is among their personal values.
const OF_EVERY_SERVICE: KeyName[] = ['seal operator key', 'personal operator'];

/**
 * The keys that each service is given. None has `seal app key`, under which release 0.2.0 sealed the
 * signing keys of all purposes, and none needs a secret to verify an access token.
 */
const OWN_KEYS: Record<ServiceName, KeyName[]> = {
  config: ['seal hook', 'seal smtp', 'seal twilio', 'digest rate limit'],
  sessions: [
    // It makes, rotates and publishes the signing keys of all purposes.
    'seal access key',
    'seal challenge key',
    'seal webhook key',
    'seal hook',
    'seal user key',
    'personal account',
    // A person's export holds their values of every kind.
    'personal nickname',
    'personal handle',
    'personal approval',
    'digest user lookup',
    'token login',
    'token login by sessions',
    'digest refresh token',
    'token login by ceremonies',
    'token login by step-up',
    'digest passkey voucher',
    'digest notice link',
    'digest enrolment code',
    'digest enrolment login',
    'digest root key id',
    'digest id token',
    'digest dpop nonce',
    'digest dpop proof',
    'digest rate limit',
  ],
  ceremonies: [
    'seal user key',
    'personal nickname',
    'personal handle',
    'seal log position',
    'token passkey_login',
    'token passkey_registration',
    'token login by ceremonies',
    'token assertion_request',
    'token assertion_verdict',
    'digest passkey voucher',
    'digest rate limit',
  ],
  'step-up': [
    'seal challenge key',
    'seal webhook key',
    'seal hook',
    'seal smtp',
    'seal twilio',
    'seal user key',
    'personal account',
    'personal approval',
    'digest user lookup',
    'token code',
    'seal recipient',
    'digest one-time code',
    'token login by step-up',
    'token assertion_request',
    'token assertion_verdict',
    'digest verification token',
    'digest rate limit',
  ],
  // The audit trail shows a webhook's URL, which had no summary until the services were separated.
  projection: ['seal webhook summary', 'seal webhook'],
  webhooks: [
    'seal webhook key',
    'seal webhook endpoint',
    'seal webhook summary',
    'seal user key',
    'personal account',
    'personal nickname',
    'seal webhook',
    'digest rate limit',
  ],
  notices: [
    'seal webhook key',
    'seal hook',
    'seal smtp',
    'seal twilio',
    'seal user key',
    'personal account',
    'personal nickname',
    'digest user lookup',
    'digest notice link',
  ],
};

export function keysOf(service: ServiceName): KeyName[] {
  return [...OF_EVERY_SERVICE, ...OWN_KEYS[service]];
}
