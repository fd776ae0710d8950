import { query } from '../../support/launch.js';
import { managerOf, measureCommand, prepareDatabase, startStandalone } from '../keyloom.js';
import { check, percentile, round } from '../load.js';

const REQUESTS = 100;

// A year of sign-ins, failures and steps, with only the fields that are counted.
const SEED_YEAR = `
  WITH kinds (kind, stream, type, data) AS (VALUES
    (0, 'assertion_failure', 'user.passkey.assertion_failed', '{"reason":"invalid_assertion","detail":"bad_signature"}'),
    (1, 'assertion_failure', 'user.passkey.assertion_failed', '{"reason":"token_invalid","detail":"token_expired"}'),
    (2, 'challenge', 'challenge.step.completed', '{"key":"verify_passkey"}'),
    (3, 'session', 'user.session.created', '{"login_method":"otp"}'),
    (4, 'session', 'user.session.created', '{"login_method":"passkey"}')
  ), appended AS (
    INSERT INTO event_log.events (id, stream_type, app_id, stream_id, version, type, schema_version, data, occurred_at)
    SELECT 'evt_' || n, stream, $1, 'past_' || n, 1, type, 1, data::json, now() - n % 360 * interval '1 day'
    FROM generate_series(1, $2) n JOIN kinds ON kind = least(n % 11, 4)
    RETURNING sequence
  )
  INSERT INTO event_log.unpositioned SELECT sequence FROM appended`;

// The other readers of the log have no part in this measure, and start behind the seeded year.
const SKIP_AHEAD =
  'UPDATE event_log.checkpoints SET position = (SELECT max(position + length - 1) FROM event_log.feed)';

async function time(request, verify) {
  const times = [];
  for (let turn = -5; turn < REQUESTS; turn++) {
    const started = performance.now();
    const { body } = await request();
    if (turn >= 0) times.push(performance.now() - started);
    check(verify(body), JSON.stringify(body).slice(0, 200));
  }
  return { p50_ms: round(percentile(times, 0.5)), p99_ms: round(percentile(times, 0.99)) };
}

export default async function measureInsights(stage, isQuick) {
  const population = isQuick ? 32_000 : 1_000_000;
  const prepared = await prepareDatabase(population);
  const { env, appId } = prepared;
  await query(env.DATABASE_URL, SEED_YEAR, [appId, population]);
  const rebuild_seconds = {};
  for (const name of ['insights', 'audit']) {
    rebuild_seconds[name] = round((await measureCommand(['rebuild', name], env)).seconds);
  }
  await query(env.DATABASE_URL, SKIP_AHEAD);
  await query(env.DATABASE_URL, 'VACUUM ANALYZE');
  await startStandalone(stage, prepared);

  const manage = managerOf(env);
  const get = (path) => () => manage('GET', `/${appId}/${path}`);
  const eventsIn = ({ failures, sign_ins, step_ups }) =>
    [failures, ...Object.values(sign_ins), ...Object.values(step_ups)].reduce((a, b) => a + b);
  const isExact = ({ users, users_with_passkey, days }) =>
    [users, users_with_passkey, days.reduce((sum, day) => sum + eventsIn(day), 0)].every(
      (count) => count === population,
    );
  return {
    population,
    insights_of_a_year: await time(get('insights?days=365'), isExact),
    users_with_passkey: await time(
      get('users?has_passkey=true'),
      ({ users }) => users.length === 50,
    ),
    // Nobody matches, so each request examines as many users as it may.
    users_without_passkey: await time(
      get('users?has_passkey=false'),
      ({ users, next_cursor }) => users.length === 0 && next_cursor !== null,
    ),
    rebuild_seconds,
  };
}
