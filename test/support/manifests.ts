import { execFileSync } from 'node:child_process';
import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseAllDocuments } from 'yaml';
import { newFolder } from './launch.js';

export { SERVICES } from './separated.js';

const PACKAGE_OF_GROUP = {
  'monitoring.coreos.com': '@kubernetes-models/prometheus-operator',
  'kafka.strimzi.io': '@kubernetes-models/strimzi-kafka-operator',
  'gateway.networking.k8s.io': '@kubernetes-models/gateway-api',
};

export function parseResources(text) {
  const documents = parseAllDocuments(text, { version: '1.1' });
  const [error] = documents.flatMap(({ errors }) => errors);
  if (error) throw error;
  return documents.map((each) => each.toJSON()).filter(Boolean);
}

/** The optional components that the chart's `monitoring` and `kafka.topics` values match. */
export const OPERATORS = ['prometheus', 'strimzi-topics'];

/** It takes the comment off each of the overlay's optional `components`. */
export function render(overlay, components = []) {
  const copy = newFolder();
  cpSync('deploy', copy, { recursive: true });
  const folder = join(copy, 'kubernetes/overlays', overlay);
  const file = join(folder, 'kustomization.yaml');
  const uncomment = (text, name) => text.replace(new RegExp(`# (?=- .*/${name}\\n)`), '');
  writeFileSync(file, components.reduce(uncomment, readFileSync(file, 'utf8')));
  return parseResources(execFileSync('kubectl', ['kustomize', folder]).toString());
}

/** Throws unless each resource fits the schema of its kind. */
export async function validate(all) {
  for (const { apiVersion, kind, ...resource } of all) {
    const models = await import(
      `${PACKAGE_OF_GROUP[apiVersion.split('/')[0]] ?? 'kubernetes-models'}/${apiVersion}/${kind}`
    );
    new models[kind](resource).validate();
  }
}

export const find = (all, kind, name) =>
  all.find((each) => each.kind === kind && each.metadata.name === name);

export const ofKind = (all, ...kinds) => all.filter(({ kind }) => kinds.includes(kind));

export const podOf = ({ spec }) => (spec.jobTemplate?.spec ?? spec).template?.spec ?? spec;

/** A container's variables, as the kubelet makes them from `all` and the Secrets, given by name. */
export function environmentOf({ envFrom = [], env = [] }, all, secrets) {
  const required = (value, what) => {
    if (value === undefined) throw new Error(`${JSON.stringify(what)} does not exist`);
    return value;
  };
  const sources = envFrom.map(({ configMapRef, secretRef }) =>
    configMapRef
      ? find(all, 'ConfigMap', configMapRef.name).data
      : required(secrets[secretRef.name], secretRef),
  );
  const own = env.map(({ name, value, valueFrom: { secretKeyRef: from } = {} }) => ({
    [name]: from
      ? required(secrets[from.name]?.[from.key] ?? (from.optional ? '' : undefined), from)
      : value.replaceAll('$$', () => '$'),
  }));
  return Object.assign({}, ...sources, ...own);
}
