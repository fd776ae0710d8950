import { Controller, Get, Inject } from '@nestjs/common';
import { ApiError, invalidFields } from '#libs/contracts';
import { Database } from '#libs/database';
import { CurrentApp, MANAGEMENT_BASE, Operation, ValidQuery } from '#libs/http';
import type { App } from '#libs/streams';
import { toPage } from '#libs/validation';
import { ModelFollower } from '../feed-models/model-follower.js';
import { AuditPresenter, type AuditRow } from './audit-presenter.js';
import { AuditPage, AuditQuery } from './audit.dto.js';
import { audit } from './audit.model.js';

const CATCH_UP_MS = 5000;

// It is planned with its values, so the filters that are null drop out and an index is chosen.
const ENTRIES = `
  SELECT id, sequence, created_at, type, actor, user_id, (
    SELECT max(sequence) FROM projection.audit
    WHERE app_id = $1 AND subject = entry.subject AND sequence < entry.sequence
  ) AS previous
  FROM (
    SELECT * FROM projection.audit WHERE app_id = $1
      AND ($2::text IS NULL OR actor = $2) AND ($3::text IS NULL OR type = $3)
      AND ($4::text IS NULL OR user_id = $4) AND ($5::text IS NULL OR subject = $5)
      AND ($6::timestamptz IS NULL OR created_at >= $6) AND ($7::timestamptz IS NULL OR created_at <= $7)
      AND ($8::timestamptz IS NULL OR (created_at, sequence) < ($8, $9::bigint))
    ORDER BY created_at DESC, sequence DESC LIMIT $10
  ) entry ORDER BY created_at DESC, sequence DESC`;

@Controller(`${MANAGEMENT_BASE}/audit`)
export class AuditController {
  constructor(
    private readonly database: Database,
    @Inject(audit.name) private readonly follower: ModelFollower,
    private readonly presenter: AuditPresenter,
  ) {}

  @Get()
  @Operation({
    id: 'listAuditEvents',
    summary: 'List the writes through the management API, newest first',
    answer: AuditPage,
    role: 'read',
  })
  async list(
    @CurrentApp() app: App,
    @ValidQuery(AuditQuery) query: AuditQuery,
  ): Promise<AuditPage> {
    const { actor, type, user_id, section, limit } = query;
    const [since, until] = [query.since, query.until].map((time) =>
      time ? new Date(time) : undefined,
    );
    if (since && until && since > until) {
      throw invalidFields([{ field: 'since', message: 'must not be after until' }]);
    }
    const place = readCursor(query.cursor);
    // A trail that lacks the newest entries would say that nobody did it.
    if (!(await this.follower.catchUp(CATCH_UP_MS))) {
      throw new ApiError('unavailable', 'The audit trail is still being built from the log.');
    }
    const rows = await this.database.query<AuditRow>(ENTRIES, [
      ...[app.id, actor, type, user_id, section, since, until],
      ...[place?.time, place?.sequence, limit + 1],
    ]);
    const { items, next_cursor } = toPage(rows, limit, cursorOf);
    return { events: await this.presenter.present(app, items), next_cursor };
  }
}

function cursorOf({ created_at, sequence }: AuditRow): string {
  return `${created_at.getTime()}-${sequence}`;
}

function readCursor(cursor: string): { time: Date; sequence: string } | undefined {
  if (cursor === '') return undefined;
  const [, time, sequence] = /^(\d{1,14})-(\d{1,18})$/.exec(cursor) ?? [];
  if (!sequence) throw invalidFields([{ field: 'cursor', message: 'must be a next_cursor' }]);
  return { time: new Date(Number(time)), sequence };
}
