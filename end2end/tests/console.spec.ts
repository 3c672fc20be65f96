/** Checks the Console tab: its editor, results, history, examples, links and downloads. */

import { appointTreasurer } from "../club/amendment";
import { Console, queriesOf } from "../pages/console";
import { expect, test } from "../pages/fixtures";
import { Playground } from "../pages/playground";
import { Rules } from "../pages/rules";
import { Tables } from "../pages/tables";

test("the editor loads only with the console", async ({ page }) => {
  const scripts: string[] = [];
  page.on(
    "request",
    (request) => /editor.*\.js/.test(request.url()) && scripts.push(request.url()),
  );
  await new Playground(page).open();
  await new Tables(page).open();
  await new Rules(page).open();
  expect(scripts).toEqual([]);
  await new Console(page).show();
  expect(scripts).toHaveLength(1);
});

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

test("a refusal underlines the hidden column that caused it", async ({ sqlConsole, dialog }) => {
  await sqlConsole.submit("SELECT name,\n  '🧸', birthday FROM children");
  await dialog.sign("Visitor");
  await expect(sqlConsole.verdict).toContainText("not_permitted");
  await expect(sqlConsole.place).toHaveText("Line 2, column 8");
  await expect(sqlConsole.underlined).toHaveText("birthday");
  await expect(sqlConsole.tables).toHaveCount(0);

  // If columns were counted in bytes or in UTF-16 units, another word would be underlined.
  await sqlConsole.submit("-- secss dry-run\nSELECT '🧸🧸🧸🧸🧸🧸', birthday, name FROM children");
  await dialog.sign();
  await expect(sqlConsole.place).toHaveText("Line 2, column 18");
  await expect(sqlConsole.underlined).toHaveText("birthday");
  await sqlConsole.editor.press("Delete");
  await expect(sqlConsole.editor).toContainText(", irthday");
  await expect(sqlConsole.underlined).toHaveCount(0);
});

test("typed directives are checked and added to the client's", async ({ sqlConsole, dialog }) => {
  await sqlConsole.submit("-- secss dry-run\nDELETE FROM sandbox");
  const { SQL } = await dialog.sign("Visitor");
  expect(SQL).toMatch(/^-- secss registry=playground nonce=\w+ dry-run\nDELETE FROM sandbox$/);
  await expect(sqlConsole.verdict).toContainText("Dry run: 3 rows would be changed.");

  await sqlConsole.submit("-- secss dryrun\nDELETE FROM sandbox");
  await expect(sqlConsole.verdict).toContainText("The directive dryrun is unknown.");
  await expect(dialog.root).toHaveCount(0);
});

test("keywords, text, numbers, comments and names differ in colour", async ({ sqlConsole }) => {
  await sqlConsole.write("SELECT 'kite', 42, surname -- why");
  const pieces = ["SELECT", "'kite'", "42", "surname", "-- why"];
  const colours = async () =>
    new Set(await Promise.all(pieces.map((it) => sqlConsole.colourOf(it))));
  await expect.poll(async () => (await colours()).size).toBe(pieces.length);
});

test("Ctrl+Enter opens the dialog, and the focus returns", async ({ sqlConsole, dialog }) => {
  await sqlConsole.write("SELECT count(*) FROM children");
  await sqlConsole.editor.press("Control+Enter");
  expect((await dialog.sign("Visitor")).SQL).toMatch(/\nSELECT count\(\*\) FROM children$/);
  await expect(sqlConsole.rows).toHaveText(["8"]);
  await expect(sqlConsole.editor).toBeFocused();

  await sqlConsole.runButton.press("Enter");
  await dialog.cancel();
  await expect(sqlConsole.runButton).toBeFocused();
});

test("the history survives a reload, the latest first", async ({ page, sqlConsole, dialog }) => {
  for (const [index, number] of ["1", "2", "1"].entries()) {
    await sqlConsole.submit(`SELECT ${number}`);
    await dialog.sign(index === 0 ? "Visitor" : undefined);
    await expect(sqlConsole.rows).toHaveText([number]);
  }
  await sqlConsole.submit("SELECT 'cancelled'");
  await dialog.cancel();
  await page.reload();
  await expect(sqlConsole.history).toHaveText(["SELECT 1", "SELECT 2"]);
  await sqlConsole.history.last().click();
  await expect(sqlConsole.editor).toHaveText("SELECT 2");

  await sqlConsole.clearHistory();
  await sqlConsole.open();
  await expect(sqlConsole.history).toHaveCount(0);
});

test("each of the playground's examples does what its title says", async ({
  sqlConsole,
  dialog,
}) => {
  const { rows, verdict } = sqlConsole;
  const examples = {
    "What may I do?": () => expect(sqlConsole.tables).toContainText("suitableAge"),
    "Who plays with what?": () => expect(rows).toHaveText(["TomoNULL", "Kofiball", "ZalaNULL"]),
    "Toys for toddlers": () =>
      expect(rows).toHaveText(["ball", "bucket", "duck", "spade", "teddy"]),
    "Sort by a secret (refused)": () => expect(verdict).toContainText("not_permitted"),
    "Empty the sandbox, as a dry run": () => expect(verdict).toContainText("3 rows would be"),
  };
  await expect(sqlConsole.examples).toHaveText(Object.keys(examples));
  for (const [index, [title, check]] of Object.entries(examples).entries()) {
    await sqlConsole.runExample(title);
    await dialog.sign(index === 0 ? "Visitor" : undefined);
    await check();
  }
});

