/**
 * Drives the Receipts tab, and intercepts signed requests so that a test can lose or alter their
 * replies.
 */

import { readFileSync } from "node:fs";

import { type APIResponse, expect, type Locator, type Page, type Route } from "@playwright/test";

import { isSigned, type Signed } from "./dialog";

/** The parts of a saved receipt that the tests read. */
export interface Evidence {
  Format: number;
  Request: Signed;
  Reply: string;
  Signature: string;
}

/** The page object for the Receipts tab. */
export class Receipts {
  readonly items: Locator;
  readonly outcomes: Locator;
  /** The receipt that is open. */
  readonly detail: Locator;
  /** The warning that the registry's certificate has changed. */
  readonly warning: Locator;

  constructor(private readonly page: Page) {
    this.items = page.getByRole("list", { name: "Receipts" }).getByRole("listitem");
    this.outcomes = this.items.locator(".badge");
    this.detail = page.getByRole("dialog", { name: "Receipt" });
    this.warning = page.getByRole("main").getByRole("alert").filter({ hasText: "has changed" });
  }

  /** Reloads the page at this tab, so that it shows only what the browser has stored. */
  async open(): Promise<void> {
    await this.page.goto("./#receipts");
    await this.page.reload();
    await expect(this.page.getByRole("region", { name: "Receipts" })).toBeVisible();
  }

  /** Opens the receipt whose entry in the list contains `text`. */
  async show(text: string): Promise<void> {
    await this.items.filter({ hasText: text }).getByRole("button", { name: "Open" }).click();
  }

  async press(name: "Send again" | "Close" | "Delete" | "Delete for good"): Promise<void> {
    await this.detail.getByRole("button", { name, exact: true }).click();
  }

  /** Downloads the open receipt, and returns its content. */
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

/** A fault that befalls a reply after the registry has carried out its request. */
export type Mishap = (route: Route, reply: APIResponse) => Promise<void>;

/** Drops the reply, as a broken connection would. */
export const lose: Mishap = (route) => route.abort();

/** A write that everybody may make. Each time that it takes effect, it adds one more yoyo. */
export const ADD_YOYO =
  "INSERT INTO toychest (name, image, suitable4age) VALUES ('yoyo', 'ball', 1)";

/** The connection between the page and the registry, on which a test can inject faults. */
export class Line {
  /** The body of each signed request that has reached the registry. */
  readonly delivered: string[] = [];
  private mishap?: Mishap;
  /** The number of replies that the mishap is still to affect. */
  private left = 0;

  constructor(private readonly page: Page) {}

  /** Starts to intercept signed requests, and takes control of the page's clock. */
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

  /** Applies `mishap` to the next `times` replies, or to all of them. */
  spoil(mishap: Mishap, times = Infinity): void {
    [this.mishap, this.left] = [mishap, times];
  }

  /** Lets replies through unchanged again. */
  mend(): void {
    this.left = 0;
  }

  /** Advances the page's clock through its pauses between retries, until `outcome` is visible. */
  async skipPausesUntil(outcome: Locator): Promise<void> {
    const hasCome = () => this.page.clock.fastForward(400).then(() => outcome.isVisible());
    await expect.poll(hasCome, { intervals: [50] }).toBe(true);
  }

  /** Posts a request directly to the registry, bypassing the page and any mishap. */
  ask(data: object): Promise<APIResponse> {
    return this.page.request.post("query", { data });
  }

  /** Returns how many yoyos the chest holds, which is how often `ADD_YOYO` has taken effect. */
  async yoyos(): Promise<number> {
    const reply = await this.ask({ SQL: "SELECT item FROM toychest WHERE name = 'yoyo'" });
    return ((await reply.json()) as { Results: [{ Rows: unknown[] }] }).Results[0].Rows.length;
  }
}
