import { createSecretKey, generateKeyPairSync, randomBytes } from 'node:crypto';
import { jwtVerify, SignJWT, UnsecuredJWT } from 'jose';
import { signEs256, signHs256, verifyHs256 } from './compact-jws.js';

const claims = { sub: 'usr_1', name: 'Zoë 🔑' };
const secret = createSecretKey(randomBytes(32));

test('jose accepts what is signed here', async () => {
  const { privateKey, publicKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' });
  expect(await jwtVerify(signEs256(claims, 'k1', privateKey), publicKey)).toEqual({
    protectedHeader: { alg: 'ES256', typ: 'JWT', kid: 'k1' },
    payload: claims,
  });
  expect((await jwtVerify(signHs256(claims, secret), secret)).payload).toEqual(claims);
});

// One signature in 128 has a number that starts with a zero byte, which its DER form leaves out.
test('jose accepts a signature whose numbers need padding', async () => {
  const { privateKey, publicKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' });
  for (const start of [0, 32]) {
    let token;
    do token = signEs256(claims, 'k1', privateKey);
    while (Buffer.from(token.split('.')[2], 'base64url')[start] !== 0);
    expect((await jwtVerify(token, publicKey)).payload).toEqual(claims);
  }
});

test("jose's HS256 token is accepted here", async () => {
  const jwt = new SignJWT(claims).setProtectedHeader({ alg: 'HS256', typ: 'JWT' });
  expect(JSON.parse(verifyHs256(await jwt.sign(secret), secret).toString())).toEqual(claims);
});

test('a token is refused with any character changed, cut or added, and under any other key', () => {
  const token = signHs256(claims, secret);
  const changed = [...token].flatMap((character, index) => [
    token.slice(0, index) + (character === 'A' ? 'B' : 'A') + token.slice(index + 1),
    token.slice(0, index),
  ]);
  const others = [`${token}=`, `${token}.`, new UnsecuredJWT(claims).encode()];
  const foreign = signHs256(claims, createSecretKey(randomBytes(32)));
  expect([...changed, ...others, foreign].filter((each) => verifyHs256(each, secret))).toEqual([]);
});
