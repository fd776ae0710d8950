// Two ways to verify a webhook; either is enough. `body` is the raw request body, as received.
import { constants, createPublicKey, verify } from 'node:crypto';
import { Webhook } from 'standardwebhooks';

/** With the subscription's secret. It also refuses a request that is over five minutes old. */
export function verifyWithSecret(body, headers, secret) {
  return new Webhook(secret).verify(body, headers);
}

/** With the app's `jwks.json`. This is also how hooks are signed. */
export function verifyWithJwks(body, headers, jwks) {
  const jwk = jwks.keys.find(
    ({ kid, kty }) => kty === 'RSA' && kid === headers['x-webhook-signature-key-id'],
  );
  const [scheme, signature = ''] = (headers['x-webhook-signature'] ?? '').split('=');
  if (!jwk || scheme !== 'rsassa-pss-sha256') throw new Error('unknown key or scheme');
  const key = createPublicKey({ key: jwk, format: 'jwk' });
  const options = { key, padding: constants.RSA_PKCS1_PSS_PADDING, saltLength: 32 };
  if (!verify('sha256', Buffer.from(body), options, Buffer.from(signature, 'base64url'))) {
    throw new Error('wrong signature');
  }
  return JSON.parse(body);
}
