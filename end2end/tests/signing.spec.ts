/** Checks that the signing dialog shows what is signed, and that a retry never repeats a write. */

import { test as base, expect } from "../pages/fixtures";
import { ADD_YOYO, Line, lose, Receipts } from "../pages/receipts";

const test = base.extend<{ line: Line }>({
  line: async ({ page }, use) => use(await new Line(page).tap()),
});

test("the dialog shows the exact text that is sent, and OpenSSL accepts its signature", async ({
  playground,
  dialog,
  openssl,
}) => {
  await playground.addToy("Žoga  🧸", 2);
  await expect(dialog.signButton).toBeDisabled();
  const shown = await dialog.text.textContent();
  const sent = await dialog.sign("Ana Žagar");

  expect(sent.SQL).toBe(shown);
  expect(sent.SQL).toMatch(/^-- secss registry=playground nonce=[0-9a-f]{16}\nINSERT/);
  expect(openssl.verifies(sent.Pkcs7, sent.SQL)).toBe(true);
  expect(openssl.verifies(sent.Pkcs7, `${sent.SQL} `)).toBe(false);
});

// Invisible and directional characters could make the text look different from what is signed.
test("invisible characters are shown as code points, and signed as they are", async ({
  dialog,
}) => {
  const numbers = ["202E", "2067", "200B", "200F", "00A0", "00AD", "000D", "2028", "FEFF", "E0041"];
  const hidden = numbers.map((number) => String.fromCodePoint(parseInt(number, 16))).join("");
  await dialog.propose(`SELECT 'a${hidden}b' AS turned`);
  for (const number of numbers) await expect(dialog.label(`U+${number}`)).toBeVisible();
  expect(await dialog.text.innerText()).toContain("'ab' AS turned");
  expect((await dialog.sign("Visitor")).SQL).toContain(`'a${hidden}b'`);
});

// The browser's bidirectional layout could otherwise draw `7 < 9` in the reverse order.
test("right-to-left letters do not reorder the SQL between them", async ({ dialog }) => {
  const scripts = { Hebrew: "אב", Arabic: "بت", Phoenician: "𐤀𐤁", Adlam: "𞤀𞤁" };
  for (const [script, [first, second]] of Object.entries(scripts)) {
    await dialog.propose(`SELECT '${first}', 7 < 9, '${second}'`);
    const written = [first, "<", second];
    expect.soft(await dialog.drawnOrder(written), script).toEqual(written);
    await dialog.cancel();
  }
});

test("no run of whitespace can push a DELETE out of view", async ({ dialog }) => {
  for (const [gap, label] of [
    ["\n".repeat(400), "400 line ends"],
    [" ".repeat(5000), "5000 spaces"],
    [" \t\n".repeat(300), "300 line ends"],
    ["\u2003".repeat(900) + " ", "U+2003 × 900"],
  ]) {
    await dialog.propose(`SELECT 1;${gap}DELETE FROM sandbox`);
    await expect(dialog.label(label)).toBeVisible();
    await expect(dialog.text.getByText("DELETE FROM sandbox")).toBeInViewport({ ratio: 1 });
    await expect(dialog.statements).toHaveText([/^reads\s*SELECT 1/, /^changes\s*DELETE FROM/]);
    await dialog.cancel();
  }
});

test("a change buried in long text is listed, and counted beside the button", async ({
  dialog,
}) => {
  const filler = "-- nothing to see\n".repeat(300);
  await dialog.propose(`SELECT 1;\n${filler}DELETE FROM sandbox;\n${filler}SELECT 2`);
  await expect(dialog.statements.nth(1)).toHaveText(/changes\s*DELETE FROM sandbox\s*line 303/);
  await expect(dialog.statements.nth(1)).toBeInViewport();
  await dialog.signButton.scrollIntoViewIfNeeded();
  await expect(dialog.summary).toHaveText("This request has 3 statements. 1 of them changes data.");
  await expect(dialog.summary).toBeInViewport();
});

