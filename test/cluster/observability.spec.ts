import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { parse, stringify } from 'yaml';
import { Authenticator } from '#test/authenticator';
import { HEALTHY_GAUGES } from '#test/alerts';
import { describeWith } from '#test/describe-with';
import { ok, send } from '#test/http';
import {
  createDatabase,
  freePort,
  launch,
  newFolder,
  newSecrets,
  newTopicPrefix,
} from '#test/launch';
import { SERVICES } from '#test/separated';
import { startReceiver, subscribe } from '#test/receiver';
import { withReplica } from '#test/target';
import { TestApp } from '#test/test-app';
import { eventually } from '#test/waiting';

const MONITORING = 'deploy/kubernetes/components/prometheus';
const TRACE_ID = '4bf92f3577b34da6a3ce929d0e0e4736';

let collector, keyloom, app, hook, registered;
beforeAll(async () => {
  collector = await startReceiver();
  keyloom = await launch(['start'], {
    ...newSecrets(),
    DATABASE_URL: await createDatabase(),
    KAFKA_BROKERS: process.env.TEST_KAFKA_BROKERS,
    KAFKA_TOPIC_PREFIX: newTopicPrefix(),
    KAFKA_PARTITIONS: '1',
    FIDO_MDS_SOURCE: join(newFolder(), 'absent.jwt'),
    OTEL_EXPORTER_OTLP_ENDPOINT: new URL(collector.url).origin,
  });
  app = await TestApp.create({ target: keyloom.target });
  hook = await subscribe(app, ['user.passkey.registered']);
  const [session, passkey] = [await app.signIn(), new Authenticator()];
  const headers = {
    authorization: `Bearer ${session.accessToken}`,
    traceparent: `00-${TRACE_ID}-00f067aa0ba902b7-01`,
  };
  registered = await app.front(
    'POST',
    'me/passkeys/register/finish',
    await session.prepareRegistration(passkey),
    headers,
  );
  await app.tryPasskey(passkey, { wrongKey: true });
  await hook.settledAs(['succeeded']);
});
afterAll(() => keyloom.stop());

const scrape = (target = app.target) => ok(send('GET', `${target.url}/metrics`));

test('one trace spans the registration, Kafka and the webhook', async () => {
  await eventually(() => {
    const spans = collector.requests
      .flatMap(({ body }) => body.resourceSpans)
      .flatMap(({ scopeSpans }) => scopeSpans.flatMap((scope) => scope.spans))
      .filter(({ traceId }) => traceId === TRACE_ID);
    const parentOf = ({ parentSpanId }) =>
      spans.find(({ spanId }) => spanId === parentSpanId)?.name;
    const request = 'POST /apps/:appId/v1/session/me/passkeys/register/finish';
    expect(Object.fromEntries(spans.map((span) => [span.name, parentOf(span)]))).toEqual({
      [request]: undefined,
      'send passkey.registered': request,
      'process passkey.registered': 'send passkey.registered',
      'deliver user.passkey.registered': request,
    });
  });
  expect(hook.requests[0].headers.traceparent).toContain(TRACE_ID);
});

test("a request's log line is JSON, with its id and its trace", async () => {
  const id = registered.headers['x-request-id'];
  const lines = () => keyloom.output.filter((line) => line.includes(id));
  await eventually(() => expect(lines()).not.toEqual([]));
  expect(lines().map((line) => JSON.parse(line))).toMatchObject([
    {
      level: 'info',
      request_id: id,
      trace_id: TRACE_ID,
      app_id: app.id,
      status: 200,
      route: expect.stringContaining(':appId'),
    },
  ]);
});

