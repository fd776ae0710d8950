import {
  brokerAddress,
  type ClusterMetadata,
  describeKafkaFailure,
  explainKafkaFailure,
  KafkaCluster,
} from '#libs/messaging';
import type { Environment } from '#libs/settings';
import { checkGroups } from './check-groups.js';
import { checkTopicsForRestore } from './check-restore.js';
import { checkTopics } from './check-topics.js';
import { fail, type Finding, type Installation, ok, warn } from './finding.js';

const SUBJECT = 'kafka';
const USUAL_REMEDY =
  'check that KAFKA_TLS and KAFKA_SASL_MECHANISM match the listener at KAFKA_BROKERS, and any firewall';

export async function* checkKafka(installation: Installation): AsyncGenerator<Finding> {
  const { env, cleanup } = installation;
  if (!env.KAFKA_BROKERS) {
    yield env.KAFKA_SASL_MECHANISM || env.KAFKA_TLS === 'on' || env.KAFKA_CREATE_TOPICS === 'off'
      ? warn(SUBJECT, 'its settings have no effect, and no event reaches it; set KAFKA_BROKERS')
      : ok(SUBJECT, 'not used; consumers read the event log');
    return;
  }
  const kafka = cleanup.adopt(new KafkaCluster(env), ({ inspector }) => inspector.close());
  yield* checkEncryption(env);

  let metadata: ClusterMetadata;
  try {
    metadata = await kafka.inspector.describe(kafka.topicNames, { withRights: true });
  } catch (error) {
    yield fail(SUBJECT, explainKafkaFailure(error, USUAL_REMEDY));
    return;
  }
  yield ok(SUBJECT, `connected${env.KAFKA_SASL_MECHANISM ? ' and authenticated' : ''}`);

  const brokers = await Promise.all(metadata.brokers.map((broker) => checkBroker(env, broker)));
  yield* brokers;
  if (brokers.some(({ status }) => status === 'fail')) return;
  yield* checkTopics(kafka, env, metadata);
  yield* checkGroups(kafka, installation, metadata);
  yield* checkTopicsForRestore(kafka, installation);
}

function* checkEncryption(env: Environment): Generator<Finding> {
  if (env.KAFKA_TLS === 'off' && /plain|oauthbearer/.test(env.KAFKA_SASL_MECHANISM ?? '')) {
    yield warn('KAFKA_TLS', 'the credentials travel in clear; set it to on');
  }
  if (/^http:/i.test(env.KAFKA_OAUTH_TOKEN_URL ?? '')) {
    yield warn('KAFKA_OAUTH_TOKEN_URL', "the client's secret travels in clear; use https://");
  }
}

/** After the first contact, clients use only the addresses that the brokers advertise. */
async function checkBroker(
  env: Environment,
  broker: ClusterMetadata['brokers'][number],
): Promise<Finding> {
  const [subject, address] = [`broker ${broker.nodeId}`, brokerAddress(broker)];
  const { inspector } = new KafkaCluster({ ...env, KAFKA_BROKERS: [address] });
  try {
    await inspector.describe([]);
    return ok(subject, `answers at ${address}`);
  } catch (error) {
    const cause = describeKafkaFailure(error);
    // Each broker has its own list of mechanisms, and for PLAIN its own passwords.
    if (/SASL|the listener/.test(cause)) return fail(subject, explainKafkaFailure(error));
    return fail(subject, `${cause}; make ${address} reachable, or change its advertised.listeners`);
  } finally {
    inspector.close();
  }
}
