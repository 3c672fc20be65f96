/** Checks the Playground tab, by mouse, keyboard and touch. */

import { queriesOf } from "../pages/console";
import { expect, test } from "../pages/fixtures";
import { Playground, pointOf } from "../pages/playground";

test("a permitted move shows at once, displays its rewritten SQL, and survives a reload", async ({
  playground,
  dialog,
}) => {
  const held = playground.toy("kite", playground.child("Zala"));
  await playground.drag(playground.toy("kite"), playground.child("Zala"));
  await expect(dialog.meaning).toHaveText("Give the toy “kite” to Zala.");
  await expect(held).toBeVisible();
  await dialog.sign("Visitor");

  await expect(playground.verdict).toContainText("1 row changed.");
  await expect(playground.verdict.getByRole("figure", { name: "Requested SQL" })).toContainText(
    "SET item = 8",
  );
  await expect(playground.verdict.getByRole("figure", { name: "Executed SQL" })).toContainText(
    '"birthday"',
  );
  await playground.open();
  await expect(held).toBeVisible();
  await expect(playground.toy("kite")).toHaveCount(0);
});

test("a child is dragged into, within and out of the sandbox", async ({ playground, dialog }) => {
  const inside = playground.child("Ines", playground.sandbox);
  await playground.drag(playground.child("Ines"), playground.sandbox, { x: 0.3, y: 0.3 });
  expect((await dialog.sign("Visitor")).SQL).toContain("INSERT INTO sandbox");

  const place = { x: 0.6, y: 0.7 };
  await playground.drag(inside, playground.sandbox, place);
  expect((await dialog.sign()).SQL).toContain("UPDATE sandbox SET posx");
  await playground.open();
  const [wanted, found] = [await pointOf(playground.sandbox, place), await pointOf(inside)];
  expect(Math.hypot(wanted.x - found.x, wanted.y - found.y)).toBeLessThan(8);

  await playground.drag(inside, playground.lawn);
  await dialog.sign();
  await playground.open();
  await expect(playground.child("Ines", playground.lawn)).toBeVisible();
});

test("a toy glides back from a child who is too young, with the justification", async ({
  playground,
  dialog,
}) => {
  const glided = await playground.watchGlides();
  await playground.drag(playground.toy("telescope"), playground.child("Tomo"));
  await dialog.sign("Visitor");
  await expect(playground.verdict).toContainText(
    "A child may only have a toy that it is old enough for.",
  );
  await expect(playground.toy("telescope")).toBeVisible();
  expect(await glided()).toContain("telescope");
  await expect(playground.toy("telescope", playground.sandbox)).toHaveCount(0);
});

test("a toy in use is refused until it is back in the chest", async ({ playground, dialog }) => {
  const kofis = playground.toy("ball", playground.child("Kofi"));
  await playground.drag(kofis, playground.child("Zala"));
  await dialog.sign("Visitor");
  await expect(playground.verdict).toContainText("Another child is playing with this toy.");
  await expect(kofis).toBeVisible();

  await playground.drag(kofis, playground.chest);
  await dialog.sign();
  await playground.drag(playground.toy("ball"), playground.child("Zala"));
  await dialog.sign();
  await playground.open();
  await expect(playground.toy("ball", playground.child("Zala"))).toBeVisible();
});

test("cancelling sends nothing and changes nothing", async ({ page, playground, dialog }) => {
  const queries = queriesOf(page);
  await playground.drag(playground.toy("duck"), playground.child("Tomo"));
  await dialog.createIdentity("Visitor");
  await dialog.cancel();
  await expect(playground.toy("duck")).toBeVisible();

  await playground.drag(playground.child("Ravi"), playground.sandbox);
  await expect(dialog.root).toBeVisible();
  await page.keyboard.press("Escape");
  await expect(playground.child("Ravi", playground.lawn)).toBeVisible();
  // The page keeps polling with unsigned reads, so only signed requests and writes count.
  expect(queries.filter(({ SQL, Pkcs7 }) => Pkcs7 ?? /INSERT|UPDATE/.test(SQL))).toEqual([]);

  await playground.open();
  await expect(playground.toy("duck")).toBeVisible();
  await expect(playground.child("Ravi", playground.lawn)).toBeVisible();
});

// The name would inject HTML into the page, or SQL into the request, unless both were escaped.
test("a toy's name stays text, and only its bringer can remove it", async ({
  page,
  playground,
  dialog,
}) => {
  const name = String.raw`<img src=x onerror=alert(1)>'; -- \'`;
  await playground.addToy(name, 0);
  await expect(dialog.meaning).toContainText(name);
  const bringer = await dialog.sign("Bringer");
  expect(bringer.SQL).toContain(
    String.raw`VALUES ('<img src=x onerror=alert(1)>''; -- \''', 'parcel', 0)`,
  );
  await expect(playground.verdict).toContainText("1 row changed.");
  await expect(page.locator('img[src="x"]')).toHaveCount(0);

  await playground.open();
  await expect(playground.chest.getByText(name, { exact: true })).toBeVisible();
  await expect(page.locator('img[src="x"]')).toHaveCount(0);
  const remove = playground.chest.getByRole("button", { name: /^Remove/ });
  await remove.click();
  await dialog.sign("Stranger");
  await expect(playground.verdict).toContainText("Only whoever brought a toy may take it away.");

  await remove.click();
  expect((await dialog.sign()).identity).toBe(bringer.identity);
  await playground.open();
  await expect(playground.toy(name)).toHaveCount(0);
});

