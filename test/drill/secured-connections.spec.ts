import { chownSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { EmbeddedPostgres, prepareKafka } from '#libs/local';
import { issueCertificate, issueLoopbackCertificate } from '#test/certificates';
import { describeWith } from '#test/describe-with';
import { withAdmin } from '#test/kafka';
import { freePort, launch, newFolder, newSecrets, query, runKeyloom } from '#test/launch';
import { TestApp } from '#test/test-app';
import { eventually } from '#test/waiting';

const PASSWORD = 'correct-horse';

describeWith(['java', 'mvn'], 'TLS and SASL', () => {
  const folder = newFolder();
  const file = (name, content) => (writeFileSync(join(folder, name), content), join(folder, name));
  let postgres, broker, env, strangerCa;

  beforeAll(async () => {
    const ca = await issueCertificate('CN=Test CA');
    const server = await issueLoopbackCertificate(ca);
    const caFile = file('ca.pem', ca.cert);
    strangerCa = file('stranger.pem', (await issueCertificate('CN=Stranger')).cert);

    postgres = new EmbeddedPostgres(folder);
    await postgres.start();
    const { uid, gid } = statSync(join(folder, 'postgres'));
    const onlyTls = 'hostssl all all 127.0.0.1/32 scram-sha-256\n';
    const files = { 'server.crt': server.cert, 'server.key': server.key, 'pg_hba.conf': onlyTls };
    for (const [name, content] of Object.entries(files)) {
      writeFileSync(join(folder, 'postgres', name), content, { mode: 0o600 });
      chownSync(join(folder, 'postgres', name), uid, gid);
    }
    await query(postgres.url, 'ALTER SYSTEM SET ssl = on');
    await query(postgres.url, 'SELECT pg_reload_conf()');

    const [port, securePort] = [await freePort(), await freePort()];
    const jaas = (mechanism, module, options = '') => ({
      [`listener.name.sasl_ssl.${mechanism}.sasl.jaas.config`]: `org.apache.kafka.common.security.${module} required ${options};`,
    });
    const properties = ({ listeners }) => ({
      listeners: `${listeners},SASL_SSL://127.0.0.1:${securePort}`,
      'listener.security.protocol.map':
        'PLAINTEXT:PLAINTEXT,CONTROLLER:PLAINTEXT,SASL_SSL:SASL_SSL',
      'sasl.enabled.mechanisms': 'PLAIN,SCRAM-SHA-256,SCRAM-SHA-512',
      'ssl.keystore.type': 'PEM',
      'ssl.keystore.location': file('broker.pem', server.key + server.cert),
      ...jaas('plain', 'plain.PlainLoginModule', `user_keyloom="${PASSWORD}"`),
      ...jaas('scram-sha-256', 'scram.ScramLoginModule'),
      ...jaas('scram-sha-512', 'scram.ScramLoginModule'),
    });
    const formatArguments = ['256', '512'].flatMap((bits) => [
      '--add-scram',
      `SCRAM-SHA-${bits}=[name=keyloom,password=${PASSWORD}]`,
    ]);
    broker = await prepareKafka({
      dataDir: folder,
      port,
      log: () => {},
      properties,
      formatArguments,
    });
    await broker.start();
    env = {
      ...newSecrets(),
      DATABASE_URL: `${postgres.url}?sslmode=verify-full&sslrootcert=${caFile}`,
      KAFKA_BROKERS: `127.0.0.1:${securePort}`,
      KAFKA_PARTITIONS: '1',
      KAFKA_TLS: 'on',
      KAFKA_TLS_CA_FILE: caFile,
      KAFKA_SASL_MECHANISM: 'PLAIN',
      KAFKA_SASL_USERNAME: 'keyloom',
      KAFKA_SASL_PASSWORD: PASSWORD,
    };
  }, 300_000);
  afterAll(() => Promise.all([broker?.stop(), postgres?.stop()]));

  test.each(['PLAIN', 'SCRAM-SHA-256', 'SCRAM-SHA-512'])(
    'events flow under %s',
    async (mechanism) => {
      const settings = {
        ...env,
        KAFKA_SASL_MECHANISM: mechanism,
        KAFKA_TOPIC_PREFIX: `${mechanism}.`,
      };
      const keyloom = await launch(['start'], settings);
      const { userId } = await (await TestApp.create({ target: keyloom.target })).enrol();
      await eventually(async () => {
        const rows = await query(env.DATABASE_URL, 'SELECT user_id FROM projection.has_passkey');
        expect(rows).toContainEqual({ user_id: userId });
      });
      expect(await withAdmin(settings, (admin) => admin.listTopics())).toContain(
        `${mechanism}.passkey.deleted`,
      );
      await keyloom.stop();
    },
  );

  test('a wrong password or an unknown CA is refused, by name and without the secret', async () => {
    const failure = async (changes) =>
      (await runKeyloom(['republish'], { ...env, ...changes })).stderr;
    expect(await failure({ KAFKA_SASL_PASSWORD: 'hunter2' })).toMatch(
      /^(?!.*hunter2).*authentication failed/is,
    );
    expect(await failure({ KAFKA_TLS_CA_FILE: strangerCa })).toMatch(/certificate/);
    const DATABASE_URL = `${postgres.url}?sslmode=verify-full&sslrootcert=${strangerCa}`;
    expect(await failure({ DATABASE_URL })).toMatch(/DATABASE_URL.*certificate/);
    expect(await failure({ DATABASE_URL: postgres.url })).toMatch(/no encryption/);
  });
});
