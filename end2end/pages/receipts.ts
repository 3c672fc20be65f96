/** The receipts tab, and the line to the registry on which a reply can be lost or altered. */

import { readFileSync } from "node:fs";

import { type APIResponse, expect, type Locator, type Page, type Route } from "@playwright/test";

import { isSigned, type Signed } from "./dialog";

export interface Evidence {
  Format: number;
  Request: Signed;
  Reply: string;
  Signature: string;
}

export class Receipts {
  readonly items: Locator;
  readonly outcomes: Locator;
  /** The receipt that is open. */
  readonly detail: Locator;
  /** That the registry's certificate has changed. */
  readonly warning: Locator;

  constructor(private readonly page: Page) {
    this.items = page.getByRole("list", { name: "Receipts" }).getByRole("listitem");
    this.outcomes = this.items.locator(".badge");
    this.detail = page.getByRole("dialog", { name: "Receipt" });
    this.warning = page.getByRole("main").getByRole("alert").filter({ hasText: "has changed" });
  }

  /** Loads the page anew, so that it shows only what the browser has kept. */
  async open(): Promise<void> {
    await this.page.goto("./#receipts");
    await this.page.reload();
    await expect(this.page.getByRole("region", { name: "Receipts" })).toBeVisible();
  }

  async show(text: string): Promise<void> {
    await this.items.filter({ hasText: text }).getByRole("button", { name: "Open" }).click();
  }

  async press(name: "Send again" | "Close" | "Delete" | "Delete for good"): Promise<void> {
    await this.detail.getByRole("button", { name, exact: true }).click();
  }

  async save(): Promise<Evidence> {
    const [download] = await Promise.all([
      this.page.waitForEvent("download"),
      this.detail.getByRole("button", { name: "Save as a file" }).click(),
    ]);
    return JSON.parse(readFileSync(await download.path(), "utf8")) as Evidence;
  }

  async trustNewCertificate(): Promise<void> {
    await this.warning.getByRole("button", { name: "Trust the new certificate" }).click();
  }
}

/** What becomes of a reply, after the registry has carried out its request. */
export type Mishap = (route: Route, reply: APIResponse) => Promise<void>;

export const lose: Mishap = (route) => route.abort();

/** A change that everybody may make, and that shows if it is made twice. */
export const ADD_YOYO =
  "INSERT INTO toychest (name, image, suitable4age) VALUES ('yoyo', 'ball', 1)";

export class Line {
  /** The body of each signed request that has reached the registry. */
  readonly delivered: string[] = [];
  private mishap?: Mishap;
  private left = 0;

  constructor(private readonly page: Page) {}

  async tap(): Promise<this> {
    await this.page.clock.install();
    await this.page.route("**/query", async (route) => {
      if (!isSigned(route.request())) return route.continue();
      const [response, mishap] = [await route.fetch(), this.left-- > 0 ? this.mishap : undefined];
      await (mishap ? mishap(route, response) : route.fulfill({ response }));
      this.delivered.push(route.request().postData() ?? "");
    });
    return this;
  }

  spoil(mishap: Mishap, times = Infinity): void {
    [this.mishap, this.left] = [mishap, times];
  }

  mend(): void {
    this.left = 0;
  }

  /** Moves the page's clock through the pauses between its attempts. */
  async skipPausesUntil(outcome: Locator): Promise<void> {
    const hasCome = () => this.page.clock.fastForward(400).then(() => outcome.isVisible());
    await expect.poll(hasCome, { intervals: [50] }).toBe(true);
  }

  /** Asks the registry directly, and not through the page. */
  ask(data: object): Promise<APIResponse> {
    return this.page.request.post("query", { data });
  }

  async yoyos(): Promise<number> {
    const reply = await this.ask({ SQL: "SELECT item FROM toychest WHERE name = 'yoyo'" });
    return ((await reply.json()) as { Results: [{ Rows: unknown[] }] }).Results[0].Rows.length;
  }
}
