export type Cell = number | string | Buffer | null;
type Cells = Record<string, Cell>;

/** A table that is written many rows at a time. */
export interface BulkTable<Row> {
  name: string;
  columns: Record<keyof Row & string, 'int' | 'word' | 'bytes'>;
  merge?: {
    /** What an insert does when a row with the same `key` exists: overwrite its other columns, or add to them. */
    key: readonly (keyof Row & string)[];
    by: 'overwriting' | 'adding';
    /** Columns that say whose row it is. An insert that differs in one of them fails, and overwrites nothing. */
    owner?: readonly (keyof Row & string)[];
  };
}

/** Rows to insert or delete. A row to delete is matched on all of its columns. */
export interface BulkWrite {
  kind: 'insert' | 'delete';
  table: BulkTable<Cells>;
  rows: readonly Cells[];
}

export type RowOfCells<Row> = { [Column in keyof Row]: Cell };

export function inserting<Row extends RowOfCells<Row>>(
  table: BulkTable<Row>,
  rows: readonly Row[],
): BulkWrite {
  return { kind: 'insert', table: table as BulkTable<Cells>, rows };
}

export function deleting<Row extends RowOfCells<Row>>(
  table: BulkTable<Row>,
  rows: readonly Row[],
): BulkWrite {
  return { kind: 'delete', table: table as BulkTable<Cells>, rows };
}

/** The assignments that merge a new row into an existing row. `newValue` gives the SQL for a column of the new row. */
export function mergeAssignments(
  { name, columns, merge }: BulkTable<Cells>,
  newValue: (column: string) => string,
): string {
  const { key = [], owner = [], by } = merge ?? {};
  const identity = [...key, ...owner];
  const assignments = Object.keys(columns)
    .filter((column) => !identity.includes(column))
    .map((column) => `${column} = ${by === 'adding' ? `${name}.${column} + ` : ''}${newValue(column)}`);
  if (owner[0]) {
    // For another owner's row this gives null, which the column refuses.
    const isSame = identity.map((column) => `${name}.${column} = ${newValue(column)}`).join(' and ');
    assignments.push(`${owner[0]} = case when ${isSame} then ${name}.${owner[0]} end`);
  }
  return assignments.join(', ');
}

/** The end of an insert, as SQLite and PostgreSQL write it. */
export function onConflict(table: BulkTable<Cells>): string {
  if (!table.merge) return '';
  return ` on conflict (${table.merge.key}) do update set ${mergeAssignments(table, (column) => `excluded.${column}`)}`;
}
