import type {
  DataSource,
  EntitySchemaOptions,
  FindOperator,
  ObjectLiteral,
  Repository,
} from 'typeorm';
// An operator's own file is small. The package's index would load all of TypeORM.
import { Between } from 'typeorm/find-options/operator/Between.js';
import { LessThan } from 'typeorm/find-options/operator/LessThan.js';
import type { Sql } from './statement.js';
import { driverFor } from './typeorm-driver.js';

export { Any } from 'typeorm/find-options/operator/Any.js';
export { MoreThan } from 'typeorm/find-options/operator/MoreThan.js';
export { Raw } from 'typeorm/find-options/operator/Raw.js';

/** How a table maps to rows. It is plain data, so that declaring one does not load TypeORM. */
export type Entity<Row> = EntitySchemaOptions<Row> & { schema: string };

/** The part of a repository that runs one statement. Transactions belong to `Database`. */
export type Table<Row extends ObjectLiteral> = Pick<
  Repository<Row>,
  'find' | 'findOneBy' | 'countBy' | 'createQueryBuilder'
>;

const sources = new WeakMap<Sql, Map<object, DataSource>>();

/**
 * Gives `work` the entity's TypeORM repository, and fails as a statement on `database` does. The
 * first call loads TypeORM, which a process that lists nothing never pays for.
 */
export async function withTable<Row extends ObjectLiteral, Result>(
  database: Sql,
  entity: Entity<Row>,
  work: (table: Table<Row>) => Promise<Result>,
): Promise<Result> {
  const { DataSource, EntitySchema, QueryFailedError } = await import('typeorm');
  const byEntity = sources.get(database) ?? new Map<object, DataSource>();
  sources.set(database, byEntity);
  try {
    const source =
      byEntity.get(entity) ??
      (await new DataSource({
        type: 'postgres',
        driver: driverFor(database),
        entities: [new EntitySchema(entity)],
        installExtensions: false,
      }).initialize());
    byEntity.set(entity, source);
    return await work(source.getRepository<Row>(entity.name));
  } catch (error) {
    throw error instanceof QueryFailedError ? error.driverError : error;
  }
}

/** The ids before a cursor. An empty cursor starts at the newest. */
export function before(cursor: string | undefined): FindOperator<string> {
  return LessThan(cursor || '~');
}

/**
 * Equality for the owner of a page, which must also lead the order. Given a plain `=`, PostgreSQL
 * may walk the primary key through every other owner's rows.
 */
export function only(owner: string): FindOperator<string> {
  return Between(owner, owner);
}
