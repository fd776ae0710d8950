import { readFileSync } from 'node:fs';
import { isIPv6 } from 'node:net';
import { Agent, request } from 'undici';
import { StartupError } from '#libs/runtime';
import { messageOf } from '#libs/telemetry';
import type { ServiceName } from '../../../standalone/src/index.js';
import type { Credentials, CredentialStore } from './credentials.js';

const ACCOUNT = '/var/run/secrets/kubernetes.io/serviceaccount';
const DEADLINE_MS = 30_000;
const PREFIX = /^[a-z0-9][-a-z0-9]{0,200}$/;

// Not the release's `instance` label, by which Argo CD would take them for its own, and prune them.
const LABELS = {
  'app.kubernetes.io/part-of': 'keyloom',
  'app.kubernetes.io/component': 'credentials',
};

interface Answer {
  status: number;
  /** A Secret has `data`, and a refusal has `message`. */
  body: { data?: Record<string, string>; message?: string };
}

/** The Secrets `<prefix>-<service>` in this pod's namespace, reached with the pod's service account. */
export class KubernetesSecrets implements CredentialStore {
  private readonly url: string;
  private readonly dispatcher: Agent;

  constructor(private readonly prefix: string) {
    if (!PREFIX.test(prefix)) {
      throw new StartupError('--to-secrets must be lower-case letters, digits and hyphens');
    }
    const { KUBERNETES_SERVICE_HOST: host, KUBERNETES_SERVICE_PORT: port } = process.env;
    if (!host || !port) throw new StartupError('--to-secrets works only in a pod; use --to');
    const server = `https://${isIPv6(host) ? `[${host}]` : host}:${port}`;
    this.url = `${server}/api/v1/namespaces/${readOfAccount('namespace')}/secrets`;
    this.dispatcher = new Agent({ connect: { ca: readOfAccount('ca.crt') } });
  }

  async read(service: ServiceName): Promise<Credentials | undefined> {
    const name = `${this.prefix}-${service}`;
    const { status, body } = await this.send(name);
    if (status === 404) return undefined;
    if (status !== 200) throw cannotUse(name, body.message ?? `status ${status}`);
    const textOf = (key: keyof Credentials): string =>
      Buffer.from(body.data?.[key] ?? '', 'base64').toString();
    const [DATABASE_URL, SERVICE_KEY] = [textOf('DATABASE_URL'), textOf('SERVICE_KEY')];
    if (!DATABASE_URL || !SERVICE_KEY) {
      throw cannotUse(name, 'it needs both DATABASE_URL and SERVICE_KEY');
    }
    const DATABASE_DIRECT_URL = textOf('DATABASE_DIRECT_URL') || undefined;
    return { DATABASE_URL, DATABASE_DIRECT_URL, SERVICE_KEY };
  }

  async write(service: ServiceName, credentials: Credentials): Promise<void> {
    const name = `${this.prefix}-${service}`;
    const data = Object.entries(credentials).map(([key, value]: [string, string]) => [
      key,
      Buffer.from(value).toString('base64'),
    ]);
    const { status, body } = await this.send(name, {
      apiVersion: 'v1',
      kind: 'Secret',
      metadata: { name, labels: LABELS },
      data: Object.fromEntries(data) as object,
    });
    if (status !== 200 && status !== 201) throw cannotUse(name, body.message ?? `status ${status}`);
  }

  /** A write is a server-side apply, the one way to create that a Role can hold to certain names. */
  private async send(name: string, secret?: object): Promise<Answer> {
    const query = secret ? '?fieldManager=keyloom&force=true' : '';
    const headers = {
      authorization: `Bearer ${readOfAccount('token')}`,
      'content-type': 'application/apply-patch+yaml',
    };
    try {
      const { statusCode, body } = await request(`${this.url}/${name}${query}`, {
        method: secret ? 'PATCH' : 'GET',
        body: secret && JSON.stringify(secret),
        headers,
        dispatcher: this.dispatcher,
        signal: AbortSignal.timeout(DEADLINE_MS),
      });
      // A parser's message would quote the text, which may be a Secret's.
      const answer: unknown = await body
        .json()
        .catch(() => ({ message: 'the answer is not JSON' }));
      return { status: statusCode, body: answer as Answer['body'] };
    } catch (error) {
      throw cannotUse(name, `the Kubernetes API does not answer (${messageOf(error)})`);
    }
  }
}

function readOfAccount(file: string): string {
  try {
    return readFileSync(`${ACCOUNT}/${file}`, 'utf8').trim();
  } catch (error) {
    throw new StartupError(
      `--to-secrets needs a service account's token, so set automountServiceAccountToken: ${messageOf(error)}`,
    );
  }
}

function cannotUse(name: string, reason: string): StartupError {
  return new StartupError(`cannot use the Secret ${name}: ${reason}`);
}
