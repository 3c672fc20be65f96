/** Checks how the client shows and uses roles, mandates, obligations, masks and quotas. */

import { audit } from "../pages/audit";
import { Capacity } from "../pages/capacity";
import { Console } from "../pages/console";
import { expect, test } from "../pages/fixtures";
import { Rules } from "../pages/rules";

test.describe("at the bank", () => {
  test.use({ kind: "bank" });

  test("a signer with two exclusive roles picks one to use", async ({ page, registry }) => {
    const capacity = new Capacity(page);
    const tables = await capacity.enter(registry.person("cleo"));
    await expect(capacity.facts).toContainText("Roles in use: none.");
    await expect(capacity.role.getByRole("option")).toHaveText([
      "All my roles",
      "clerk",
      "customer",
    ]);

    await capacity.role.selectOption("customer");
    await expect(capacity.facts).toContainText("Roles in use: customer.");
    await tables.choose("cheques");
    await expect(tables.rows).toHaveCount(1);
    await capacity.role.selectOption("clerk");
    await expect(tables.rows).toHaveCount(3);
    await audit(page, "how you act");
  });

  test("a notary acts for a client named in the signed SQL", async ({ page, registry, dialog }) => {
    const capacity = new Capacity(page);
    const tables = await capacity.enter(registry.person("nora"));
    await tables.choose("mandates");
    const client = await tables.column(1).innerText();
    await capacity.client.fill(client);
    await expect(capacity.facts).toContainText("Roles in use: customer.");

    const sqlConsole = await new Console(page).show();
    await sqlConsole.submit("SELECT payee FROM cheques");
    expect((await dialog.sign()).SQL).toContain(`for=${client}`);
    await expect(sqlConsole.rows).toHaveText(["Dragon Removals"]);
  });

  test("the Rules tab shows roles, mandates and guards", async ({ page }) => {
    const rules = await new Rules(page).open();
    await expect(rules.permissions("cheques", "validated").nth(2)).toContainText("supervisor");
    await expect(rules.restriction("fourEyes")).toContainText("may not UPDATE validated");
    await expect(rules.restriction("oneSide")).toContainText("more than one of clerk, customer");
    await expect(rules.restriction("Delegation")).toContainText("FROM mandates");
    await audit(page, "the bank's rules");
  });
});

test.describe("at the library", () => {
  test.use({ kind: "library" });

  test("an obligation is shown, and its acceptance is signed", async ({
    page,
    registry,
    dialog,
  }) => {
    await dialog.propose("SELECT body FROM articles WHERE id = 1");
    await dialog.importIdentity(registry.person("ada"));
    await expect(dialog.root).toContainText("will not pass them on");
    await dialog.sign();
    const sqlConsole = new Console(page);
    await expect(sqlConsole.verdict).toContainText("is an obligation");

    await sqlConsole.runButton.click();
    await dialog.root.getByLabel("I accept licence").check();
    await expect(dialog.text).toContainText("accept=licence");
    await audit(page, "an obligation");
    await dialog.sign();
    await expect(sqlConsole.rows).toHaveText(["Dragons prefer toast."]);
  });
});

test.describe("at the clinic", () => {
  test.use({ kind: "clinic" });

  test("masked columns are marked, and an application's profile narrows access", async ({
    page,
    registry,
    dialog,
  }) => {
    const capacity = new Capacity(page);
    await capacity.enter(registry.person("nils"));
    await expect(capacity.facts).toContainText("Roles in use: nurse.");
    const sqlConsole = await new Console(page).show();
    await sqlConsole.unfold("cases");
    await expect(sqlConsole.rights("diagnosis").last()).toHaveText("masked");

    await capacity.app.fill("corridor");
    await sqlConsole.submit("SELECT diagnosis FROM cases");
    await dialog.sign();
    await expect(sqlConsole.verdict).toContainText("corridor");
  });
});

test.describe("at the climate cube", () => {
  test.use({ kind: "climate" });

  test("what is left of a quota falls with each read", async ({ page, registry, dialog }) => {
    const capacity = new Capacity(page);
    await capacity.enter(registry.person("ada"));
    await expect(capacity.facts).toContainText("freeVolume: 100 of 100 rows left.");
    const sqlConsole = await new Console(page).show();
    await sqlConsole.submit("SELECT celsius FROM grid WHERE week = 1 AND lat = 41");
    await dialog.sign();
    await expect(capacity.facts).toContainText("freeVolume: 90 of 100 rows left.");
  });
});
