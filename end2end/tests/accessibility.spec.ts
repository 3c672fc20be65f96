/** Checks that every tab and dialog is accessible, on a desktop screen and on a phone. */

import type { Page } from "@playwright/test";

import { audit } from "../pages/audit";
import { expect, test } from "../pages/fixtures";
import { Rules } from "../pages/rules";
import { Tables } from "../pages/tables";

const SCREENS = {
  "in light mode on a desktop": { colorScheme: "light", viewport: { width: 1280, height: 900 } },
  "in dark mode on a phone": { colorScheme: "dark", viewport: { width: 390, height: 844 } },
} as const;

/** Audits the open dialog with this name, and expects that Escape closes it. */
async function auditDialog(page: Page, name: string): Promise<void> {
  const dialog = page.getByRole("dialog", { name, exact: true });
  await expect(dialog).toBeVisible();
  await audit(page, name);
  await page.keyboard.press("Escape");
  await expect(dialog).toHaveCount(0);
}

for (const [screen, options] of Object.entries(SCREENS)) {
  test.describe(screen, () => {
    test.use(options);

    test("the playground, its dialogs and the rules are accessible", async ({
      page,
      playground,
      dialog,
    }) => {
      await playground.handle("ball").click();
      await auditDialog(page, "Moves for ball");
      await playground.addButton.click();
      await auditDialog(page, "Add a toy");

      await playground.tryRule("Bring a drum");
      await expect(dialog.root).toBeVisible();
      await audit(page, "signing without an identity");
      await dialog.createIdentity("Visitor");
      await audit(page, "signing with an identity");
      await dialog.sign();
      await expect(playground.verdict).toContainText("1 row changed.");
      await audit(page, "the playground");

      await expect((await new Rules(page).open()).fact("Signed by")).toBeVisible();
      await audit(page, "the rules");
    });

    test("the identities and their dialogs are accessible", async ({ page }) => {
      await page.goto("./#identities");
      await page.getByLabel("Your name").fill("Maximiliana Wolfeschlegelsteinhausenbergerdorff");
      await page.getByLabel("Protect it with a password").check();
      await page.getByLabel("New password", { exact: true }).fill("correct horse");
      await page.getByLabel("New password, again").fill("correct horse");
      await page.getByRole("button", { name: "Create identity" }).click();
      await expect(page.getByRole("article")).toBeVisible();
      await audit(page, "the identities");
      for (const name of [
        "Save as .p12",
        "Request a certificate",
        "Attach a certificate",
        "Remove",
      ]) {
        await page.getByRole("button", { name, exact: true }).click();
        await auditDialog(page, name === "Remove" ? "Remove this identity" : name);
      }
    });

    test.describe("at the club", () => {
      test.use({ kind: "club" });

      test("the tables, the consent and a row's form are accessible", async ({ page, dialog }) => {
        const tables = await new Tables(page).open();
        await tables.button("Allow signed reads").click();
        await auditDialog(page, "Let this page sign its reads");
        await tables.allowReads("Member");
        await tables.filter("fee", "is at least", "5");
        await tables.columnChoice();
        await audit(page, "the tables");

        await tables.edit("id 3", { fee: "500" });
        await dialog.sign();
        await expect(tables.verdict).toContainText("Refused");
        await auditDialog(page, "Edit a row");
      });

      test("the console and the receipts are accessible", async ({ page, sqlConsole, dialog }) => {
        await sqlConsole.submit("SELECT pin, 'text', 1 FROM members -- refused");
        await dialog.sign("Visitor");
        await expect(sqlConsole.underlined).toBeVisible();
        await sqlConsole.unfold("members");
        await audit(page, "the console with a refusal");
        await sqlConsole.submit(
          'SELECT id, joined FROM members; SELECT item FROM "order" LIMIT 300',
        );
        await dialog.sign();
        await expect(sqlConsole.tables).toHaveCount(2);
        await audit(page, "the console with results");

        await page.getByRole("link", { name: "Receipts" }).click();
        const open = page.getByRole("button", { name: "Open" });
        await expect(open).toHaveCount(2);
        await audit(page, "the receipts");
        await open.first().click();
        await expect(page.getByText("Both signatures hold")).toBeVisible();
        await auditDialog(page, "Receipt");
      });
    });
  });
}
