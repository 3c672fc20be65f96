import { expect, test } from "../pages/fixtures";

test("each statement's result is a table", async ({ sqlConsole, dialog }) => {
  await sqlConsole.submit(
    "SELECT name, surname FROM children WHERE ninu > 'C6';\nSELECT '<b>' AS tag, NULL AS nothing",
  );
  await dialog.sign("Visitor");
  await expect(sqlConsole.tables.first().getByRole("columnheader")).toHaveText(["name", "surname"]);
  await expect(sqlConsole.tables.first().getByRole("cell")).toHaveText([
    "Zala",
    "Žagar",
    "Ravi",
    "D'Souza",
  ]);
  await expect(sqlConsole.tables.last().getByRole("cell")).toHaveText(["<b>", "NULL"]);
});

test("birthdays are refused, at their place", async ({ sqlConsole, dialog }) => {
  await sqlConsole.submit("SELECT name,\n  '🧸', birthday FROM children");
  await dialog.sign("Visitor");
  await expect(sqlConsole.verdict).toContainText("not_permitted");
  await expect(sqlConsole.excerpt).toContainText("Line 2, column 8");
  await expect(sqlConsole.excerpt.locator("mark")).toHaveText("birthday");
  await expect(sqlConsole.tables).toHaveCount(0);
});

test("typed directives join the client's own", async ({ sqlConsole, dialog }) => {
  await sqlConsole.submit("-- secss dry-run\nDELETE FROM sandbox");
  const { SQL } = await dialog.sign("Visitor");
  expect(SQL).toMatch(/^-- secss registry=playground nonce=\w+ dry-run\nDELETE FROM sandbox$/);
  await expect(sqlConsole.verdict).toContainText("Dry run: 3 rows would be changed.");

  await sqlConsole.submit("-- secss dryrun\nDELETE FROM sandbox");
  await expect(sqlConsole.verdict).toContainText("The directive dryrun is unknown.");
  await expect(dialog.root).toHaveCount(0);
});
