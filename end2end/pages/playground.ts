/** The playground tab, driven by real pointer input. */

import { expect, type Locator, type Page } from "@playwright/test";

interface Point {
  x: number;
  y: number;
}

const MIDDLE: Point = { x: 0.5, y: 0.5 };

export class Playground {
  readonly lawn: Locator;
  readonly sandbox: Locator;
  readonly chest: Locator;
  readonly verdict: Locator;

  constructor(private readonly page: Page) {
    this.lawn = page.getByRole("region", { name: "Lawn" });
    this.sandbox = page.getByRole("region", { name: "Sandbox" });
    this.chest = page.getByRole("region", { name: "Toy chest" });
    this.verdict = page.locator(".playground .verdict");
  }

  async open(): Promise<this> {
    await this.page.goto("./");
    await expect(this.sandbox).toBeVisible();
    return this;
  }

  child(name: string, within: Locator | Page = this.page): Locator {
    return within.getByRole("group", { name, exact: true });
  }

  toy(name: string, within: Locator = this.chest): Locator {
    return within.getByRole("img", { name, exact: true });
  }

  /** Drags to a point of the target, given in fractions of its size. */
  async drag(piece: Locator, target: Locator, at: Point = MIDDLE): Promise<void> {
    const [from, to] = await this.route(piece, target, at);
    await this.page.mouse.move(from.x, from.y);
    await this.page.mouse.down();
    await this.page.mouse.move(to.x, to.y, { steps: 6 });
    await this.page.mouse.up();
  }

  async dragByTouch(piece: Locator, target: Locator): Promise<void> {
    const [from, to] = await this.route(piece, target, MIDDLE);
    const halfway = { x: (from.x + to.x) / 2, y: (from.y + to.y) / 2 };
    const screen = await this.page.context().newCDPSession(this.page);
    await screen.send("Input.dispatchTouchEvent", { type: "touchStart", touchPoints: [from] });
    for (const point of [halfway, to]) {
      await screen.send("Input.dispatchTouchEvent", { type: "touchMove", touchPoints: [point] });
    }
    await screen.send("Input.dispatchTouchEvent", { type: "touchEnd", touchPoints: [] });
  }

  async addToy(name: string, age: number): Promise<void> {
    await this.chest.getByRole("button", { name: "Add a toy" }).click();
    const form = this.page.getByRole("dialog", { name: "Add a toy" });
    await form.getByLabel("Name").fill(name);
    await form.getByLabel("From age").fill(String(age));
    await form.getByRole("button", { name: "Continue" }).click();
  }

  /** Waits until no action is undecided and every piece is at rest. */
  async settled(): Promise<void> {
    await expect(this.page.locator(".scene")).toHaveAttribute("aria-busy", "false");
    await this.page.evaluate(async () => {
      await new Promise(requestAnimationFrame);
      await Promise.allSettled(document.getAnimations().map((each) => each.finished));
    });
  }

  private async route(piece: Locator, target: Locator, at: Point): Promise<[Point, Point]> {
    await this.settled();
    return [await pointOf(piece, MIDDLE), await pointOf(target, at)];
  }
}

export async function pointOf(locator: Locator, at: Point = MIDDLE): Promise<Point> {
  const box = await locator.boundingBox();
  if (!box) throw new Error(`${String(locator)} is not on the page`);
  return { x: box.x + box.width * at.x, y: box.y + box.height * at.y };
}
