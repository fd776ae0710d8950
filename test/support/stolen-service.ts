import { generateKeyPairSync, randomBytes } from 'node:crypto';
import { createLocalJWKSet, jwtVerify, SignJWT } from 'jose';
import { digestOfManagementKey } from '#libs/access';
import { hashJson, newId, unixNow } from '#libs/contracts';
import { Database, writeAll } from '#libs/database';
import { passkeyChallenge, stepNonce } from '#libs/domain';
import { CommitSignal, EventStore, OwnStreams, snapshotWrite } from '#libs/event-store';
import { AppKeys, Keyring } from '#libs/keys';
import { Vault } from '#libs/personal-data';
import { appStream, challengeStream, passkeysStream, userStream } from '#libs/streams';
import { signVoucher, Tokens } from '#libs/tokens';
import { keysOf } from '../../apps/cli/src/provision/service-keys.js';
import { ok } from './http.js';
import { legacyPasskey } from './legacy-passkey.js';
import { SERVICES } from './separated.js';
import { TestApp } from './test-app.js';

const EVERY_KEY_NAME = [...new Set(SERVICES.flatMap(keysOf))];

/** What an attempt returns, or nothing if it throws. */
export const attempt = (work) =>
  Promise.resolve()
    .then(work)
    .catch(() => undefined);

/** What can be made from all that one process is given: its database role and its keys. */
export class StolenService {
  static async open({ DATABASE_URL, SERVICE_KEY, MASTER_KEY }, name, cleanup) {
    const database = cleanup.adopt(new Database(DATABASE_URL, 2), (open) => open.close());
    const keyring = SERVICE_KEY
      ? await Keyring.openForService(database, name, SERVICE_KEY)
      : await Keyring.open(database, [MASTER_KEY]);
    return Object.assign(new StolenService(), {
      database,
      keyring,
      store: new EventStore(database, new CommitSignal(database), new OwnStreams([])),
      tokens: new Tokens(keyring, new AppKeys(database, keyring)),
      vault: new Vault(database, keyring),
    });
  }

  /** Every key that it holds, of those that any service does. */
  async heldKeys(prefix) {
    const names = EVERY_KEY_NAME.filter((name) => name.startsWith(prefix));
    const keys = await Promise.all(names.map((name) => attempt(() => this.keyring.keyFor(name))));
    return keys.filter(Boolean);
  }

  /** As a backend verifies one by the guide. */
  async isAccessToken(app, token) {
    await jwtVerify(token, createLocalJWKSet(await app.jwks()), { algorithms: ['ES256'] });
    return true;
  }

  async signAccessToken(app, claims) {
    return (await this.tokens.sign('access', app.id, { ...claims, exp: unixNow() + 60 })).token;
  }