test("another citizen's move appears within two seconds, and is announced", async ({
  browser,
  baseURL,
  playground,
  dialog,
}) => {
  await using elsewhere = await browser.newContext({ baseURL });
  // The watcher's clock is paused, so the two seconds do not depend on the machine's speed.
  await elsewhere.clock.install();
  await elsewhere.clock.pauseAt(Date.now() + 60_000);
  const watcher = await new Playground(await elsewhere.newPage()).open();

  await playground.drag(playground.toy("kite"), playground.child("Zala"));
  await dialog.sign("Visitor");
  await expect(watcher.toy("kite")).toBeVisible();
  await elsewhere.clock.runFor(2000);
  await expect(watcher.toy("kite", watcher.child("Zala"))).toBeVisible();
  await expect(watcher.news).toHaveText("Zala now has the toy “kite”.");

  await playground.drag(playground.child("Tomo"), playground.lawn);
  await dialog.sign();
  await elsewhere.clock.runFor(2000);
  await expect(watcher.child("Tomo", watcher.lawn)).toBeVisible();
  await expect(watcher.news).toHaveText("Tomo has left the sandbox.");
  await expect(playground.news).toHaveText("");
});

test.describe("by keyboard alone", () => {
  test.beforeEach(async ({ page, playground, dialog }) => {
    await playground.press(playground.handle("Yuna"), playground.move("Bring into the sandbox"));
    await playground.tabTo(dialog.root.getByLabel("Your name"));
    await page.keyboard.type("Visitor\n");
    await expect(dialog.signButton).toBeEnabled();
    await playground.press(dialog.signButton);
    await playground.settled();
  });

  test("a whole game is played, and the focus follows the piece", async ({
    page,
    playground,
    dialog,
  }) => {
    const play = async (piece: string, move: string, outcome: string) => {
      await playground.press(playground.handle(piece), playground.move(move), dialog.signButton);
      await expect(playground.verdict).toContainText(outcome);
      await expect(playground.handle(piece)).toBeFocused();
    };
    await expect(playground.handle("Yuna")).toBeFocused();
    await expect(playground.handle("Yuna")).toHaveAccessibleName(/in the sandbox, 50% across/);
    await play("Yuna", "Move right", "Move Yuna");
    await expect(playground.handle("Yuna")).toHaveAccessibleName(/in the sandbox, 70% across/);
    await play("robot", "Give to Yuna", "old enough");
    await play("kite", "Give to Yuna", "Give the toy “kite” to Yuna. 1 row changed.");
    await play("kite", "Put back in the chest", "back in the chest. 1 row changed.");
    await play("Yuna", "Take out of the sandbox", "out of the sandbox. 1 row changed.");

    await playground.press(playground.handle("Kofi"));
    await expect(playground.menu).toBeVisible();
    await page.keyboard.press("Escape");
    await expect(playground.handle("Kofi")).toBeFocused();
  });

  test("a toy is brought and taken away, and the focus stays in the chest", async ({
    page,
    playground,
    dialog,
  }) => {
    await playground.press(playground.addButton);
    await expect(playground.toyForm.getByLabel("Name")).toBeFocused();
    await page.keyboard.type("yoyo\n");
    await playground.press(dialog.signButton);
    await expect(playground.verdict).toContainText("Add the toy “yoyo”");
    await expect.soft(playground.chest.locator(":focus")).toHaveCount(1);

    const remove = playground.chest.getByRole("button", { name: "Remove yoyo" });
    await playground.press(remove, dialog.signButton);
    await expect(playground.verdict).toContainText("for good. 1 row changed.");
    await expect(playground.chest.locator(":focus")).toHaveCount(1);
  });
});

test("with reduced motion a refused toy is back without gliding", async ({
  page,
  playground,
  dialog,
}) => {
  await page.emulateMedia({ reducedMotion: "reduce" });
  const glided = await playground.watchGlides();
  await playground.drag(playground.toy("telescope"), playground.child("Tomo"));
  await dialog.sign("Visitor");
  await expect(playground.verdict).toContainText("old enough");
  await expect(playground.toy("telescope")).toBeVisible();
  expect(await glided()).toEqual([]);
});

test.describe("on a phone", () => {
  test.use({ hasTouch: true, viewport: { width: 390, height: 844 } });

  test("a finger drags a toy onto a child", async ({ playground, dialog }) => {
    await playground.dragByTouch(playground.toy("teddy"), playground.child("Tomo"));
    await dialog.sign("Visitor");
    await playground.open();
    await expect(playground.toy("teddy", playground.child("Tomo"))).toBeVisible();
  });

  test("a tap opens a piece's moves", async ({ playground, dialog }) => {
    await playground.handle("duck").tap();
    await playground.move("Give to Tomo").tap();
    await dialog.sign("Visitor");
    await expect(playground.verdict).toContainText("1 row changed.");
    await expect(playground.toy("duck", playground.child("Tomo"))).toBeVisible();
  });

  test("each of the six rules can be tried, and its outcome is in view", async ({
    playground,
    dialog,
  }) => {
    const outcomes = {
      "Ask for the birthdays": /^Refused.*birthday/,
      "Take a toy from a child": /^Refused.*Another child is playing with this toy/,
      "Give a baby a big toy": /^Refused.*old enough/,
      "Bring a drum": /^Done.*Add the toy “drum”/,
      "Let a child in": /^Done.*Bring Mila into the sandbox/,
      "Move a child": /^Done.*Move Mila/,
    };
    await expect(playground.rules.getByRole("button")).toHaveText(Object.keys(outcomes));
    for (const [index, [label, outcome]] of Object.entries(outcomes).entries()) {
      await playground.tryRule(label);
      await dialog.sign(index === 0 ? "Visitor" : undefined);
      await expect(playground.verdict).toHaveText(outcome);
      await expect(playground.verdict.getByRole("heading")).toBeInViewport();
    }
    await expect(playground.toy("drum")).toBeVisible();
    await expect(playground.child("Mila", playground.sandbox)).toBeVisible();
  });
});
