/** Drives the Playground tab with real mouse, touch and keyboard input. */

import { expect, type Locator, type Page } from "@playwright/test";

interface Point {
  x: number;
  y: number;
}

/** The centre of an element, in fractions of its size. */
const MIDDLE: Point = { x: 0.5, y: 0.5 };
const MAX_TAB_STOPS = 60;

/** The page object for the Playground tab. A piece is a child or a toy. */
export class Playground {
  readonly lawn: Locator;
  readonly sandbox: Locator;
  readonly chest: Locator;
  /** The message that says how the latest move ended. */
  readonly verdict: Locator;
  /** The live region that tells a screen reader about other people's moves. */
  readonly news: Locator;
  readonly rules: Locator;
  /** The dialog that lists a piece's possible moves. */
  readonly menu: Locator;
  readonly toyForm: Locator;
  readonly addButton: Locator;

  constructor(private readonly page: Page) {
    this.lawn = page.getByRole("region", { name: "Lawn" });
    this.sandbox = page.getByRole("region", { name: "Sandbox" });
    this.chest = page.getByRole("region", { name: "Toy chest" });
    this.verdict = page.locator(".playground .verdict");
    this.news = page.getByRole("region", { name: "Playground" }).getByRole("log");
    this.rules = page.getByRole("list", { name: "The six rules" }).getByRole("listitem");
    this.menu = page.getByRole("dialog", { name: /^Moves for/ });
    this.toyForm = page.getByRole("dialog", { name: "Add a toy" });
    this.addButton = this.chest.getByRole("button", { name: "Add a toy" });
  }

  /** Loads the page afresh, so that it shows what the registry holds. */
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

  /** Returns the button that opens a piece's menu of moves, wherever the piece is. */
  handle(name: string): Locator {
    return this.page.getByRole("button", { name: new RegExp(`^${name}(,|$)`) });
  }

  /** Returns the button for one move in the open menu. */
  move(label: string): Locator {
    return this.menu.getByRole("button", { name: label });
  }

  /** Presses the button that demonstrates one of the six rules. */
  async tryRule(label: string): Promise<void> {
    await this.settled();
    await this.rules.getByRole("button", { name: label }).click();
  }

  /**
   * Moves the focus to a control with Tab and Shift+Tab alone, and fails if they cannot reach it.
   */
  async tabTo(control: Locator): Promise<void> {
    await expect(control).toBeVisible();
    for (let presses = 0; presses < MAX_TAB_STOPS; presses++) {
      const key = await control.evaluate((it) => {
        const order = (document.activeElement ?? document.body).compareDocumentPosition(it);
        if (order === 0) return undefined;
        return order & Node.DOCUMENT_POSITION_FOLLOWING ? "Tab" : "Shift+Tab";
      });
      if (!key) return;
      await this.page.keyboard.press(key);
    }
    throw new Error(`The Tab key does not reach ${String(control)}`);
  }

  /** Presses each control in turn, by keyboard alone. */
  async press(...controls: Locator[]): Promise<void> {
    for (const control of controls) {
      await this.tabTo(control);
      await this.page.keyboard.press("Enter");
    }
  }

  /**
   * Starts to record animations, and returns a function that lists the pieces that have visibly
   * glided since this call.
   */
  async watchGlides(): Promise<() => Promise<string[]>> {
    const glided = await this.page.evaluateHandle(() => {
      const names: string[] = [];
      document.addEventListener("animationend", ({ target, elapsedTime }) => {
        const picture = (target as Element).querySelector("img");
        if (picture && elapsedTime > 0.01) names.push(picture.alt);
      });
      return names;
    });
    return async () => {
      await this.settled();
      await this.page.evaluate(() => new Promise(requestAnimationFrame));
      return glided.jsonValue();
    };
  }

  /** Drags a piece with the mouse to a point of the target, given in fractions of its size. */
  async drag(piece: Locator, target: Locator, at: Point = MIDDLE): Promise<void> {
    const [from, to] = await this.route(piece, target, at);
    await this.page.mouse.move(from.x, from.y);
    await this.page.mouse.down();
    await this.page.mouse.move(to.x, to.y, { steps: 6 });
    await this.page.mouse.up();
  }

  /** Drags a piece with a finger to the middle of the target. */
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

  /** Submits the form for a new toy, which opens the signing dialog. */
  async addToy(name: string, age: number): Promise<void> {
    await this.addButton.click();
    await this.toyForm.getByLabel("Name").fill(name);
    await this.toyForm.getByLabel("From age").fill(String(age));
    await this.toyForm.getByRole("button", { name: "Continue" }).click();
  }

  /** Waits until no move awaits its outcome and every animation has finished. */
  async settled(): Promise<void> {
    await expect(this.page.locator(".scene")).toHaveAttribute("aria-busy", "false");
    await this.page.evaluate(async () => {
      await new Promise(requestAnimationFrame);
      await Promise.allSettled(document.getAnimations().map((each) => each.finished));
    });
  }

  /** Returns where a drag starts and ends, once the pieces have stopped moving. */
  private async route(piece: Locator, target: Locator, at: Point): Promise<[Point, Point]> {
    await this.settled();
    return [await pointOf(piece, MIDDLE), await pointOf(target, at)];
  }
}

/** Converts a point of an element, given in fractions of its size, to viewport coordinates. */
export async function pointOf(locator: Locator, at: Point = MIDDLE): Promise<Point> {
  const box = await locator.boundingBox();
  if (!box) throw new Error(`${String(locator)} is not on the page`);
  return { x: box.x + box.width * at.x, y: box.y + box.height * at.y };
}