// If a link ran its SQL, anybody could make a visitor send a request just by opening it.
test("a shared link shows its SQL and sends nothing", async ({ page, sqlConsole, dialog }) => {
  const sql = "DELETE FROM sandbox /* 100% #ž/?&+ 🧸 */";
  await sqlConsole.submit(sql);
  await dialog.createIdentity("Visitor");
  await dialog.cancel();
  const link = await sqlConsole.copyLink();

  await page.goto("about:blank");
  const queries = queriesOf(page);
  await page.goto(link);
  await expect(sqlConsole.editor).toHaveText(sql);
  await expect(sqlConsole.notice).toContainText("Nothing has run.");
  await expect(dialog.root).toHaveCount(0);
  expect(queries).toEqual([]);
});

test("going back to a shared link keeps what was typed since", async ({ page, sqlConsole }) => {
  await page.goto("./#console/SELECT%201");
  await expect(sqlConsole.editor).toHaveText("SELECT 1");
  await sqlConsole.write("SELECT 'my own work'");
  await new Rules(page).open();
  await page.goBack();
  await expect(sqlConsole.editor).toBeVisible();
  await expect(sqlConsole.editor).toHaveText("SELECT 'my own work'");
});

test.describe("at the club", () => {
  test.use({ kind: "club" });

  test("table and column names are completed, quoted where needed", async ({ sqlConsole }) => {
    await sqlConsole.write("SELECT * FROM ");
    await sqlConsole.editor.press("Control+Space");
    await expect(sqlConsole.completions).toContainText(["members", "order", "totals"]);
    await sqlConsole.completions.getByText("members").click();
    await sqlConsole.editor.pressSequentially(" m WHERE m.fu");
    await expect(sqlConsole.completions).toHaveText(["full name"]);
    await sqlConsole.completions.click();
    await expect(sqlConsole.editor).toHaveText('SELECT * FROM members m WHERE m."full name"');
  });

  test("the tree shows the chosen identity's rights", async ({
    folder,
    registry,
    sqlConsole,
    dialog,
  }) => {
    await sqlConsole.unfold("members");
    await expect(sqlConsole.rights("phone")).toHaveText(["hidden", "add", "change"]);
    await sqlConsole.submit("SELECT 1");
    appointTreasurer(folder, (await dialog.sign("Treasurer")).identity);
    await registry.start();

    await sqlConsole.open();
    await sqlConsole.unfold("members");
    await expect(sqlConsole.rights("pin")).toHaveText(["read", "delete*"]);
    await sqlConsole.submit("SELECT pin FROM members");
    await dialog.sign("Member");
    await expect(sqlConsole.verdict).toContainText("not_permitted");
    await sqlConsole.unfold("members");
    await expect(sqlConsole.rights("pin")).toHaveText(["hidden", "delete*"]);
    await expect(sqlConsole.rights("phone")).toHaveText(["read*", "add", "change", "delete*"]);
    await expect(sqlConsole.rights("fee")).toHaveText(["read", "add*", "change*", "delete*"]);
  });

  test("each example made from the tables does what its title says", async ({
    sqlConsole,
    dialog,
  }) => {
    const { rows } = sqlConsole;
    const examples = {
      "What may I do?": () => expect(sqlConsole.tables).toContainText("fairFee"),
      "Some rows of members": () => expect(rows).toContainText(["Ada", "=1+1", "O'Neill"]),
      "Count members": () => expect(rows).toHaveText(["3"]),
      "Some rows of order": () => expect(rows).toHaveCount(20),
      "Count order": () => expect(rows).toHaveText(["10000"]),
      "Some rows of totals": () => expect(rows).toHaveCount(20),
      "Count totals": () => expect(rows).toHaveText(["97"]),
    };
    await expect(sqlConsole.examples).toHaveText(Object.keys(examples));
    for (const [index, [title, check]] of Object.entries(examples).entries()) {
      await sqlConsole.runExample(title);
      await dialog.sign(index === 0 ? "Visitor" : undefined);
      await check();
    }
  });

  test("few of 10,000 rows are drawn, but all are reachable", async ({ sqlConsole, dialog }) => {
    await sqlConsole.submit('SELECT number, item FROM "order" ORDER BY number');
    await dialog.sign("Visitor");
    await expect(sqlConsole.tables).toHaveAttribute("aria-rowcount", "10001");
    expect(await sqlConsole.rows.count()).toBeLessThan(100);

    await sqlConsole.scrollRows(0.5);
    await expect
      .poll(async () => (await sqlConsole.rowInSight()).join())
      .toMatch(/^(50[01]\d),item \1$/);
    expect(await sqlConsole.rows.count()).toBeLessThan(100);
    await sqlConsole.scrollRows(1);
    await expect(sqlConsole.rows.last()).toHaveText("10000item 10000");
    await expect(sqlConsole.rows.last()).toBeInViewport({ ratio: 0.9 });
    expect(JSON.parse((await sqlConsole.save("JSON")).text)).toHaveLength(10_000);
  });

  // A spreadsheet would run a value that starts with "=" as a formula.
  test("rows are saved as CSV without a formula, and as JSON", async ({ sqlConsole, dialog }) => {
    await sqlConsole.submit('SELECT -id AS n, "full name", joined FROM members WHERE id > 1');
    await dialog.sign("Visitor");
    expect(await sqlConsole.save("CSV")).toEqual({
      name: "result.csv",
      text: `\ufeff"n","full name","joined"\r\n-2,"'=1+1","2021-07-15"\r\n-3,"O'Neill 100%",\r\n`,
    });
    expect(JSON.parse((await sqlConsole.save("JSON")).text)).toEqual([
      { n: -2, "full name": "=1+1", joined: "2021-07-15" },
      { n: -3, "full name": "O'Neill 100%", joined: null },
    ]);
  });
});
