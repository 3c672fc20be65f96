/** Drives the Rules tab, which shows the act in force. */

import { expect, type Locator, type Page } from "@playwright/test";

/** The page object for the Rules tab. */
export class Rules {
  readonly root: Locator;
  readonly problem: Locator;

  constructor(private readonly page: Page) {
    this.root = page.getByRole("region", { name: "Rules" });
    this.problem = this.root.getByRole("alert");
  }

  async open(): Promise<this> {
    await this.page.goto("./#rules");
    await expect(this.fact("Registry")).toBeVisible();
    return this;
  }

  /** Returns what the page states about the act under the label `name`. */
  fact(name: string): Locator {
    return this.root.locator(`dt:text-is("${name}") + dd`);
  }

  /** Returns the four cells that say who may read, add, change and delete a field. */
  permissions(table: string, field: string): Locator {
    const has = this.page.getByRole("rowheader", { name: field, exact: true });
    const matrix = this.root.getByRole("table", { name: table, exact: true });
    return matrix.getByRole("row").filter({ has }).getByRole("cell");
  }

  /** Returns the card of the rule with this id, which may also be a guard. */
  restriction(id: string): Locator {
    return this.root.getByRole("article", { name: id });
  }
}
