import { toColumns } from '#libs/database';
import { withoutIndexedSignIns } from '#libs/event-store';
import type { ReadModel } from '../read-models/read-model.js';

/**
 * Built from published events alone, so it holds no personal value and needs no erasing. It leaves
 * out the sign-ins that the log itself finds by user.
 */
export const activity: ReadModel = {
  table: 'projection.activity',
  key: ['app_id', 'user_id', 'id'],

  create: `CREATE TABLE IF NOT EXISTS projection.activity (
    app_id     text COLLATE "C" NOT NULL,
    user_id    text COLLATE "C" NOT NULL,
    -- Event ids sort by time.
    id         text COLLATE "C" NOT NULL,
    type       text NOT NULL,
    created_at text NOT NULL,
    payload    text NOT NULL,
    actor      text,
    PRIMARY KEY (app_id, user_id, id)
  )`,

  async apply(sql, events, into = 'projection') {
    const kept = await withoutIndexedSignIns(sql, events);
    const rows = kept.flatMap(({ appid, id, type, time, data, actor }) =>
      data.user_id ? [[appid, data.user_id, id, type, time, JSON.stringify(data), actor]] : [],
    );
    if (rows.length === 0) return;
    await sql.query(
      `INSERT INTO ${into}.activity
       SELECT * FROM unnest($1::text[], $2::text[], $3::text[], $4::text[], $5::text[], $6::text[],
         $7::text[])
       ORDER BY 1, 2, 3 ON CONFLICT DO NOTHING`,
      toColumns(rows, 7),
    );
  },
};
