import { once } from 'node:events';
import { renameSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { afterAll, beforeAll, describe, expect, test } from '@jest/globals';
import { exportJWK, generateKeyPair, SignJWT } from 'jose';
import kafkajs from 'kafkajs';
import { ALL_TOPICS } from '#libs/streams';
import { issueCertificate, issueLoopbackCertificate } from '#test/certificates';
import { describeWith } from '#test/describe-with';
import { createTopics, startBroker, withAdmin } from '#test/kafka';
import {
  createDatabase,
  freePort,
  launch,
  newFolder,
  newSecrets,
  query,
  runKeyloom,
} from '#test/launch';
import { subscribe } from '#test/receiver';
import { TestApp } from '#test/test-app';
import { eventually } from '#test/waiting';

const SECRET = 's3cret:with+odd/characters';
const PASSWORD = 's3cret-and-right';
const PASSWORD_MECHANISMS = ['PLAIN', 'SCRAM-SHA-256', 'SCRAM-SHA-512'];
const LIFETIME_SECONDS = 10;
const OAUTH = 'org.apache.kafka.common.security.oauthbearer';

describeWith(['java', 'mvn'], 'a broker with TLS, OAuth and access control', () => {
  const folder = newFolder();
  const file = (name, content) => {
    writeFileSync(join(folder, 'draft'), content);
    renameSync(join(folder, 'draft'), join(folder, name));
    return join(folder, name);
  };
  const issuer = { issued: 0, isDown: false };
  let broker, server, keys, secured, viaEndpoint, unreachablePort, passwordPort;

  const sign = (subject, { seconds = 3600, key = keys.privateKey } = {}) =>
    new SignJWT({ scope: 'kafka' })
      .setProtectedHeader({ alg: 'RS256', kid: 'one' })
      .setIssuer('test')
      .setAudience('kafka')
      .setSubject(subject)
      .setIssuedAt()
      .setExpirationTime(`${seconds}s`)
      .sign(key);

  async function issue(request, response) {
    const form = Object.fromEntries(new URLSearchParams(await text(request)));
    const [id, secret] = atob(request.headers.authorization.slice(6))
      .split(':')
      .map(decodeURIComponent);
    const answer = (status, body) => response.writeHead(status).end(JSON.stringify(body));
    if (issuer.isDown) return answer(503, {});
    if (secret !== SECRET)
      return answer(401, { error: 'invalid_client', error_description: secret });
    if (form.grant_type !== 'client_credentials' || form.scope !== 'kafka')
      return answer(400, { error: 'invalid_scope' });
    issuer.issued++;
    answer(200, {
      access_token: await sign(id, { seconds: LIFETIME_SECONDS }),
      expires_in: LIFETIME_SECONDS,
    });
  }

  /** Each right is a resource type, the prefix of its names, and operations. */
  function allow(user, rights) {
    const { AclResourceTypes, AclOperationTypes, AclPermissionTypes, ResourcePatternTypes } =
      kafkajs;
    const acl = rights.flatMap(([type, resourceName, ...operations]) =>
      operations.map((operation) => ({
        resourceType: AclResourceTypes[type],
        resourceName,
        resourcePatternType: ResourcePatternTypes.PREFIXED,
        principal: `User:${user}`,
        host: '*',
        operation: AclOperationTypes[operation],
        permissionType: AclPermissionTypes.ALLOW,
      })),
    );
    return withAdmin(broker.env, (admin) => admin.createAcls({ acl }));
  }

  beforeAll(async () => {
    keys = await generateKeyPair('RS256');
    const jwk = { ...(await exportJWK(keys.publicKey)), kid: 'one', alg: 'RS256' };
    const jwks = `file://${file('jwks.json', JSON.stringify({ keys: [jwk] }))}`;
    const ca = await issueCertificate('CN=Test CA');
    const certificate = await issueLoopbackCertificate(ca);
    const [port, hiddenPort, closedPort] = [await freePort(), await freePort(), await freePort()];
    unreachablePort = hiddenPort;
    passwordPort = await freePort();
    const passwords = `PASSWORDS://127.0.0.1:${passwordPort}`;
    const login = (mechanism: string, module: string): Record<string, string> => ({
      [`listener.name.passwords.${mechanism}.sasl.jaas.config`]: `org.apache.kafka.common.security.${module};`,
    });
    const oauth = 'listener.name.secured.oauthbearer';
    const properties = ({ listeners }) => ({
      listeners: `${listeners},${passwords},SECURED://127.0.0.1:${port},ASTRAY://127.0.0.1:${hiddenPort}`,
      'advertised.listeners': `${listeners},${passwords},SECURED://127.0.0.1:${port},ASTRAY://127.0.0.1:${closedPort}`,
      'listener.security.protocol.map':
        'PLAINTEXT:PLAINTEXT,CONTROLLER:PLAINTEXT,SECURED:SASL_SSL,ASTRAY:PLAINTEXT,PASSWORDS:SASL_PLAINTEXT',
      'listener.name.passwords.sasl.enabled.mechanisms': PASSWORD_MECHANISMS.join(),
      ...login('plain', `plain.PlainLoginModule required user_keyloom="${PASSWORD}"`),
      ...login('scram-sha-256', 'scram.ScramLoginModule required'),
      ...login('scram-sha-512', 'scram.ScramLoginModule required'),
      'ssl.keystore.type': 'PEM',
      'ssl.keystore.location': file('broker.pem', certificate.key + certificate.cert),
      'sasl.enabled.mechanisms': 'OAUTHBEARER',
      [`${oauth}.sasl.jaas.config`]: `${OAUTH}.OAuthBearerLoginModule required;`,
      [`${oauth}.sasl.server.callback.handler.class`]: `${OAUTH}.OAuthBearerValidatorCallbackHandler`,
      'sasl.oauthbearer.jwks.endpoint.url': jwks,
      'sasl.oauthbearer.expected.audience': 'kafka',
      'sasl.oauthbearer.expected.issuer': 'test',
      'sasl.oauthbearer.clock.skew.seconds': '0',
      // With this set, the broker ends each session when its token expires.
      'connections.max.reauth.ms': '3600000',
      'authorizer.class.name': 'org.apache.kafka.metadata.authorizer.StandardAuthorizer',
      'super.users': 'User:ANONYMOUS',
    });
    const javaOptions = [`-Dorg.apache.kafka.sasl.oauthbearer.allowed.urls=${jwks}`];
    const formatArguments = ['256', '512'].flatMap((bits) => [
      '--add-scram',
      `SCRAM-SHA-${bits}=[name=keyloom,password=${PASSWORD}]`,
    ]);
    broker = await startBroker({ properties, javaOptions, formatArguments });
    server = createServer(issue).listen(0, '127.0.0.1');
    await once(server, 'listening');

    // The rights that the manual lists.
    await allow('keyloom', [
      ['TOPIC', 'own.', 'READ', 'WRITE', 'CREATE', 'DESCRIBE_CONFIGS'],
      ['GROUP', 'own.keyloom-', 'READ'],
    ]);
    secured = {
      ...newSecrets(),
      DATABASE_URL: await createDatabase(),
      KAFKA_BROKERS: `127.0.0.1:${port}`,
      KAFKA_TOPIC_PREFIX: 'own.',
      KAFKA_PARTITIONS: '1',
      KAFKA_TLS: 'on',
      KAFKA_TLS_CA_FILE: file('ca.pem', ca.cert),
      KAFKA_SASL_MECHANISM: 'OAUTHBEARER',
    };
    viaEndpoint = {
      ...secured,
      KAFKA_OAUTH_TOKEN_URL: `http://127.0.0.1:${server.address().port}/token`,
      KAFKA_OAUTH_CLIENT_ID: 'keyloom',
      KAFKA_OAUTH_CLIENT_SECRET: SECRET,
      KAFKA_OAUTH_SCOPE: 'kafka',
    };
  }, 300_000);
  afterAll(() => {
    server?.close().closeAllConnections();
    return broker?.stop();
  });

  describe('doctor', () => {
    async function doctor(env) {
      const { status, stdout, stderr } = await runKeyloom(['doctor'], env);
      expect(stderr).toBe('');
      expect(stdout).toMatch(/^((OK {2}|WARN|FAIL) {2}[^:\n]+: .+\n)+$/);
      expect(stdout).not.toMatch(
        new RegExp(`s3cret|eyJ|${env.MASTER_KEY}|${env.MANAGEMENT_API_KEY}`),
      );
      const failures = stdout.match(/(?<=^FAIL +)\S.*/gm) ?? [];
      expect(status).toBe(failures.length > 0 ? 1 : 0);
      return { failures, stdout };
    }
    const withToken = async (...token) => ({
      ...secured,
      KAFKA_OAUTH_TOKEN_FILE: file('token', await sign(...token)),
    });

    test('passes a new installation, and creates nothing', async () => {
      const { failures, stdout } = await doctor(await withToken('keyloom'));
      expect(failures).toEqual([]);
      expect(stdout.match(/^OK +topic own.*will create it/gm)).toHaveLength(ALL_TOPICS.length);
      expect(stdout.match(/^OK +group own.keyloom-/gm)).toHaveLength(5);
      expect(await withAdmin(broker.env, (admin) => admin.listTopics())).toEqual([]);
      expect(await query(secured.DATABASE_URL, 'SELECT FROM pg_stat_user_tables')).toEqual([]);
    });

    const noOAuth = {
      KAFKA_SASL_MECHANISM: '',
      KAFKA_OAUTH_TOKEN_URL: '',
      KAFKA_OAUTH_CLIENT_ID: '',
      KAFKA_OAUTH_CLIENT_SECRET: '',
      KAFKA_OAUTH_SCOPE: '',
    };
    test.each([
      ['a bad value', async () => ({ KAFKA_PARTITIONS: 'many' }), /KAFKA_PARTITIONS must be/],
      [
        'a weak key',
        async () => ({
          NODE_ENV: 'production',
          PUBLIC_URL: 'https://example.com',
          MASTER_KEY: 's3cret',
        }),
        /MASTER_KEY is too weak/,
      ],
      [
        'half of the OAuth settings',
        async () => ({ KAFKA_OAUTH_CLIENT_ID: '' }),
        /needs .*KAFKA_OAUTH_CLIENT_ID/,
      ],
      [
        'a closed port',
        async () => ({ KAFKA_BROKERS: `127.0.0.1:${await freePort()}` }),
        /check KAFKA_BROKERS/,
      ],
      ['no TLS', async () => ({ KAFKA_TLS: 'off', KAFKA_TLS_CA_FILE: '' }), /check that KAFKA_TLS/],
      ['an unknown CA', async () => ({ KAFKA_TLS_CA_FILE: '' }), /set KAFKA_TLS_CA_FILE/],
      [
        'a wrong client secret',
        async () => ({ KAFKA_OAUTH_CLIENT_SECRET: 's3cret' }),
        /401 invalid_client; check .*CLIENT_SECRET/,
      ],
      [
        'a wrong advertised address',
        async () => ({
          ...noOAuth,
          KAFKA_TLS: 'off',
          KAFKA_TLS_CA_FILE: '',
          KAFKA_BROKERS: `127.0.0.1:${unreachablePort}`,
        }),
        /^broker 1: .*advertised.listeners/,
      ],
    ])('finds %s', async (_, changes, advice) => {
      const { failures } = await doctor({ ...viaEndpoint, ...(await changes()) });
      expect(failures).toEqual([expect.stringMatching(advice)]);
    });

    test('finds topics that cannot be created', async () => {
      const { failures } = await doctor({
        ...(await withToken('keyloom')),
        KAFKA_REPLICATION: '3',
      });
      expect(failures).toEqual(
        ALL_TOPICS.map(() => expect.stringContaining('fit KAFKA_REPLICATION')),
      );
    });

    test('finds each topic and right that is wrong, and no other', async () => {
      const { 'user.deleted': missing, ...topics } = {
        ...Object.fromEntries(ALL_TOPICS.map((topic) => [topic, {}])),
        'passkey.used': { 'cleanup.policy': 'compact' },
        'passkey.deleted': { 'min.insync.replicas': '2' },
        'passkey.registered': { 'max.message.bytes': '10000' },
        'session.revoked': { 'retention.ms': '60000' },
      };
      await createTopics({ ...broker.env, KAFKA_TOPIC_PREFIX: 'given.' }, topics);
      const operations = {
        'user.created': ['READ'],
        'profile.updated': ['WRITE'],
        assertion_failed: [],
        dead_letter: ['WRITE'],
      };
      await allow('limited', [
        ...ALL_TOPICS.map((topic) => [
          'TOPIC',
          `given.${topic}`,
          ...(operations[topic] ?? ['READ', 'WRITE', 'DESCRIBE_CONFIGS']),
        ]),
        ...['sessions', 'ceremonies', 'projection', 'notices'].map((name) => [
          'GROUP',
          `given.keyloom-${name}`,
          'READ',
        ]),
        ['GROUP', 'given.keyloom-webhooks', 'DESCRIBE'],
      ]);
      const env = { ...(await withToken('limited')), KAFKA_TOPIC_PREFIX: 'given.' };
      const { failures, stdout } = await doctor({ ...env, KAFKA_CREATE_TOPICS: 'off' });
      expect(failures.sort()).toEqual(
        [
          /^group given.keyloom-webhooks: grant Read/,
          /^topic given.assertion_failed: grant Read and Write/,
          /^topic given.passkey.deleted: min.insync.replicas is 2/,
          /^topic given.passkey.registered: .*raise max.message.bytes/,
          /^topic given.passkey.used: .*cleanup.policy=delete/,
          /^topic given.profile.updated: grant Read on/,
          /^topic given.user.created: grant Write on/,
          /^topic given.user.deleted: missing; create it/,
        ].map((pattern) => expect.stringMatching(pattern)),
      );
      expect(stdout).toMatch(/^WARN +topic given.session.revoked: .*retention.ms/m);
      expect(stdout).toMatch(/^WARN +topic given.dead_letter: .*DescribeConfigs/m);
      expect((await doctor(env)).stdout).toMatch(
        /^FAIL +topic given.user.deleted: .*grant Create/m,
      );
    });
  });

  describe('doctor and the log give the same advice', () => {
    type Variables = Record<string, string>;
    const inClear = (address: string): Variables => ({
      KAFKA_BROKERS: address,
      KAFKA_TLS: 'off',
      KAFKA_TLS_CA_FILE: '',
    });
    const LISTENERS: Record<string, () => Variables> = {
      passwords: () => inClear(`127.0.0.1:${passwordPort}`),
      tokens: () => ({}),
      anyone: () => inClear(broker.env.KAFKA_BROKERS),
    };

    async function wrongCredentials(mechanism: string): Promise<Variables> {
      if (mechanism === 'nothing') return { KAFKA_SASL_MECHANISM: '' };
      if (mechanism === 'OAUTHBEARER') {
        const { privateKey: key } = await generateKeyPair('RS256');
        return { KAFKA_OAUTH_TOKEN_FILE: file('forged', await sign('keyloom', { key })) };
      }
      return {
        KAFKA_SASL_MECHANISM: mechanism,
        KAFKA_SASL_USERNAME: 'keyloom',
        KAFKA_SASL_PASSWORD: 's3cret-but-wrong',
      };
    }

    const toPasswords = 'set KAFKA_SASL_MECHANISM to PLAIN or SCRAM-SHA-256 or SCRAM-SHA-512,';
    const toTokens = 'set KAFKA_SASL_MECHANISM to OAUTHBEARER,';
    const noSasl = 'the listener has no SASL; unset KAFKA_SASL_MECHANISM';
    test.each([
      ...PASSWORD_MECHANISMS.flatMap((mechanism) => [
        [mechanism, 'passwords', '; check KAFKA_SASL_USERNAME and KAFKA_SASL_PASSWORD'],
        [mechanism, 'tokens', `the listener does not offer ${mechanism}; ${toTokens}`],
        [mechanism, 'anyone', noSasl],
      ]),
      ['OAUTHBEARER', 'tokens', 'the token was refused (invalid_token); check its expiry'],
      ['OAUTHBEARER', 'passwords', `the listener does not offer OAUTHBEARER; ${toPasswords}`],
      ['OAUTHBEARER', 'anyone', noSasl],
      ['nothing', 'passwords', `the listener needs SASL; ${toPasswords}`],
      ['nothing', 'tokens', `the listener needs SASL; ${toTokens}`],
    ])('for %s at a listener for %s', async (mechanism, listener, advice) => {
      const env = { ...secured, ...LISTENERS[listener](), ...(await wrongCredentials(mechanism)) };
      const [{ stdout }, service] = await Promise.all([
        runKeyloom(['doctor'], env),
        launch(['serve', 'projection'], { ...env, PUBLIC_URL: 'http://localhost:3000' }),
      ]);
      try {
        expect(stdout.match(/^FAIL.*/gm)).toEqual([expect.stringContaining(advice)]);
        for (const source of ['cannot publish to Kafka', 'projection will reconnect']) {
          await eventually(() =>
            expect(service.output.find((line) => line.includes(source))).toContain(advice),
          );
        }
        expect(stdout + service.output.join()).not.toMatch(/s3cret|eyJ/);
      } finally {
        await service.stop();
      }
    });
  });

  async function whileRunning(env, work) {
    const keyloom = await launch(['start'], { ...env, LOG_LEVEL: 'debug' });
    try {
      const app = await TestApp.bare(keyloom.target);
      const hook = await subscribe(app, ['user.created']);
      const delivered = (userId) =>
        eventually(
          () => expect(hook.events().map(({ payload }) => payload.user_id)).toContain(userId),
          90_000,
        );
      const log = () => keyloom.output.join('\n');
      await work({ app, delivered, log });
      expect(log()).not.toMatch(/s3cret|eyJ/);
    } finally {
      await keyloom.stop();
    }
  }

  test('tokens from an endpoint are shared and renewed, and its outage loses nothing', () =>
    whileRunning(viaEndpoint, async ({ app, delivered, log }) => {
      await delivered(await app.createUser());
      await eventually(() => expect(new Set(log().match(/\w+ joined its group/g)).size).toBe(5));
      const [before, logged, started] = [issuer.issued, log().length, Date.now()];
      // By then every connection has outlived its first token.
      while (issuer.issued < before + 3) await delivered(await app.createUser());
      expect(Date.now() - started).toBeGreaterThan(LIFETIME_SECONDS * 900);
      expect(log().slice(logged)).not.toMatch(/will reconnect|will retry/);

      issuer.isDown = true;
      await eventually(
        () =>
          expect(log()).toMatch(
            /will reconnect to Kafka: no token from KAFKA_OAUTH_TOKEN_URL: it answered 503/,
          ),
        60_000,
      );
      const userId = await app.createUser();
      issuer.isDown = false;
      await delivered(userId);
    }));

  test('a token file is read again when its token has expired', async () => {
    const KAFKA_OAUTH_TOKEN_FILE = file('token', await sign('keyloom'));
    await whileRunning(
      {
        ...secured,
        KAFKA_OAUTH_TOKEN_FILE: file('short', await sign('keyloom', { seconds: LIFETIME_SECONDS })),
      },
      async ({ app, delivered, log }) => {
        await eventually(() => expect(log()).toMatch(/the token was refused/), 60_000);
        const userId = await app.createUser();
        renameSync(KAFKA_OAUTH_TOKEN_FILE, join(folder, 'short'));
        await delivered(userId);
      },
    );
  });

  test("doctor finds a MASTER_KEY that is not the database's", async () => {
    const { DATABASE_URL } = secured;
    const { status, stdout } = await runKeyloom(['doctor'], { ...newSecrets(), DATABASE_URL });
    expect([status, stdout]).toEqual([
      1,
      expect.stringMatching(/^FAIL +root key: MASTER_KEY is not/m),
    ]);
  });
});
