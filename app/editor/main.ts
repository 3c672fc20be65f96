// Registers the console's editor as `<sql-editor>`.

/*! Includes CodeMirror, Lezer and their dependencies, under the MIT licence.
 * Copyright (C) Marijn Haverbeke <marijn@haverbeke.berlin> and others. */

import { SqlEditor } from "./element";

customElements.define("sql-editor", SqlEditor);
