import { randomUUID } from 'node:crypto';
import { exportJWK, generateKeyPair, SignJWT } from 'jose';
import { startReceiver } from './receiver.js';

/** An app's own server for custom steps: it publishes a key set, and signs verification tokens. */
export async function startStepVerifier() {
  let privateKey, jwk;
  const verifier = await startReceiver(() => ({ body: { keys: [jwk] } }));
  verifier.rotate = async () => {
    const pair = await generateKeyPair('ES256');
    [privateKey, jwk] = [
      pair.privateKey,
      { ...(await exportJWK(pair.publicKey)), kid: randomUUID() },
    ];
  };
  verifier.vouch = ({ sub, challenge_id }, claims) => {
    const usual = {
      sub,
      challenge_id,
      status: 'completed',
      jti: randomUUID(),
      exp: Date.now() / 1000 + 60,
    };
    return new SignJWT({ ...usual, ...claims })
      .setProtectedHeader({ alg: 'ES256', kid: jwk.kid })
      .sign(privateKey);
  };
  await verifier.rotate();
  return verifier;
}
