import { expect, test } from '@jest/globals';
import { claimsOf, ok } from '#test/http';
import { query, ROOT } from '#test/launch';
import { defaultTarget, withReplica } from '#test/target';
import { TestApp, TRANSFER } from '#test/test-app';
import { eventually } from '#test/waiting';

const RAISED = { NODE_OPTIONS: `--import=${ROOT}test/support/raise-challenge-revision.js` };
const FORGET_ROW = 'DELETE FROM step_up.unanswered_challenges WHERE id = $1';
const FORGET_COPY = 'DELETE FROM event_log.snapshots WHERE stream_id = $1';
const EXPIRE_COPIES = `UPDATE event_log.snapshots
  SET state = (state::jsonb || '{"draftUntil": 1}')::json WHERE stream_id = ANY($1)`;

const sql = (text, ...values) => query(defaultTarget().env.DATABASE_URL, text, values);
const idOf = ({ challenge_token }) => claimsOf(challenge_token).challenge_id;

test("raising the stream's revision loses no challenge, and pruning no approval", async () => {
  const app = await TestApp.create();
  const { session, passkey } = await app.enrol();
  const open = () => ok(session.requestStepUp(TRANSFER));
  const [inBoth, inTable, from020] = [await open(), await open(), await open()];
  await sql(FORGET_COPY, idOf(inTable));
  await sql(FORGET_ROW, idOf(from020));

  // A replica of 0.1.0 answered a challenge of 0.2.0 without appending its first event.
  const [answeredBy010, expired] = [await open(), await open()];
  await ok(session.answerStep(answeredBy010, passkey));
  await sql(`SET keyloom.archiving = 'on';
    DELETE FROM event_log.events WHERE stream_id = '${idOf(answeredBy010)}' AND version = 1`);
  await sql(EXPIRE_COPIES, [idOf(answeredBy010), idOf(expired)]);

  await withReplica(app.target, RAISED, async (target) => {
    const atReplica = session.copy(app.via(target));
    for (const challenge of [inBoth, inTable, from020]) {
      await ok(atReplica.answerStep(challenge, passkey));
      expect(await session.answerStep(challenge, passkey)).toBeRefused(409, 'token_reused');
    }
    const copy = 'SELECT FROM event_log.snapshots WHERE stream_id = $1';
    await eventually(async () => expect(await sql(copy, idOf(expired))).toEqual([]));
  });
  for (const challenge of [inBoth, inTable, from020, answeredBy010])
    await ok(app.manage('GET', `approvals/${idOf(challenge)}`));
});