test("each directive is explained", async ({ dialog }) => {
  await dialog.propose("-- secss dry-run app=diary\nDELETE FROM sandbox");
  await expect(dialog.directives).toHaveText([
    /^registry=playground Only the registry of this name/,
    /^nonce=[0-9a-f]{16} .* counts only once/,
    /^app=diary The application/,
    /^dry-run .* undoes it all/,
  ]);
  await expect(dialog.summary).toContainText("As a dry run, it changes nothing.");
});

test("the focus stays in the dialog when an identity is made or a password is wrong", async ({
  dialog,
}) => {
  await dialog.propose("SELECT 1");
  await dialog.createIdentity("Visitor", "correct horse");
  await expect.soft(dialog.focused).toHaveCount(1);
  await dialog.password.fill("wrong");
  await dialog.signButton.press("Enter");
  await expect(dialog.problem).toHaveText("The password is wrong.");
  await expect(dialog.focused).toHaveCount(1);
});

test("a dry run changes nothing, and the request can then be signed", async ({ dialog, line }) => {
  await dialog.propose(ADD_YOYO);
  const shown = await dialog.text.textContent();
  await dialog.createIdentity("Visitor");
  await dialog.dryRun();
  await expect(dialog.interim).toContainText("Dry run: 1 row would be changed.");
  expect(await line.yoyos()).toBe(0);

  expect((await dialog.sign()).SQL).toBe(shown);
  expect(await line.yoyos()).toBe(1);
});

test("after a lost reply the same bytes are sent again, and the data changes once", async ({
  sqlConsole,
  dialog,
  line,
}) => {
  line.spoil(lose, 2);
  await dialog.propose(ADD_YOYO);
  await dialog.sign("Visitor");
  await expect(sqlConsole.verdict).toContainText("1 row changed.");
  expect(line.delivered).toEqual(Array(3).fill(line.delivered[0]));
  expect(await line.yoyos()).toBe(1);
});

// Signing again would make a new request, and the write could then take effect twice.
test("when no reply comes, the dialog offers only to send the same bytes again", async ({
  sqlConsole,
  dialog,
  line,
}) => {
  line.spoil(lose);
  await dialog.propose(ADD_YOYO);
  await dialog.createIdentity("Visitor");
  await dialog.signButton.click();
  await line.skipPausesUntil(dialog.interim);
  await expect(dialog.interim).toContainText("It is not known whether the request was carried out");
  await expect(dialog.signButton).toBeHidden();

  line.mend();
  await dialog.againButton.click();
  await expect(sqlConsole.verdict).toContainText("1 row changed.");
  expect(new Set(line.delivered).size).toBe(1);
  expect(await line.yoyos()).toBe(1);
});

test("an unanswered request can be sent again from the receipts after a reload", async ({
  page,
  dialog,
  line,
}) => {
  const receipts = new Receipts(page);
  line.spoil(lose);
  await dialog.propose(ADD_YOYO);
  await dialog.createIdentity("Visitor");
  await dialog.signButton.click();
  await expect.poll(() => line.delivered).not.toEqual([]);
  await receipts.open();
  await expect(receipts.outcomes).toHaveText(["No answer"]);

  line.mend();
  await receipts.show("yoyo");
  await receipts.press("Send again");
  await expect(receipts.detail).toContainText("Both signatures hold");
  await receipts.press("Close");
  await expect(receipts.outcomes).toHaveText(["Done"]);
  expect(new Set(line.delivered).size).toBe(1);
  expect(await line.yoyos()).toBe(1);
});

test("a wrong clock is named as the reason for a refusal", async ({
  page,
  sqlConsole,
  dialog,
  line,
}) => {
  // In the last case the new certificate is dated by the wrong clock, so it is not yet valid.
  for (const [minutes, side] of [
    [-60, "behind"],
    [20, "ahead of"],
    [3 * 1440, "ahead of"],
  ] as const) {
    await page.clock.setSystemTime(Date.now() + minutes * 60_000);
    await dialog.propose(ADD_YOYO);
    await dialog.sign(`Off by ${minutes}`);
    await expect(sqlConsole.verdict).toContainText(
      `This device's clock is ${Math.abs(minutes)} minutes ${side} the registry's`,
    );
  }
  expect(await line.yoyos()).toBe(0);
});
