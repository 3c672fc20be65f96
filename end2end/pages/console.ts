/** The console tab. */

import type { Locator, Page } from "@playwright/test";

export class Console {
  readonly verdict: Locator;
  readonly tables: Locator;
  readonly excerpt: Locator;
  private readonly root: Locator;

  constructor(private readonly page: Page) {
    this.root = page.getByRole("region", { name: "Console" });
    this.verdict = this.root.locator(".verdict");
    this.tables = this.root.getByRole("table");
    this.excerpt = this.root.locator(".excerpt");
  }

  async open(): Promise<this> {
    await this.page.goto("./");
    await this.page.getByRole("link", { name: "Console" }).click();
    return this;
  }

  async submit(sql: string): Promise<void> {
    await this.root.getByRole("textbox", { name: "SQL" }).fill(sql);
    await this.root.getByRole("button", { name: "Sign and run" }).click();
  }
}
