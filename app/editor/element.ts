// Connects the attributes and events of `<sql-editor>` to a CodeMirror view.

import { closeCompletion } from "@codemirror/autocomplete";
import { isolateHistory } from "@codemirror/commands";
import { MariaSQL, PostgreSQL, SQLite } from "@codemirror/lang-sql";
import { Annotation, Compartment, type Extension } from "@codemirror/state";
import { EditorView, keymap, type ViewUpdate } from "@codemirror/view";
import { completion } from "./completion";
import { editing } from "./editing";
import { type Mistake, mistakes, showMistake } from "./mistake";
import type { Table } from "./scope";
import { theme } from "./theme";

const dialects = new Map([
  ["sqlite", SQLite],
  ["postgres", PostgreSQL],
  ["mariadb", MariaSQL],
]);
const language = new Compartment();
// Marks a change that came from the `text` attribute, so that it is not reported back as an edit.
const fromHost = Annotation.define<true>();

/**
 * The console's editor. It takes `text` and `dialect` as plain attributes, and `schema` and
 * `mistake` as JSON. It fires `edit` with the whole text when the user changes it, and `run` on
 * Ctrl+Enter or Cmd+Enter.
 */
export class SqlEditor extends HTMLElement {
  static observedAttributes = ["text", "dialect", "schema", "mistake"];

  #view?: EditorView;

  connectedCallback() {
    if (this.#view) return;
    // In a shadow root CodeMirror adopts its style sheets. Elsewhere it adds a <style> element,
    // which the page's content security policy forbids.
    const root = this.attachShadow({ mode: "open" });
    const run = (view: EditorView) => {
      closeCompletion(view);
      this.dispatchEvent(new CustomEvent("run"));
      return true;
    };
    this.#view = new EditorView({
      root,
      parent: root,
      doc: this.getAttribute("text") ?? "",
      extensions: [
        keymap.of(["Ctrl-Enter", "Meta-Enter"].map((key) => ({ key, run }))),
        EditorView.updateListener.of((update) => this.#report(update)),
        language.of(this.#language()),
        editing,
        mistakes,
        theme,
      ],
    });
    this.attributeChangedCallback("mistake");
  }

  attributeChangedCallback(name: string) {
    const view = this.#view;
    if (!view) return;
    if (name === "text") replaceText(view, this.getAttribute("text") ?? "");
    else if (name === "mistake") showMistake(view, this.#json<Mistake>("mistake"));
    else view.dispatch({ effects: language.reconfigure(this.#language()) });
  }

  override focus() {
    this.#view?.focus();
  }

  /** Fires `edit` if the user has changed the text. */
  #report({ state, transactions }: ViewUpdate) {
    if (transactions.some((change) => change.docChanged && !change.annotation(fromHost))) {
      this.dispatchEvent(new CustomEvent("edit", { detail: state.doc.toString() }));
    }
  }

  /** Returns the highlighting and completion for the attributes. An unknown dialect is SQLite. */
  #language(): Extension {
    const dialect = dialects.get(this.getAttribute("dialect") ?? "") ?? SQLite;
    return [dialect, completion(dialect, this.#json<Table[]>("schema") ?? [])];
  }

  #json<T>(attribute: string): T | null {
    return JSON.parse(this.getAttribute(attribute) || "null") as T | null;
  }
}

/** Replaces the whole text as one step of the undo history, unless the text is the same. */
function replaceText(view: EditorView, text: string) {
  const insert = view.state.toText(text);
  if (insert.eq(view.state.doc)) return;
  view.dispatch({
    changes: { from: 0, to: view.state.doc.length, insert },
    selection: { anchor: insert.length },
    annotations: [fromHost.of(true), isolateHistory.of("full")],
  });
}
