/** Runs `work` in a transaction that is rolled back, and counts the rows it reads from a table. */
export async function countRowsRead(connection, table, work) {
  const rowsRead = async () => {
    const [{ count }] = await connection.query(
      'SELECT seq_tup_read + idx_tup_fetch AS count FROM pg_stat_xact_user_tables WHERE relname = $1',
      [table],
    );
    return Number(count);
  };
  await connection.query('BEGIN');
  const before = await rowsRead();
  const result = await work();
  const read = (await rowsRead()) - before;
  await connection.query('ROLLBACK');
  return { result, read };
}
