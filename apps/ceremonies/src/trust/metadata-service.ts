import { readFile } from 'node:fs/promises';
import { Injectable, type OnApplicationBootstrap, type OnModuleDestroy } from '@nestjs/common';
import { ApiError, rfc3339Now } from '#libs/contracts';
import { Database } from '#libs/database';
import { OutboundClient } from '#libs/outbound';
import { logger, PeriodicJob, Settings } from '#libs/process';
import { type MetadataBlob, type Model, readMetadataBlob } from './read-metadata-blob.js';
import { RevocationLists } from './revocation-lists.js';

const CHECK_EVERY_MS = 3_600_000;
const FETCH = { deadlineMs: 60_000, maxBytes: 64 * 1024 * 1024 };

/** The FIDO Metadata Service, kept in PostgreSQL: replicas share it, and it outlasts its source. */
@Injectable()
export class MetadataService implements OnApplicationBootstrap, OnModuleDestroy {
  private refreshing?: PeriodicJob;

  constructor(
    private readonly settings: Settings,
    private readonly database: Database,
    private readonly outbound: OutboundClient,
    private readonly revocations: RevocationLists,
  ) {}

  onApplicationBootstrap(): void {
    const source = this.settings.env.FIDO_MDS_SOURCE;
    if (!source) return;
    this.refreshing = new PeriodicJob('loading FIDO_MDS_SOURCE', CHECK_EVERY_MS, () =>
      this.refresh(source),
    );
    this.refreshing.runNow();
  }

  onModuleDestroy(): void {
    // Not awaited: a slow download must not hold up a stop, and a BLOB is stored whole or not at all.
    void this.refreshing?.stop();
  }

  /** Without a BLOB nobody knows which models are revoked, so none is admitted. */
  async find(aaguid: string): Promise<Model | undefined> {
    const [row] = await this.database.query<Model | { aaguid: null }>(
      `SELECT model.* FROM ceremonies.metadata_blob
       LEFT JOIN ceremonies.authenticator_models model ON aaguid = $1`,
      [aaguid],
    );
    if (!row)
      throw new ApiError('unavailable', 'No FIDO metadata has been loaded (FIDO_MDS_SOURCE).');
    return row.aaguid === null ? undefined : row;
  }

  private async refresh(source: string): Promise<void> {
    const isUrl = /^https?:\/\//.test(source);
    const fresh = `SELECT FROM ceremonies.metadata_blob WHERE loaded_at > now() - interval '1 day'`;
    // The Alliance limits downloads, so a day's first one serves every replica.
    if (isUrl && (await this.database.query(fresh)).length > 0) return;
    const jwt = isUrl ? await this.download(source) : await readFile(source, 'utf8');
    const rootFile = this.settings.env.FIDO_MDS_ROOT_FILE;
    const blob = await readMetadataBlob(
      jwt.trim(),
      rootFile ? await readFile(rootFile) : undefined,
    );
    if (await this.revocations.revokesAnyOf(blob.signerPath))
      throw new Error('its signer is revoked');
    await this.store(blob);
    logger.info(`FIDO metadata ${blob.serial} is loaded, with ${blob.models.length} models`);
    if (blob.nextUpdate && blob.nextUpdate < rfc3339Now().slice(0, 10)) {
      logger.warn(`FIDO metadata ${blob.serial} was due to be replaced on ${blob.nextUpdate}`);
    }
  }

  private async download(url: string): Promise<string> {
    const response = await this.outbound.send({ method: 'GET', url, ...FETCH });
    if (!response.isSuccess) throw new Error(`it answered ${response.status}`);
    return response.body.toString();
  }

  private store({ serial, models }: MetadataBlob): Promise<void> {
    return this.database.transaction(async (sql) => {
      const accepted = await sql.query(
        `INSERT INTO ceremonies.metadata_blob AS stored VALUES (true, $1, now())
         ON CONFLICT (is_the_one) DO UPDATE SET serial = $1, loaded_at = now()
         WHERE stored.serial <= $1 RETURNING 1`,
        [serial],
      );
      // An older BLOB would undo revocations.
      if (accepted.length === 0) throw new Error(`number ${serial} is older than the stored one`);
      await sql.query('DELETE FROM ceremonies.authenticator_models');
      await sql.query(
        `INSERT INTO ceremonies.authenticator_models
         SELECT DISTINCT ON (aaguid) *
         FROM json_populate_recordset(NULL::ceremonies.authenticator_models, $1)
         ORDER BY aaguid, is_revoked DESC`,
        [JSON.stringify(models)],
      );
    });
  }
}
