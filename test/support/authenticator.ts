import { createHash, generateKeyPairSync, randomBytes, sign } from 'node:crypto';
import { isoCBOR } from '@simplewebauthn/server/helpers';

export const ORIGIN = 'https://example.com';
export const ZERO_AAGUID = '00000000-0000-0000-0000-000000000000';

const ALGORITHMS = {
  ES256: { alg: -7, kty: 2, crv: 1, hash: 'sha256', key: ['ec', { namedCurve: 'P-256' }] },
  ES384: { alg: -35, kty: 2, crv: 2, hash: 'sha384', key: ['ec', { namedCurve: 'P-384' }] },
  ES512: { alg: -36, kty: 2, crv: 3, hash: 'sha512', key: ['ec', { namedCurve: 'P-521' }] },
  Ed25519: { alg: -8, kty: 1, crv: 6, hash: null, key: ['ed25519'] },
  Ed448: { alg: -8, kty: 1, crv: 7, hash: null, key: ['ed448'] },
  RS256: { alg: -257, kty: 3, hash: 'sha256', key: ['rsa', { modulusLength: 2048 }] },
  RS256_1024: { alg: -257, kty: 3, hash: 'sha256', key: ['rsa', { modulusLength: 1024 }] },
  RS1: { alg: -65535, kty: 3, hash: 'sha1', key: ['rsa', { modulusLength: 2048 }] },
};

export const sha256 = (data) => createHash('sha256').update(data).digest();
const text = (bytes) => Buffer.from(bytes).toString('base64url');
const bytes = (base64url) => new Uint8Array(Buffer.from(base64url, 'base64url'));
const cbor = (entries) => Buffer.from(isoCBOR.encode(new Map(entries)));

/** One software credential that really signs. `twist` makes a response wrong in one chosen way. */
export class Authenticator {
  userHandle;
  signCount = 0;

  constructor({
    algorithm = 'ES256',
    idBytes = 32,
    aaguid = ZERO_AAGUID,
    counts = false,
    id,
  } = {}) {
    Object.assign(this, { aaguid, counts, algorithm: ALGORITHMS[algorithm] });
    this.id = id ?? text(randomBytes(idBytes));
    this.keys = generateKeyPairSync(...this.algorithm.key);
  }

  get coseKey() {
    const { alg, kty, crv } = this.algorithm;
    const { x, y, n, e } = this.keys.publicKey.export({ format: 'jwk' });
    const parts = crv ? [crv, bytes(x), ...(y ? [bytes(y)] : [])] : [bytes(n), bytes(e)];
    return cbor([[1, kty], [3, alg], ...parts.map((part, index) => [-1 - index, part])]);
  }

  create(options, twist = {}) {
    this.userHandle = options.user.id;
    const clientData = this.clientData('webauthn.create', options, twist);
    const id = bytes(this.id);
    const authData = Buffer.concat([
      this.authenticatorData(options.rp.id, 0x40, twist),
      Buffer.from(this.aaguid.replaceAll('-', ''), 'hex'),
      Buffer.of(id.length >> 8, id.length & 0xff),
      id,
      this.coseKey,
    ]);
    const { format = 'none' } = twist;
    const signed = Buffer.concat([authData, sha256(clientData)]);
    const selfAttestation = () => ({ alg: this.algorithm.alg, sig: this.sign(signed, twist) });
    const statement = format === 'none' ? {} : (twist.attest ?? selfAttestation)(signed);
    const attStmt = new Map(Object.entries(statement));
    const attestation = cbor(Object.entries({ fmt: format, attStmt, authData }));
    return this.credential({
      clientDataJSON: text(clientData),
      attestationObject: text(attestation),
      transports: twist.transports ?? ['internal', 'hybrid'],
    });
  }

  get(options, twist = {}) {
    if (this.counts) this.signCount++;
    const clientData = this.clientData('webauthn.get', options, twist);
    const authData = this.authenticatorData(options.rpId, 0, twist);
    return this.credential({
      clientDataJSON: text(clientData),
      authenticatorData: text(authData),
      signature: text(this.sign(Buffer.concat([authData, sha256(clientData)]), twist)),
      userHandle: this.userHandle,
    });
  }

  credential(response) {
    return {
      id: this.id,
      rawId: this.id,
      type: 'public-key',
      clientExtensionResults: {},
      response,
    };
  }

  clientData(type, { challenge }, twist) {
    const data = { type, challenge, origin: ORIGIN, crossOrigin: false, ...twist.clientData };
    return Buffer.from(JSON.stringify(data));
  }

  authenticatorData(rpId, extraFlags, twist) {
    const { up = true, uv = true, be = true, bs = be, signCount = this.signCount } = twist;
    const rest = Buffer.alloc(5);
    rest[0] = up | (uv << 2) | (be << 3) | (bs << 4) | extraFlags;
    rest.writeUInt32BE(signCount, 1);
    return Buffer.concat([sha256(twist.rpId ?? rpId), rest]);
  }

  sign(data, { wrongKey }) {
    const { privateKey } = wrongKey ? generateKeyPairSync(...this.algorithm.key) : this.keys;
    return new Uint8Array(sign(this.algorithm.hash, data, privateKey));
  }
}
