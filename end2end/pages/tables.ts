/** Drives the Tables tab, with its consent to signed reads and its form for a row. */

import { expect, type Locator, type Page } from "@playwright/test";

/** The page object for the Tables tab. */
export class Tables {
  readonly root: Locator;
  readonly consent: Locator;
  /** The dialog that asks for consent to signed reads. */
  readonly question: Locator;
  readonly headings: Locator;
  readonly rows: Locator;
  /** The text that says which rows are shown, such as "Rows 1 to 50". */
  readonly range: Locator;
  readonly verdict: Locator;
  readonly problem: Locator;
  readonly form: Locator;
  /** The buttons that add, edit and delete. */
  readonly writeButtons: Locator;

  constructor(private readonly page: Page) {
    this.root = page.getByRole("region", { name: "Tables" });
    this.consent = this.root.locator(".consent");
    this.question = page.getByRole("dialog", { name: "Let this page sign its reads" });
    this.headings = this.root.getByRole("columnheader").getByRole("button");
    this.rows = this.root.locator("tbody").getByRole("row");
    this.range = this.root.getByText(/^(Rows \d+ to \d+|No rows\.)$/);
    this.verdict = this.root.locator(".verdict");
    this.problem = this.root.locator(".problem");
    this.form = page.getByRole("dialog", { name: /^(Add|Edit) a row$/ });
    this.writeButtons = this.root.getByRole("button", { name: /^(Add|Edit|Delete) / });
  }

  async open(): Promise<this> {
    await this.page.goto("./#tables");
    await expect(this.consent).toBeVisible();
    return this;
  }

  button(name: string): Locator {
    return this.root.getByRole("button", { name, exact: true });
  }

  /** Creates an identity called `name`, and consents to signed reads with it. */
  async allowReads(name: string): Promise<this> {
    await this.button("Allow signed reads").click();
    await this.question.getByLabel("Your name").fill(name);
    await this.button("Create identity").click();
    await this.button("Allow for this visit").click();
    await expect(this.range).toBeVisible();
    return this;
  }

  /** Opens a table and waits for its rows. */
  async choose(table: string): Promise<void> {
    await this.root.getByRole("link", { name: table, exact: true }).click();
    await expect(this.root.getByRole("heading", { name: table, exact: true })).toBeVisible();
    await expect(this.range).toBeVisible();
  }

  /** Returns the cells of a column, counted from 1. */
  column(number: number): Locator {
    return this.rows.locator(`td:nth-child(${number})`);
  }

  /** Returns the cells with the values of the row that contains `text`. */
  cells(text: string): Locator {
    return this.rows.filter({ hasText: text }).locator("td:not(.actions)");
  }

  heading(name: string): Locator {
    return this.root.getByRole("columnheader").filter({ hasText: name });
  }

  async filter(column: string, comparison: string, value?: string): Promise<void> {
    await this.root.getByRole("combobox", { name: "Column" }).selectOption({ label: column });
    await this.root
      .getByRole("combobox", { name: "Comparison" })
      .selectOption({ label: comparison });
    if (value !== undefined) await this.root.getByRole("textbox", { name: "Value" }).fill(value);
    await this.button("Filter").click();
  }

  async removeFilter(): Promise<void> {
    await this.root.getByRole("button", { name: /^Remove the filter/ }).click();
  }

  /** Expands the choice of columns, and returns its labels. */
  async columnChoice(): Promise<Locator> {
    const choice = this.root.locator("details", { hasText: /^Columns/ });
    await choice.locator("summary").click();
    return choice.locator("label");
  }

  field(name: string): Locator {
    return this.form.getByRole("textbox", { name, exact: true });
  }

  /** Opens the form for a new row, and submits it with `values`. */
  async add(values: Record<string, string | null>): Promise<void> {
    await this.button("Add a row").click();
    await this.enter(values);
  }

  /** Opens the form for a row, and submits it with `values`. `key` is written as in `id 1`. */
  async edit(key: string, values: Record<string, string | null>): Promise<void> {
    await this.button(`Edit ${key}`).click();
    await this.enter(values);
  }

  /** Fills in the open form, where `null` stands for NULL, and presses "Continue". */
  async enter(values: Record<string, string | null>): Promise<void> {
    for (const [name, value] of Object.entries(values)) {
      await this.field(name).waitFor();
      const isNull = this.form.getByRole("checkbox", { name: `${name} is NULL` });
      if (value === null || (await isNull.isVisible())) await isNull.setChecked(value === null);
      if (value !== null) await this.field(name).fill(value);
    }
    await this.form.getByRole("button", { name: "Continue" }).click();
  }
}
