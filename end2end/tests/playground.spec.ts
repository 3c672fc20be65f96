import { expect, test } from "../pages/fixtures";
import { pointOf } from "../pages/playground";

test("a lawful gift shows at once, is rewritten, and survives a reload", async ({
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

test("a child goes in, about and out", async ({ playground, dialog }) => {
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
  await playground.drag(playground.toy("telescope"), playground.child("Tomo"));
  await dialog.sign("Visitor");
  await expect(playground.verdict).toContainText(
    "A child may only have a toy that it is old enough for.",
  );
  await expect(playground.toy("telescope")).toHaveClass(/gliding/);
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
  const sent: string[] = [];
  page.on("request", (request) => request.method() === "POST" && sent.push(request.url()));
  await playground.drag(playground.toy("duck"), playground.child("Tomo"));
  await dialog.createIdentity("Visitor");
  await dialog.cancel();
  await expect(playground.toy("duck")).toBeVisible();

  await playground.drag(playground.child("Ravi"), playground.sandbox);
  await expect(dialog.root).toBeVisible();
  await page.keyboard.press("Escape");
  await expect(playground.child("Ravi", playground.lawn)).toBeVisible();
  expect(sent).toEqual([]);

  await playground.open();
  await expect(playground.toy("duck")).toBeVisible();
  await expect(playground.child("Ravi", playground.lawn)).toBeVisible();
});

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

test.describe("on a phone", () => {
  test.use({ hasTouch: true, viewport: { width: 390, height: 844 } });

  test("a finger drags a toy onto a child", async ({ playground, dialog }) => {
    await playground.dragByTouch(playground.toy("teddy"), playground.child("Tomo"));
    await dialog.sign("Visitor");
    await playground.open();
    await expect(playground.toy("teddy", playground.child("Tomo"))).toBeVisible();
  });
});
