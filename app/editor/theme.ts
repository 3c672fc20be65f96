// Styles the editor with the page's CSS variables, so that it follows the light and dark themes.

import { HighlightStyle, syntaxHighlighting } from "@codemirror/language";
import type { Extension } from "@codemirror/state";
import { EditorView } from "@codemirror/view";
import { tags } from "@lezer/highlight";

const border = "1px solid var(--line)";

const frame = EditorView.theme({
  "&": {
    color: "var(--ink)",
    backgroundColor: "var(--code)",
    border,
    borderRadius: "6px",
    fontSize: "14px",
  },
  // Phones zoom in on a text box whose font is under 16px.
  "@media (max-width: 720px), (pointer: coarse)": {
    ".cm-scroller, .cm-tooltip": { fontSize: "16px" },
  },
  "&.cm-focused": { outline: "2px solid var(--seal)" },
  ".cm-scroller": {
    fontFamily: "var(--mono)",
    lineHeight: "1.5",
    maxHeight: "calc(24 * 1.5em + 16px)",
    overflow: "auto",
    borderRadius: "inherit",
  },
  ".cm-content": {
    minHeight: "224px",
    padding: "8px 0",
    caretColor: "var(--ink)",
  },
  ".cm-content ::selection": { backgroundColor: "var(--tint)" },
  ".cm-gutters": {
    color: "var(--soft-ink)",
    backgroundColor: "var(--code)",
    borderColor: "var(--line)",
  },
  ".cm-specialChar": { color: "var(--bad)" },
  "&.cm-focused .cm-matchingBracket": { backgroundColor: "var(--tint)", outline: border },
  "&.cm-focused .cm-nonmatchingBracket": { backgroundColor: "transparent", color: "var(--bad)" },
  ".cm-lintRange-error": {
    textDecoration: "underline wavy var(--bad)",
    textDecorationSkipInk: "none",
    textUnderlineOffset: "3px",
  },
  ".cm-tooltip": {
    color: "var(--ink)",
    backgroundColor: "var(--card)",
    border,
    borderRadius: "4px",
  },
  ".cm-mistake": { maxWidth: "min(60ch, 85vw)", padding: "4px 8px", overflowWrap: "anywhere" },
  ".cm-tooltip.cm-tooltip-autocomplete > ul": {
    fontFamily: "var(--mono)",
    maxHeight: "none",
    "& > li": { padding: "3px 8px" },
    "& > li[aria-selected]": {
      color: "var(--ink)",
      backgroundColor: "var(--tint)",
      boxShadow: "inset 3px 0 var(--seal)",
    },
  },
  ".cm-completionDetail": { marginLeft: "1em", color: "var(--soft-ink)", fontStyle: "normal" },
  "[aria-selected] .cm-completionDetail": { color: "inherit" },
});

const syntax = HighlightStyle.define([
  { tag: [tags.keyword, tags.typeName], color: "var(--sql-keyword)" },
  { tag: tags.string, color: "var(--sql-string)" },
  // A quoted name is tagged as a special string, but must not look like one.
  { tag: tags.special(tags.string), color: "var(--ink)" },
  { tag: [tags.number, tags.bool, tags.null], color: "var(--sql-number)" },
  { tag: tags.comment, color: "var(--sql-comment)" },
]);

/** The extensions that style the editor's frame and colour its SQL. */
export const theme: Extension = [frame, syntaxHighlighting(syntax)];
