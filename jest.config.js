import { CLUSTER_TOOLS, hasTools } from './test/support/system-tools.js';

const shared = {
  testEnvironment: 'node',
  extensionsToTreatAsEsm: ['.ts'],
  transform: {
    '\\.ts$': [
      '@swc/jest',
      {
        jsc: {
          target: 'es2024',
          parser: { syntax: 'typescript', decorators: true },
          transform: { legacyDecorator: true, decoratorMetadata: true },
        },
      },
    ],
  },
  moduleNameMapper: {
    '^#libs/(.+)$': '<rootDir>/libs/$1/src/index.ts',
    '^#test/(.+)$': '<rootDir>/test/support/$1',
  },
  resolver: '<rootDir>/test/support/resolver.cjs',
  modulePathIgnorePatterns: ['<rootDir>/dist', '<rootDir>/.keyloom', '<rootDir>/test/bench'],
  // `@peculiar/x509` needs it first, and Jest evaluates a file's CommonJS imports in no fixed order.
  setupFiles: ['reflect-metadata'],
  setupFilesAfterEnv: ['<rootDir>/test/support/matchers.ts'],
};

export function project(displayName, testMatch, topology) {
  const globals = { TOPOLOGY: topology };
  return {
    ...shared,
    displayName,
    testMatch: testMatch.map((glob) => `<rootDir>/${glob}`),
    globals,
  };
}

const API = 'test/api/*.spec.ts';
const BROWSER = 'test/browser/*.spec.ts';

/** These need only Node, and together take under five minutes. */
const quickProjects = () => [
  project('unit', ['{apps,libs}/**/*.spec.ts']),
  project('standalone', [API], 'standalone'),
  project('system', ['test/system/*.spec.ts']),
];

const slowProjects = () => [
  // The suites in subfolders test pages more than services, so the cluster does not repeat them.
  project('browser', [BROWSER, 'test/browser/*/*.spec.ts'], 'standalone'),
  project('infrastructure', ['test/infrastructure/*.spec.ts']),
  project('package', ['test/package/*.spec.ts']),
  ...(hasTools(['pgbouncer', 'nginx'], 'testing behind a pooler')
    ? [project('pgbouncer', [API], 'pgbouncer')]
    : []),
  ...(hasTools(CLUSTER_TOOLS, 'testing on Kafka')
    ? [
        project('cluster', [API, BROWSER, 'test/cluster/*.spec.ts'], 'cluster'),
        project('drill', ['test/drill/*.spec.ts']),
      ]
    : []),
];

// SUITE is quick, slow or all. A run that names its projects can choose among all of them.
const namesProjects = process.argv.includes('--selectProjects');
const suite = process.env.SUITE ?? (namesProjects ? 'all' : 'quick');
const projects = [
  ...(suite === 'slow' ? [] : quickProjects()),
  ...(suite === 'quick' ? [] : slowProjects()),
];

// These take a while to start, so a run of other projects does without them.
for (const name of ['cluster', 'pgbouncer']) {
  const isOffered = projects.some(({ displayName }) => displayName === name);
  if (isOffered && (!namesProjects || process.argv.includes(name))) {
    process.env[`TEST_WITH_${name.toUpperCase()}`] = 'true';
  }
}

export default {
  testTimeout: 180_000,
  maxWorkers: 2,
  workerIdleMemoryLimit: '1500MB',
  // On busy cores a healthy worker can need more than the default half second to exit.
  workerGracefulExitTimeout: 10_000,
  globalSetup: '<rootDir>/test/support/global-setup.js',
  globalTeardown: '<rootDir>/test/support/global-teardown.js',
  reporters: ['default', '<rootDir>/test/support/count-reporter.js'],
  projects,
};
