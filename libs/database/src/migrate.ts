import { DataSource, MigrationExecutor, type MigrationInterface, type QueryRunner } from 'typeorm';
import { StartupError } from '#libs/process';

/** A PostgreSQL schema and the migrations that build it, oldest first. */
export interface Schema {
  name: string;
  migrations: (new () => MigrationInterface)[];
}

/** A forward-only migration. TypeORM orders by the 13-digit timestamp that ends the class name. */
export abstract class SqlMigration implements MigrationInterface {
  protected abstract readonly sql: string;

  async up(runner: QueryRunner): Promise<void> {
    await runner.query(this.sql);
  }

  down(): Promise<void> {
    return Promise.reject(new Error('Migrations only go forward. Restore a backup to go back.'));
  }
}

/** Applies what is missing. Replicas that start together take turns under one lock. */
export async function migrate(url: string, schemas: Schema[]): Promise<void> {
  for (const { name, migrations } of schemas) {
    const source = new DataSource({
      type: 'postgres',
      url,
      schema: name,
      migrations,
      connectTimeoutMS: 5000,
      installExtensions: false,
    });
    await source.initialize();
    const runner = source.createQueryRunner();
    try {
      await runner.query(`SELECT pg_advisory_lock(hashtext('keyloom.migrations'))`);
      await requireUtf8(runner);
      if (!(await runner.hasSchema(name))) await runner.createSchema(name);
      await new MigrationExecutor(source, runner).executePendingMigrations();
    } finally {
      await runner.release();
      // Closing the connection releases the lock.
      await source.destroy();
    }
  }
}

async function requireUtf8(runner: QueryRunner): Promise<void> {
  const [row] = (await runner.query('SHOW server_encoding')) as { server_encoding: string }[];
  if (row?.server_encoding !== 'UTF8' && row?.server_encoding !== 'SQL_ASCII') {
    throw new StartupError(`the database must be encoded in UTF8, not ${row?.server_encoding}`);
  }
}
