/** Drives the Console tab, and records the requests that a page sends. */

import { readFileSync } from "node:fs";

import type { Locator, Page } from "@playwright/test";

/** The page object for the Console tab. */
export class Console {
  readonly editor: Locator;
  /** The text in the editor that is marked as the place of an error. */
  readonly underlined: Locator;
  readonly completions: Locator;
  readonly runButton: Locator;
  readonly notice: Locator;
  /** The message that says how the latest request ended. */
  readonly verdict: Locator;
  /** The line and column that a refusal names. */
  readonly place: Locator;
  readonly tables: Locator;
  /** The result's rows that are drawn, without the heading. */
  readonly rows: Locator;
  readonly examples: Locator;
  readonly history: Locator;
  private readonly root: Locator;

  constructor(private readonly page: Page) {
    this.root = page.getByRole("region", { name: "Console" });
    this.editor = this.root.getByRole("textbox", { name: "SQL" });
    this.underlined = this.editor.locator(".cm-lintRange-error");
    this.completions = this.root.getByRole("option").locator(".cm-completionLabel");
    this.runButton = this.root.getByRole("button", { name: "Sign and run" });
    this.notice = this.root.locator(".notice");
    this.verdict = this.root.locator(".verdict");
    this.place = this.root.getByText(/^Line \d+, column \d+$/);
    this.tables = this.root.getByRole("table");
    this.rows = this.tables.locator("tbody").getByRole("row");
    this.examples = this.root.getByRole("list", { name: "Examples" }).getByRole("button");
    this.history = this.root.getByRole("list", { name: "History" }).getByRole("button");
  }

  /** Loads the page and goes to the console. */
  async open(): Promise<this> {
    await this.page.goto("./");
    return this.show();
  }

  /** Switches to the console from another tab, without a reload. */
  async show(): Promise<this> {
    await this.page.getByRole("link", { name: "Console", exact: true }).click();
    await this.editor.waitFor();
    return this;
  }

  /** Replaces the editor's text with `sql`. */
  async write(sql: string): Promise<void> {
    await this.editor.press("ControlOrMeta+a");
    await this.page.keyboard.insertText(sql);
  }

  /** Writes `sql` and presses "Sign and run", but does not sign. */
  async submit(sql: string): Promise<void> {
    await this.write(sql);
    await this.runButton.click();
  }

  /** Picks the example with this title and presses "Sign and run". */
  async runExample(title: string): Promise<void> {
    await this.examples.getByText(title, { exact: true }).click();
    await this.runButton.click();
  }

  async clearHistory(): Promise<void> {
    await this.root.getByRole("button", { name: "Clear the history" }).click();
  }

  /** Copies a link to the editor's SQL, and returns the link from the clipboard. */
  async copyLink(): Promise<string> {
    await this.page.context().grantPermissions(["clipboard-read", "clipboard-write"]);
    await this.root.getByRole("button", { name: "Copy a link" }).click();
    await this.notice.getByText("The link is copied.").waitFor();
    return this.page.evaluate(() => navigator.clipboard.readText());
  }

  /** Returns the colour in which the editor shows a piece of its text. */
  async colourOf(text: string): Promise<string> {
    return this.editor.getByText(text).evaluate((piece) => getComputedStyle(piece).color);
  }

  /** Expands a table in the tree of tables, to show its columns. */
  async unfold(table: string): Promise<void> {
    await this.root.locator(".tree summary").getByText(table, { exact: true }).click();
  }

  /** Returns the badges that say what the signer may do with a column of an expanded table. */
  rights(column: string): Locator {
    const name = this.page.locator("code").getByText(column, { exact: true });
    return this.root.locator(".tree [open] li").filter({ has: name }).locator(".badge");
  }

  /** Scrolls the result to a fraction of its height. */
  async scrollRows(fraction: number): Promise<void> {
    await this.scroller().scrollIntoViewIfNeeded();
    await this.scroller().evaluate((box, to) => box.scrollTo(0, box.scrollHeight * to), fraction);
  }

  /** Returns the cells of the row that is visible halfway down the result's box. */
  async rowInSight(): Promise<string[]> {
    return this.scroller().evaluate((box) => {
      const { left, top, height } = box.getBoundingClientRect();
      const row = document.elementFromPoint(left + 20, top + height / 2)?.closest("tr");
      return Array.from(row?.cells ?? [], (cell) => cell.innerText);
    });
  }

  /** Downloads the result, and returns the file's name and text. */
  async save(format: "CSV" | "JSON"): Promise<{ name: string; text: string }> {
    const started = this.page.waitForEvent("download");
    await this.root.getByRole("button", { name: `Save as ${format}` }).click();
    const file = await started;
    return { name: file.suggestedFilename(), text: readFileSync(await file.path(), "utf8") };
  }

  private scroller(): Locator {
    return this.root.getByRole("group", { name: "Rows" });
  }
}

/** The body of a request, which has no `Pkcs7` if it is unsigned. */
export interface Query {
  SQL: string;
  Pkcs7?: string;
}

/** Returns a list to which every request that the page posts from here on is added. */
export function queriesOf(page: Page): Query[] {
  const queries: Query[] = [];
  page.on("request", (request) => {
    if (request.method() === "POST") queries.push(request.postDataJSON() as Query);
  });
  return queries;
}
