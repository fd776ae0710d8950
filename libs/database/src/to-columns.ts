/** Rows as one array per column, for `unnest`. */
export function toColumns(rows: unknown[][], width: number): unknown[][] {
  return Array.from({ length: width }, (_, column) => rows.map((row) => row[column]));
}
