import { StartupError } from '#libs/runtime';
import { readSecretFile, UnusableFile } from './read-variable.js';

/** The settings that can come from the file `NAME_FILE`. */
export const SECRET_SETTINGS = [
  'MASTER_KEY',
  'MASTER_KEY_SECONDARY',
  'SERVICE_KEY',
  'MANAGEMENT_API_KEY',
  'MANAGEMENT_API_KEY_SECONDARY',
  'DATABASE_URL',
  'DATABASE_DIRECT_URL',
  'KAFKA_SASL_USERNAME',
  'KAFKA_SASL_PASSWORD',
  'KAFKA_OAUTH_CLIENT_ID',
  'KAFKA_OAUTH_CLIENT_SECRET',
  'HTTPS_PROXY',
  'HTTP_PROXY',
  'OTEL_EXPORTER_OTLP_ENDPOINT',
] as const;

/** `variables`, with each secret that has a file replaced by that file's text. */
export function withSecretFiles(variables: NodeJS.ProcessEnv): NodeJS.ProcessEnv {
  const filled = { ...variables };
  const problems: string[] = [];
  for (const name of SECRET_SETTINGS) {
    const path = variables[`${name}_FILE`]?.trim();
    if (!path) continue;
    filled[name] = undefined;
    // The lower-case form of a proxy's variable would win over the file.
    filled[name.toLowerCase()] = undefined;
    try {
      filled[name] = readSecretFile(name, path);
    } catch (error) {
      if (!(error instanceof UnusableFile)) throw error;
      // A second key's file is there only during a rotation.
      if (!(error.isAbsent && name.endsWith('_SECONDARY'))) problems.push(error.message);
    }
  }
  if (problems.length > 0) throw new StartupError(problems.join('; '));
  return filled;
}
