import { Injectable } from '@nestjs/common';
import { Database } from '#libs/database';
import type { MetadataBlob, Model } from './read-metadata-blob.js';

export interface StoredBlob {
  /** Since the source last gave a valid BLOB. */
  ageSeconds: number;
  /** Since the day on which the BLOB said that it would be replaced; 0 until then. */
  overdueSeconds: number;
  /** False if release 0.1.0 stored it, which kept neither U2F models nor status reports. */
  isComplete: boolean;
}

/**
 * The FIDO metadata in PostgreSQL, where replicas share it and it outlasts its source. Release 0.1.0
 * wrote `authenticator_models`, which is read until its BLOB has been replaced.
 */
@Injectable()
export class MetadataStore {
  constructor(private readonly database: Database) {}

  async describe(): Promise<StoredBlob | undefined> {
    const [blob] = await this.database.query<StoredBlob>(
      `SELECT extract(epoch FROM now() - loaded_at)::float8 AS "ageSeconds",
              CASE WHEN entries_serial = serial
                THEN greatest(extract(epoch FROM now() AT TIME ZONE 'UTC' - next_update), 0)
                ELSE 0 END::float8 AS "overdueSeconds",
              entries_serial IS NOT DISTINCT FROM serial AS "isComplete"
       FROM ceremonies.metadata_blob`,
    );
    return blob;
  }

  /** The models with this AAGUID or this attestation key. Nothing if no BLOB is stored. */
  async find(aaguid: string, keyIdentifier: string | undefined): Promise<Model[] | undefined> {
    const [blob] = await this.database.query<{ models: Model[] }>(
      `SELECT (
         SELECT coalesce(json_agg(model), '[]') FROM (
           SELECT aaguid, key_identifiers, name, roots, reports FROM ceremonies.metadata_entries
           WHERE (aaguid = $1 AND entries_serial = serial)
              OR ($2 = ANY (key_identifiers) AND (aaguid IS DISTINCT FROM $1))
           UNION ALL
           SELECT aaguid, '{}', name, roots,
                  CASE WHEN is_revoked THEN '[{"status": "REVOKED"}]' ELSE '[]' END::jsonb
           FROM ceremonies.authenticator_models
           WHERE aaguid = $1 AND entries_serial IS DISTINCT FROM serial
         ) model
       ) AS models
       FROM ceremonies.metadata_blob`,
      [aaguid, keyIdentifier ?? null],
    );
    return blob?.models;
  }

  replace({ serial, nextUpdate, models }: MetadataBlob): Promise<void> {
    return this.database.transaction(async (sql) => {
      const accepted = await sql.query(
        `INSERT INTO ceremonies.metadata_blob AS stored
           (is_the_one, serial, loaded_at, entries_serial, next_update)
         VALUES (true, $1, now(), $1, $2)
         ON CONFLICT (is_the_one)
         DO UPDATE SET serial = $1, loaded_at = now(), entries_serial = $1, next_update = $2
         WHERE stored.serial <= $1 RETURNING 1`,
        [serial, nextUpdate ?? null],
      );
      // An older BLOB would undo revocations.
      if (accepted.length === 0) throw new Error(`number ${serial} is older than the stored one`);
      await sql.query('DELETE FROM ceremonies.metadata_entries');
      await sql.query(
        `INSERT INTO ceremonies.metadata_entries
         SELECT * FROM json_populate_recordset(NULL::ceremonies.metadata_entries, $1)`,
        [JSON.stringify(models)],
      );
    });
  }
}
