import { Batcher } from '#libs/scheduling';
import type { Sql } from './statement.js';
import { toColumns } from './to-columns.js';

/**
 * Turns a statement into a function that one caller calls with its own values. The statement gets
 * an array for each parameter, and says in `n` whose each row is, as `WITH ORDINALITY` counts.
 */
export type DefineQuery = <Row extends object>(
  text: string,
) => (...values: unknown[]) => Promise<Row[]>;

interface Call {
  text: string;
  values: unknown[];
}

type NumberedRow = { n: number | string };

/** One statement for all the callers that ask at about the same time. It may change rows. */
export function batchedQuery<Row extends object>(
  sql: Sql,
  text: string,
): (...values: unknown[]) => Promise<Row[]> {
  return batching(async ([call]) => [await sql.query(text, call?.values, 'pinned')])<Row>(text);
}

/**
 * Reads that also share their statement with reads of other kinds. Whatever a request asks for in
 * one turn then costs one round trip, and is read at one instant. Rows travel as JSON, so a time
 * arrives as a string. A lock on one table holds up all the reads, so a read model must not use it.
 */
export function sharedReads(sql: Sql): DefineQuery {
  const statements = new Map<string, string>();
  return batching(async (calls) => {
    const combination = calls.map(({ text }) => text).join();
    const text = statements.get(combination) ?? combine(calls);
    statements.set(combination, text);
    const values = calls.flatMap((call) => call.values);
    const [found] = await sql.query<{ parts: (NumberedRow[] | null)[] }>(text, values, 'pinned');
    return found?.parts.map((rows) => rows ?? []) ?? [];
  });
}

/** One statement that returns the rows of each of the given ones as a JSON array. */
function combine(calls: Call[]): string {
  let taken = 0;
  const parts = calls.map(({ text, values }) => {
    const renumbered = text.replace(/\$(\d+)/g, (_, n: string) => `$${taken + Number(n)}`);
    taken += values.length;
    return `(SELECT json_agg(shared_read) FROM (${renumbered}) shared_read)`;
  });
  return `SELECT json_build_array(${parts.join()}) AS parts`;
}

/** `send` gets one call for each statement, with arrays as its values, and returns each one's rows. */
function batching(send: (calls: Call[]) => Promise<NumberedRow[][]>): DefineQuery {
  const batcher = new Batcher<Call, object[]>(async (calls) => {
    // Callers that ask the same thing share one answer.
    const asked = new Map<string, Map<string, { values: unknown[]; rows: object[] }>>();
    const answers = calls.map(({ text, values }) => {
      const questions = asked.get(text) ?? new Map<string, { values: unknown[]; rows: object[] }>();
      const key = JSON.stringify(values);
      const question = questions.get(key) ?? { values, rows: [] };
      asked.set(text, questions.set(key, question));
      return question.rows;
    });

    // In one order, so that the same kinds always make the same prepared statement.
    const groups = [...asked.keys()].sort().map((text) => {
      const questions = [...(asked.get(text)?.values() ?? [])];
      const rows = questions.map(({ values }) => values);
      return { text, questions, values: toColumns(rows, rows[0]?.length ?? 0) };
    });
    for (const [index, rows] of (await send(groups)).entries()) {
      for (const row of rows) groups[index]?.questions[Number(row.n) - 1]?.rows.push(row);
    }
    return answers;
  });
  return <Row>(text: string) =>
    (...values: unknown[]) =>
      batcher.add({ text, values }) as Promise<Row[]>;
}
