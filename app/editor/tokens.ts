// Splits the text into tokens, keeping whole the non-ASCII names that CodeMirror's grammar cuts up.

import { ensureSyntaxTree, syntaxTree } from "@codemirror/language";
import type { EditorState } from "@codemirror/state";

/** A piece of the text, with its offsets. The kind `quoted` is a quoted name. */
export interface Token {
  kind: "word" | "quoted" | "string" | "comment" | "symbol";
  text: string;
  from: number;
  to: number;
}

// Where a quote or a comment ends depends on the dialect, so the grammar finds these tokens.
const delimited: Partial<Record<string, Token["kind"]>> = {
  QuotedIdentifier: "quoted",
  String: "string",
  Bytes: "string",
  LineComment: "comment",
  BlockComment: "comment",
};
const wordOrSymbol = /([\p{L}\p{M}\p{N}_$]+)|[<>=!|&]+|\S/gu;

/** Returns the tokens of the whole text in order, without the whitespace between them. */
export function tokenise(state: EditorState): Token[] {
  const source = state.doc.toString();
  const tokens: Token[] = [];
  const add = (kind: Token["kind"], from: number, to: number) =>
    tokens.push({ kind, text: source.slice(from, to), from, to });
  const addPlainUpTo = (end: number) => {
    const start = tokens.at(-1)?.to ?? 0;
    for (const match of source.slice(start, end).matchAll(wordOrSymbol)) {
      const from = start + match.index;
      add(match[1] ? "word" : "symbol", from, from + match[0].length);
    }
  };
  (ensureSyntaxTree(state, source.length) ?? syntaxTree(state)).iterate({
    enter({ name, from, to }) {
      const kind = delimited[name];
      if (!kind) return;
      // The grammar reads a doubled quote as the end of one token and the start of another.
      const last = tokens.at(-1);
      if (last?.kind === kind && last.to === from && last.text.endsWith(source.charAt(from))) {
        tokens.pop();
        add(kind, last.from, to);
      } else {
        addPlainUpTo(from);
        add(kind, from, to);
      }
    },
  });
  addPlainUpTo(source.length);
  return tokens;
}

/** Returns the name that a token spells, without quotes and in lower case, if it spells one. */
export function nameOf(token: Token | undefined): string | undefined {
  if (token?.kind === "word") return token.text.toLowerCase();
  if (token?.kind !== "quoted") return undefined;
  const quote = token.text.charAt(0);
  const inside = token.text.slice(1, token.text.endsWith(quote) ? -1 : undefined);
  return inside.replaceAll(quote + quote, quote).toLowerCase();
}
