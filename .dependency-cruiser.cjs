const SERVICES = '(config|sessions|ceremonies|step-up|projection|webhooks|notices)';
const SDK_ENTRIES = '^libs/sdk/src/(browser|elements|management|react|server|testing)/index\\.ts$';
const FOR_PAGES = '^libs/contracts/src/browser/';

/** A library may import only those that come before it in this list. */
const LIBRARIES = [
  ...['contracts', 'validation', 'messages', 'app-settings', 'streams', 'domain'],
  ...['telemetry', 'runtime', 'scheduling', 'settings'],
  ...['database', 'event-store', 'keys', 'tokens', 'personal-data', 'rate-limits'],
  ...['outbound', 'delivery', 'messaging', 'access', 'http', 'service-host', 'local', 'sdk'],
];

const rule = (name, from, to) => ({ name, severity: 'error', from, to });

module.exports = {
  forbidden: [
    rule(
      'only-composers-import-other-apps',
      { path: '^apps/([^/]+)/', pathNot: '^apps/(standalone|cli|transfer)/' },
      { path: '^apps/', pathNot: '^apps/$1/' },
    ),
    rule(
      'standalone-and-transfer-import-only-services',
      { path: '^apps/(standalone|transfer)/' },
      { path: '^apps/', pathNot: ['^apps/$1/', `^apps/${SERVICES}/`] },
    ),
    rule(
      'an-app-is-entered-by-its-root-module-or-index',
      { path: '^apps/([^/]+)/' },
      {
        path: '^apps/',
        pathNot: ['^apps/$1/', '^apps/[^/]+/src/([^/]+\\.module|index|format-names)\\.ts$'],
      },
    ),
    rule('libraries-know-no-app', { path: '^libs/' }, { path: '^apps/' }),
    rule(
      'a-library-is-entered-by-its-index',
      { path: '^((?:apps|libs)/[^/]+)/' },
      { path: '^libs/', pathNot: ['^$1/', '^libs/[^/]+/src/(browser/)?index\\.ts$', SDK_ENTRIES] },
    ),
    ...LIBRARIES.map((name, index) =>
      rule(
        'libraries-are-layered',
        { path: `^libs/${name}/` },
        { path: '^libs/', pathNot: `^libs/(${LIBRARIES.slice(0, index + 1).join('|')})/` },
      ),
    ),
    rule('the-sdk-installs-without-the-server', { path: '^libs/sdk/' }, { path: '^libs/(?!sdk/)' }),
    rule(
      'pages-hold-no-server-code',
      { path: ['^apps/[^/]+/web/', FOR_PAGES] },
      { path: '^libs/', pathNot: ['^libs/sdk/', FOR_PAGES] },
    ),
    rule(
      'services-start-no-local-servers',
      { path: `^apps/${SERVICES}/` },
      { path: '^libs/local/' },
    ),
    rule(
      'domain-is-pure',
      { path: ['/domain/', '^libs/(contracts|app-settings|streams)/'] },
      { path: 'node_modules/(@nestjs|typeorm|pg)/', reachable: true },
    ),
    rule(
      'only-api-docs-loads-swagger',
      { pathNot: '^apps/api-docs/' },
      { path: 'node_modules/@nestjs/swagger/' },
    ),
    rule('no-cycles', {}, { circular: true }),
    rule('imports-resolve', {}, { couldNotResolve: true }),
  ],
  options: {
    doNotFollow: { path: 'node_modules' },
    exclude: { path: '\\.spec\\.ts$' },
    tsConfig: { fileName: 'tsconfig.json' },
    tsPreCompilationDeps: true,
    enhancedResolveOptions: {
      exportsFields: ['exports'],
      conditionNames: ['import', 'node', 'default'],
    },
  },
};
