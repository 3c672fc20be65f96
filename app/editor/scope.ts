// Finds the tables that a statement mentions, and their aliases.

import { nameOf, type Token } from "./tokens";

/** A table or a column. Its `name` is shown and matched, and its `sql` is inserted. */
export interface Named {
  name: string;
  sql: string;
}

/** A table with its columns, as the `schema` attribute lists it. */
export interface Table extends Named {
  columns: (Named & { type: string })[];
}

/** One appearance of a table in a statement. */
export interface Mention {
  table: Table;
  /**
   * The name that follows the table's. It may be a keyword, which is harmless, since nobody puts a
   * keyword before a dot.
   */
  alias: string | undefined;
}

/** Returns the tokens between the semicolons on either side of a position, without comments. */
export function statementAt(tokens: Token[], position: number): Token[] {
  const start = tokens.findLastIndex(({ text, to }) => text === ";" && to <= position) + 1;
  const end = tokens.findIndex(({ text, from }) => text === ";" && from >= position);
  return tokens.slice(start, end < 0 ? undefined : end).filter(({ kind }) => kind !== "comment");
}

/** Returns each table that the statement names, except where the name only qualifies a column. */
export function mentions(statement: Token[], tables: Table[]): Mention[] {
  return statement.flatMap((_, index) => {
    const table = tableAt(statement, index, tables);
    if (!table || statement[index + 1]?.text === ".") return [];
    const next = nameOf(statement[index + 1]);
    return [{ table, alias: next === "as" ? nameOf(statement[index + 2]) : next }];
  });
}

/** Returns the table whose name, with or without its schema's, ends at the token at `index`. */
export function tableAt(statement: Token[], index: number, tables: Table[]): Table | undefined {
  const name = nameOf(statement[index]);
  if (name === undefined) return undefined;
  const schema = statement[index - 1]?.text === "." ? nameOf(statement[index - 2]) : undefined;
  const called = (wanted: string) => tables.find((table) => spellings(table).includes(wanted));
  const qualified = schema === undefined ? undefined : called(`${schema}.${name}`);
  return (
    qualified ??
    called(name) ??
    tables.find((table) => table.name.toLowerCase().endsWith(`.${name}`))
  );
}

/** Returns the tables whose `sql` begins with this schema, with the schema removed from `sql`. */
export function tablesIn(schema: string, tables: Table[]): Named[] {
  return tables.flatMap((table) => {
    const [, prefix, sql] = /^("[^"]*"|`[^`]*`|[^"`.]+)\.(.+)$/s.exec(table.sql) ?? [];
    return prefix && sql && plain(prefix) === schema ? [{ name: table.name, sql }] : [];
  });
}

function spellings(table: Table): string[] {
  return [table.name.toLowerCase(), plain(table.sql)];
}

/** Returns a name without its quotes and in lower case, for comparing. */
function plain(sql: string): string {
  return sql.replace(/["`]/g, "").toLowerCase();
}
