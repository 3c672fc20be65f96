// Underlines the place of a mistake and shows its message on hover, until the next edit.

import { type EditorState, type Extension, StateEffect, StateField } from "@codemirror/state";
import { Decoration, EditorView, hoverTooltip, WidgetType } from "@codemirror/view";
import { tokenise } from "./tokens";

/**
 * A refusal's place and message. Lines and columns count from 1, and a column is one code point.
 */
export interface Mistake {
  line: number;
  column: number;
  message: string;
}

interface Underline {
  from: number;
  to: number;
  message: string;
}

/** Underlines the mistake and moves the cursor to it. Null removes the underline. */
export function showMistake(view: EditorView, mistake: Mistake | null) {
  if (!mistake) return view.dispatch({ effects: setUnderline.of(null) });
  const anchor = positionOf(view.state, mistake);
  const range = rangeAt(view.state, anchor);
  view.dispatch({
    effects: setUnderline.of({ ...range, message: mistake.message }),
    selection: { anchor },
    scrollIntoView: true,
  });
}

/** Converts a line and a column to an offset in UTF-16 code units, clamped to the text. */
function positionOf({ doc }: EditorState, { line, column }: Mistake): number {
  if (line > doc.lines) return doc.length;
  const { from, text } = doc.line(Math.max(line, 1));
  return from + [...text].slice(0, Math.max(column - 1, 0)).join("").length;
}

/** Returns the token at a position, or else the next on its line, or else the last before it. */
function rangeAt(state: EditorState, position: number): { from: number; to: number } {
  const tokens = tokenise(state);
  const lineEnd = state.doc.lineAt(position).to;
  const token =
    tokens.find(({ from, to }) => position < to && from <= lineEnd) ??
    tokens.findLast(({ to }) => to <= position);
  return token ?? { from: position, to: position };
}

const setUnderline = StateEffect.define<Underline | null>();

const underline = StateField.define<Underline | null>({
  create: () => null,
  update(current, { effects, docChanged }) {
    for (const effect of effects) if (effect.is(setUnderline)) return effect.value;
    return docChanged ? null : current;
  },
});

const className = "cm-lintRange-error";

/** A blank space that carries the underline where there is no token to underline. */
class Blank extends WidgetType {
  toDOM() {
    return Object.assign(document.createElement("span"), { className, textContent: "\u00a0" });
  }
}

// The decoration is outer and inclusive, so that it also wraps the placeholder that is drawn for an
// invisible character.
const decoration = EditorView.outerDecorations.from(underline, (shown) => {
  if (!shown) return Decoration.none;
  const style =
    shown.from < shown.to
      ? Decoration.mark({ class: className, inclusive: true })
      : Decoration.widget({ widget: new Blank(), side: 1 });
  return Decoration.set(style.range(shown.from, shown.to));
});

const message = hoverTooltip(
  (view, position) => {
    const shown = view.state.field(underline);
    if (!shown || position < shown.from || position > shown.to) return null;
    const dom = document.createElement("div");
    dom.className = "cm-mistake";
    dom.textContent = shown.message;
    return { pos: shown.from, end: shown.to, create: () => ({ dom }) };
  },
  { hideOn: (change) => change.state.field(underline) !== change.startState.field(underline) },
);

/** The extensions that `showMistake` needs in the view. */
export const mistakes: Extension = [underline, decoration, message];
