// Checks, offline, that a passkey approved exactly this metadata.
// `approval` is the answer of `GET approvals/{challenge_id}`.
import { createHash } from 'node:crypto';
import { verifyAuthenticationResponse } from '@simplewebauthn/server';
import canonicalize from 'canonicalize';

const hash = (value) => createHash('sha256').update(canonicalize(value)).digest('base64url');

export async function verifyApproval(
  { scope, steps },
  metadata,
  { rpId, origins, requireUserVerification = true },
) {
  const evidence = steps.find(({ key }) => key === 'verify_passkey')?.evidence;
  if (!evidence) throw new Error('no passkey took part in this approval');
  const { credential_id: id, nonce } = evidence;
  const response = {
    clientDataJSON: evidence.client_data_json,
    authenticatorData: evidence.authenticator_data,
    signature: evidence.signature,
  };
  const { verified } = await verifyAuthenticationResponse({
    response: { id, rawId: id, type: 'public-key', response },
    credential: {
      id,
      publicKey: new Uint8Array(Buffer.from(evidence.public_key, 'base64url')),
      counter: 0,
    },
    expectedChallenge: hash({ metadata_hash: hash(metadata), nonce, scope }),
    expectedRPID: rpId,
    expectedOrigin: origins,
    requireUserVerification,
  });
  if (!verified) throw new Error('wrong signature');
}