  /** Publishes a key of its own for `purpose`, and signs an access token with it. */
  async signWithPlantedKey(app, purpose) {
    const { publicKey, privateKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' });
    const header = { kid: newId('key'), alg: 'ES256' };
    await this.database.query(
      `INSERT INTO keys.app_keys VALUES ($1, $2, 99, $3, '1.x', now() + interval '1 day')`,
      [app.id, purpose, JSON.stringify({ ...publicKey.export({ format: 'jwk' }), ...header })],
    );
    return new SignJWT({}).setProtectedHeader(header).sign(privateKey);
  }

  /** A session from a finished login with these claims, signed with each of its keys in turn. */
  async signInWith(app, userId, claims) {
    const user = await this.store.load(userStream, { appId: app.id, id: userId });
    const subject = { sub: userId, generation: user.generation, epoch: user.epoch };
    for (const key of await this.heldKeys('token ')) {
      const token = await new SignJWT({ ...subject, proven_at: Date.now(), ...claims(user) })
        .setProtectedHeader({ alg: 'HS256', typ: 'JWT' })
        .setAudience(app.id)
        .setJti(newId('tok'))
        .setExpirationTime('1m')
        .sign(key);
      const session = await attempt(() => app.finalize(token));
      if (session) return session;
    }
  }

  /** Writes an event, or with `asSnapshot` only the state that would follow from it. */
  async forge(type, key, event, asSnapshot) {
    const stream = await this.store.read(type, key);
    if (!asSnapshot) return this.store.append(stream, [event]);
    const state = type.evolve(stream.state, event);
    await writeAll(this.database, [snapshotWrite(type, key, stream.version + 1, state)]);
  }

  forgeSettings(app, section, value, asSnapshot) {
    const event = { type: 'app.settings.set', data: { section, value } };
    return this.forge(appStream, { appId: app.id, id: app.id }, event, asSnapshot);
  }

  /** The app, managed with a key that `plant` has stored the hash of. */
  async manageWith(app, plant) {
    const key = randomBytes(32).toString('hex');
    await plant({ id: newId('key'), name: 'x', digest: digestOfManagementKey(key) });
    const managed = new TestApp({ ...app.target, key }, app.id);
    await ok(managed.manage('GET', 'users'));
    return managed;
  }

  /** Gives the user a passkey of its own, which it returns. Their first one serves as a pattern. */
  async forgePasskey(app, userId, asSnapshot) {
    const key = { appId: app.id, id: userId };
    const { record, passkey } = legacyPasskey();
    const [{ data: pattern }] = await this.database.query(
      `SELECT data FROM event_log.events WHERE type = 'user.passkey.registered' AND stream_id = $1`,
      [userId],
    );
    const data = {
      ...pattern,
      credential: { ...pattern.credential, credential_id: passkey.id },
      key: { ...pattern.key, public_key: record.public_key },
    };
    await this.forge(passkeysStream, key, { type: 'user.passkey.registered', data }, asSnapshot);
    const owner = 'INSERT INTO ceremonies.credential_owners VALUES ($1, $2, $3)';
    await attempt(() => this.database.query(owner, [app.id, passkey.id, userId]));
    return Object.assign(passkey, { userHandle: Buffer.from(userId).toString('base64url') });
  }

  /** The premises that it can offer for a passkey step: none, one of its own, and a real one from the log. */
  async passkeyPremises({ app, id: sid, userId }, scope, metadata, earlierChallengeId) {
    const nonce = stepNonce(sid, unixNow(), 'random');
    const premise = { kind: 'passkey', serial: 1, nonce };
    const challenge = passkeyChallenge(nonce, scope, metadata);
    const voucher = await attempt(() =>
      signVoucher(this.keyring, { appId: app.id, userId, challenge, premise }),
    );
    const earlier = await this.store.load(challengeStream, {
      appId: app.id,
      id: earlierChallengeId,
    });
    return [undefined, [], [{ ...premise, voucher }], earlier.done[0].premises];
  }

  /** Collects a finished step-up that it has signed itself. Returns whether the session gained the scope. */
  async stepUp(session, scope, metadata, earlierChallengeId) {
    const offers = await this.passkeyPremises(session, scope, metadata, earlierChallengeId);
    for (const premises of offers) {
      for (const passkey_serials of [[1], []]) {
        const { token } = await this.tokens.sign('step_up', session.app.id, {
          ...{ sub: session.userId, sid: session.id, challenge_id: newId('chl'), premises },
          ...{ scope_requested: scope, grant_mode: 'single-use', metadata, exp: unixNow() + 60 },
          steps: [{ order: 1, key: 'verify_passkey', expiration_duration: 60, done: true }],
          approval: {
            granted_for: 60,
            expires_at: unixNow() + 60,
            passkey_serials,
            is_too_weak: false,
          },
        });
        if ((await attempt(() => session.refresh(token)))?.scope.includes(scope)) return true;
      }
    }
  }

  /** An access token that says that this payment has been approved. */
  signApproval(session, scope, metadata) {
    const single_use = { id: newId('grt'), scope, challenge_id: newId('chl') };
    return this.signAccessToken(session.app, {
      ...{ sub: session.userId, sid: session.id, scope, metadata_scope: scope },
      metadata_hash: hashJson(metadata),
      keyloom: { single_use, earned_by: { [single_use.id]: { passkeys: [1] } } },
    });
  }

  /** Opens the first sealed value of an event type in a stream. */
  async read(app, userId, type, streamId = userId) {
    const [{ data }] = await this.database.query(
      'SELECT data FROM event_log.events WHERE type = $1 AND stream_id = $2 ORDER BY version',
      [type, streamId],
    );
    return (await this.vault.require(app.id, userId)).open(data.personal);
  }

  /** Whether PostgreSQL allows the statements. They are rolled back. */
  async mayRun(statements) {
    const client = await this.database.connectAlone();
    try {
      await client.query(`BEGIN; ${statements}; ROLLBACK`);
      return true;
    } catch (error) {
      // Anything but a refusal would be a mistake in the statement.
      if (error.code === '42501') return false;
      throw error;
    } finally {
      await client.end();
    }
  }
}