test('metrics count ceremonies by outcome, and show lag rising while Kafka is out of reach', async () => {
  await eventually(async () =>
    expect((await scrape()).split('\n')).toEqual(
      expect.arrayContaining([
        'keyloom_ceremonies_total{ceremony="registration",outcome="succeeded"} 1',
        'keyloom_ceremonies_total{ceremony="login",outcome="refused"} 1',
        'keyloom_relay_lag_seconds 0',
        'keyloom_consumer_lag_events{consumer="projection"} 0',
        'keyloom_webhook_backlog{state="due"} 0',
      ]),
    ),
  );
  const cutOff = {
    KAFKA_BROKERS: `127.0.0.1:${await freePort()}`,
    KAFKA_TOPIC_PREFIX: newTopicPrefix(),
  };
  await withReplica(app.target, cutOff, async (target) => {
    const metrics = await scrape(target);
    expect(Number(/^keyloom_relay_lag_seconds (.*)/m.exec(metrics)[1])).toBeGreaterThan(0);
    expect(metrics).not.toMatch(/^keyloom_consumer_lag_events{consumer="projection"}/m);
  });
});

describeWith(['promtool'], 'the alerts and the dashboard', () => {
  const { spec } = parse(readFileSync(`${MONITORING}/alerts.yaml`, 'utf8'));
  const { rules } = spec.groups[0];
  const folder = newFolder();
  const file = (name, content) => (
    writeFileSync(join(folder, name), stringify(content)),
    join(folder, name)
  );

  test('are valid, use only metrics that exist, and have their runbook entries', async () => {
    const panels = JSON.parse(readFileSync(`${MONITORING}/dashboard.json`, 'utf8')).panels;
    const queries = panels.map(({ targets: [{ expr }] }, index) => ({
      record: `panel_${index}`,
      expr,
    }));
    execFileSync('promtool', [
      'check',
      'rules',
      file('all.yaml', { groups: [{ name: 'all', rules: [...rules, ...queries] }] }),
    ]);
    const metrics = await scrape();
    const used = JSON.stringify([rules, queries]).match(/keyloom_\w+/g);
    expect(used.filter((name) => !new RegExp(`^${name}[{ ]`, 'm').test(metrics))).toEqual([]);
    expect(readFileSync('docs/operate/runbook.md', 'utf8').match(/(?<=^## )\w+/gm)).toEqual(
      rules.map(({ alert }) => alert),
    );
  });

  test('stay quiet in health, and each fires on its own trouble', () => {
    const duration = 'keyloom_http_request_duration_seconds';
    const healthy = Object.fromEntries(
      SERVICES.map((name) => [`up{job="keyloom",service="${name}"}`, '1x30']),
    );
    healthy['keyloom_kafka_topic_missing{topic="a"}'] = '0x30';
    healthy['keyloom_relay_held_events{topic="a"}'] = '0x30';
    healthy['keyloom_consumer_gaps{consumer="a"}'] = '0x30';
    healthy.keyloom_clock_offset_seconds = '2x30';
    healthy.keyloom_restore_suspected = '0x30';
    healthy.keyloom_fido_metadata_age_seconds = '90000x30';
    healthy.keyloom_fido_metadata_overdue_seconds = '90000x30';
    const codes = (outcome) => `keyloom_code_deliveries_total{channel="sms",outcome="${outcome}"}`;
    healthy[codes('sent')] = '0+9x30';
    healthy[codes('refused')] = '0+1x30';
    healthy[codes('failed')] = '0x15 1x15';
    const notices = (outcome) =>
      `keyloom_notice_deliveries_total{channel="email",outcome="${outcome}"}`;
    healthy[notices('sent')] = '0+9x30';
    healthy[notices('refused')] = '0+1x30';
    healthy[notices('failed')] = '0x15 1x15';
    healthy.keyloom_notice_oldest_waiting_seconds = '0+60x30';
    healthy.keyloom_notices_given_up_total = '3x30';
    const troubles = {
      KeyloomServiceDown: { 'up{job="keyloom",service="notices"}': '0x30' },
      KeyloomDatabaseDown: { keyloom_database_up: '0x30' },
      KeyloomDatabaseRefusing: { 'keyloom_database_refusals_total{reason="disk_full"}': '0+9x30' },
      KeyloomClockOffset: { keyloom_clock_offset_seconds: '-9x30' },
      KeyloomGaugeMissing: { keyloom_relay_lag_seconds: '0 stale' },
      KeyloomRequestsFailing: { [`${duration}_count{status="503"}`]: '0+9x30' },
      KeyloomRequestsSlow: {
        [`${duration}_bucket{le="1"}`]: '0x30',
        [`${duration}_bucket{le="10"}`]: '0+9x30',
        [`${duration}_bucket{le="+Inf"}`]: '0+9x30',
      },
      KeyloomRelayLagging: { keyloom_relay_lag_seconds: '90x30' },
      KeyloomRelayStalled: { keyloom_relay_lag_seconds: '0+60x30' },
      KeyloomConsumerLagging: { keyloom_consumer_lag_events: '2000x30' },
      KeyloomTopicMissing: { 'keyloom_kafka_topic_missing{topic="a"}': '1x30' },
      KeyloomConsumerGap: { 'keyloom_consumer_gaps{consumer="a"}': '0x15 1x15' },
      KeyloomDeadLetters: { keyloom_dead_letters: '1x30' },
      KeyloomRestoreSuspected: { keyloom_restore_suspected: '0x15 1x15' },
      KeyloomReplicaOutdated: { keyloom_newer_data_total: '0+9x30' },
      KeyloomWebhookBacklog: { 'keyloom_webhook_backlog{state="due"}': '2000x30' },
      KeyloomSubscriptionFailing: { keyloom_webhook_failing_seconds: '3600x30' },
      KeyloomCodeDeliveryFailing: { [codes('failed')]: '0+1x30' },
      KeyloomNoticeDeliveryFailing: { [notices('failed')]: '0+1x30' },
      KeyloomNoticesStuck: { keyloom_notice_oldest_waiting_seconds: '1500+60x30' },
      KeyloomNoticesGivenUp: { keyloom_notices_given_up_total: '0x15 1x15' },
      KeyloomFidoMetadataStale: { keyloom_fido_metadata_age_seconds: '300000x30' },
      KeyloomClonedAuthenticator: {
        'keyloom_assertion_failures_total{reason="sign_count_replay"}': '0x15 1x15',
      },
    };
    const cases = [
      ...rules.map(({ alert }) => [alert, troubles[alert]]),
      ['KeyloomCodeDeliveryFailing', { [codes('sent')]: '0x30', [codes('failed')]: '0x30' }],
      ['KeyloomCodeDeliveryFailing', { 'keyloom_code_failing_apps{channel="sms"}': '1x30' }],
      ['KeyloomNoticeDeliveryFailing', { [notices('sent')]: '0x30', [notices('failed')]: '0x30' }],
      ['KeyloomTopicMissing', { 'keyloom_relay_held_events{topic="a"}': '7x30' }],
      ['KeyloomFidoMetadataStale', { keyloom_fido_metadata_age_seconds: 'Inf '.repeat(30).trim() }],
      ['KeyloomFidoMetadataStale', { keyloom_fido_metadata_overdue_seconds: '700000x30' }],
    ];
    const tests = cases.map(([alert, trouble]) => ({
      interval: '1m',
      input_series: Object.entries({ ...HEALTHY_GAUGES, ...healthy, ...trouble }).map(
        ([series, values]) => ({
          series,
          values,
        }),
      ),
      promql_expr_test: [
        {
          expr: 'count by (alertname) (ALERTS{alertstate="firing"})',
          eval_time: '20m',
          // A relay that has stalled also lags.
          exp_samples: [
            alert,
            ...(alert === 'KeyloomRelayStalled' ? ['KeyloomRelayLagging'] : []),
          ].map((name) => ({ labels: `{alertname="${name}"}`, value: 1 })),
        },
      ],
    }));
    const args = [
      'test',
      'rules',
      file('tests.yaml', { rule_files: [file('rules.yaml', spec)], tests }),
    ];
    expect(execFileSync('promtool', args).toString()).toContain('SUCCESS');
  });
});
