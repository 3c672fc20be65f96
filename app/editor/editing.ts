// Chooses how the text box behaves, whatever the dialect.

import { defaultKeymap, history, historyKeymap } from "@codemirror/commands";
import { bracketMatching } from "@codemirror/language";
import type { Extension } from "@codemirror/state";
import { EditorView, highlightSpecialChars, keymap, lineNumbers } from "@codemirror/view";

// When Chromium itself types over highlighted text, it keeps the colour in a style attribute, which
// the page's content security policy forbids. So the editor makes that replacement instead.
const typeOverSelection = EditorView.domEventHandlers({
  beforeinput({ inputType, data }, view) {
    if (inputType !== "insertText" || data === null || view.state.selection.main.empty)
      return false;
    view.dispatch(view.state.replaceSelection(data), {
      userEvent: "input.type",
      scrollIntoView: true,
    });
    return true;
  },
});

/** The extensions for line numbers, wrapping, undo, keys and invisible characters. */
export const editing: Extension = [
  // The tabindex lets accessibility checkers see that the keyboard reaches the scrolling area.
  EditorView.contentAttributes.of({ "aria-label": "SQL", tabindex: "0" }),
  EditorView.lineWrapping,
  lineNumbers(),
  bracketMatching(),
  history(),
  typeOverSelection,
  // CodeMirror's own list leaves out some bidi controls and other invisible characters.
  highlightSpecialChars({ addSpecialChars: /\p{Cf}/u }),
  keymap.of([...defaultKeymap, ...historyKeymap]),
];
