// Offers the keywords, tables and columns that fit at the cursor.

import {
  autocompletion,
  type Completion,
  type CompletionContext,
  type CompletionResult,
  type CompletionSource,
} from "@codemirror/autocomplete";
import { keywordCompletionSource, type SQLDialect } from "@codemirror/lang-sql";
import type { Extension } from "@codemirror/state";
import { mentions, type Named, statementAt, type Table, tableAt, tablesIn } from "./scope";
import { nameOf, type Token, tokenise } from "./tokens";

// Options with a higher boost are listed first.
const boosts = { column: 40, table: 20, everyday: 0, keyword: -20 };
const beforeTable = /^(from|join|into|update|table)$/i;
// These keywords rank above the others, or "sel" would complete to SELF.
const everyday =
  /^(SELECT|FROM|WHERE|JOIN|GROUP|ORDER|HAVING|LIMIT|INSERT|INTO|VALUES|UPDATE|DELETE|DISTINCT)$/;

/** Returns the extension that completes the dialect's keywords and the names in `tables`. */
export function completion(dialect: SQLDialect, tables: Table[]): Extension {
  const keywords = keywordCompletionSource(dialect, true, (label) => ({
    label,
    boost: everyday.test(label) ? boosts.everyday : boosts.keyword,
  }));
  return autocompletion({
    override: [(context) => complete(context, tables, keywords)],
    icons: false,
    // The arrow keys page through the rest, so the list needs no scroll bar of its own.
    maxRenderedOptions: 8,
  });
}

/** Returns the options at the cursor, or null where none should be offered, as in a string. */
async function complete(
  context: CompletionContext,
  tables: Table[],
  keywords: CompletionSource,
): Promise<CompletionResult | null> {
  const { state, pos, explicit } = context;
  const tokens = tokenise(state);
  const touched = tokens.find(({ from, to }) => from < pos && pos <= to);
  if (touched?.kind === "string" || touched?.kind === "comment") return null;
  if (touched?.kind === "quoted") return inQuotes(context, touched, tables);

  const from = touched?.kind === "word" ? touched.from : pos;
  const typed = state.sliceDoc(from, pos).toUpperCase();
  const statement = statementAt(tokens, pos);
  const qualified = statement.findLast(({ to }) => to <= from)?.text === ".";
  // A single letter is often an alias, which Enter must not turn into something else.
  const wanted = explicit || typed.length > 1 || (qualified && touched);
  if (!wanted || /^\d/.test(typed)) return null;

  const words = qualified ? [] : ((await keywords(context))?.options ?? []);
  const fitting = words.filter(({ label }) => label.startsWith(typed));
  return { from, options: [...namesAt(statement, from, tables), ...fitting] };
}

/**
 * Completes a name after an opening quote. The quotes are replaced too, since an option's `sql`
 * brings its own.
 */
function inQuotes(
  { state, pos }: CompletionContext,
  token: Token,
  tables: Table[],
): CompletionResult {
  const { from, text } = token;
  const to = state.sliceDoc(pos, token.to) === text.charAt(0) ? token.to : pos;
  // An open quote swallows the rest of the statement, so read the statement without it.
  const statement = statementAt(tokenise(state.update({ changes: { from, to } }).state), from);
  const typed = state.sliceDoc(from + 1, pos).toLowerCase();
  const options = namesAt(statement, from, tables).filter(({ label }) =>
    label.toLowerCase().includes(typed),
  );
  return { from, to, options, filter: false };
}

/** Returns the tables and columns that fit at `position`, judged by the token before it. */
function namesAt(statement: Token[], position: number, tables: Table[]): Completion[] {
  const index = statement.findLastIndex(({ to }) => to <= position);
  const previous = statement[index]?.text ?? "";
  if (previous === ".") return members(statement, index - 1, tables);
  const names = tables.map((table) => option(table, "table", boosts.table));
  if (beforeTable.test(previous)) return names;
  const mentioned = new Set(mentions(statement, tables).map(({ table }) => table));
  return [...[...mentioned].flatMap(columns), ...names];
}

/**
 * Returns what may follow the name at `index` and a dot: a table's columns or a schema's tables.
 */
function members(statement: Token[], index: number, tables: Table[]): Completion[] {
  const owner = nameOf(statement[index]);
  if (owner === undefined) return [];
  const mentioned = mentions(statement, tables);
  const table =
    mentioned.find(({ alias }) => alias === owner)?.table ?? tableAt(statement, index, tables);
  return table
    ? columns(table)
    : tablesIn(owner, tables).map((it) => option(it, "table", boosts.table));
}

function columns(table: Table): Completion[] {
  return table.columns.map((column) => option(column, column.type, boosts.column));
}

function option({ name, sql }: Named, detail: string, boost: number): Completion {
  return { label: name, apply: sql, detail, boost };
}
