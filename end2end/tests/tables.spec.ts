/** Checks the Tables tab: consent to signed reads, paging, sorting, filtering and editing rows. */

import { queriesOf } from "../pages/console";
import { test as base, expect } from "../pages/fixtures";
import { Tables } from "../pages/tables";

const test = base.extend<{ tables: Tables; members: Tables }>({
  tables: async ({ page }, use) => use(await new Tables(page).open()),
  /** The Tables tab at the club's first table, `members`, with signed reads allowed. */
  members: async ({ tables }, use) => use(await tables.allowReads("Member")),
});

/** The names of the club's members, in the order of their ids. */
const NAMES = ["Ada", "=1+1", "O'Neill 100%"];

test("the playground's tables are browsed without a signature", async ({ page, tables }) => {
  await expect(tables.headings).toHaveText(["ninu", "name", "surname"]);
  const queries = queriesOf(page);
  await tables.choose("toychest");
  await expect(tables.range).toHaveText("Rows 1 to 10");
  expect(queries.map(({ Pkcs7 }) => Boolean(Pkcs7))).toEqual([false]);
});

test.describe("at the club", () => {
  test.use({ kind: "club" });

  test("there is no playground, even at its address", async ({ page }) => {
    await page.goto("./#playground");
    const tabs = page.getByRole("navigation", { name: "Views" }).getByRole("link");
    await expect(tabs).toHaveText(["Tables", "Console", "Rules", "Receipts", "Identities"]);
    await expect(new Tables(page).consent).toContainText("answers only signed requests");
  });

  test("consent covers reads until a reload, but never a write", async ({ page, dialog }) => {
    const queries = queriesOf(page);
    const tables = await new Tables(page).open();
    expect(queries).toEqual([]);
    await tables.allowReads("Member");
    await tables.choose("totals");
    await tables.choose("members");
    expect(queries.map(({ Pkcs7 }) => Boolean(Pkcs7))).toEqual([true, true, true]);

    await tables.button("Delete id 1").click();
    await expect(dialog.meaning).toHaveText("Delete the row with id 1 from members.");
    await dialog.cancel();
    await page.reload();
    await expect(tables.button("Allow signed reads")).toBeVisible();
    await expect(tables.rows).toHaveCount(0);
    expect(queries).toHaveLength(3);
  });

  test("withdrawing consent removes the rows from the page", async ({ members }) => {
    await members.button("Stop").click();
    await expect(members.consent).toContainText("answers only signed requests");
    await expect(members.rows).toHaveCount(0);
  });

  test("a table is paged, and sorted from its first page", async ({ members: tables }) => {
    await tables.choose("order");
    await expect(tables.button("Previous")).toBeDisabled();
    await tables.button("Next").click();
    await expect(tables.range).toHaveText("Rows 51 to 100");
    await expect(tables.column(1).first()).toHaveText("51");

    await tables.button("amount").click();
    await expect(tables.heading("amount")).toHaveAttribute("aria-sort", "ascending");
    await expect(tables.column(1).first()).toHaveText("97");
    await tables.button("amount").click();
    await expect(tables.heading("amount")).toHaveAttribute("aria-sort", "descending");
    await expect(tables.column(1).first()).toHaveText("96");

    await tables.filter("number", "is at most", "100");
    await expect(tables.column(1).nth(1)).toHaveText("95");
    await tables.button("Next").click();
    await expect(tables.range).toHaveText("Rows 51 to 100");
    await expect(tables.button("Next")).toBeDisabled();
  });

  test("the focus stays on a button that pages, sorts or edits", async ({
    members: tables,
    dialog,
  }) => {
    await tables.edit("id 1", { "full name": "Adele" });
    await dialog.sign();
    await expect(tables.column(2).first()).toHaveText("Adele");
    await expect.soft(tables.button("Edit id 1")).toBeFocused();

    await tables.choose("order");
    await tables.button("Next").press("Enter");
    await expect(tables.range).toHaveText("Rows 51 to 100");
    await expect.soft(tables.button("Next")).toBeFocused();
    await tables.button("amount").press("Enter");
    await expect(tables.range).toHaveText("Rows 1 to 50");
    await expect(tables.button("amount")).toBeFocused();
  });

  test("quotes and wildcards in a filter stay text", async ({ members }) => {
    const cases: [string, string, string | undefined, string[]][] = [
      ["full name", "contains", "o'n", ["O'Neill 100%"]],
      ["full name", "contains", "%", ["O'Neill 100%"]],
      ["full name", "contains", "_", []],
      ["full name", "is", "' OR ''='", []],
      ["joined", "is not NULL", undefined, ["Ada", "=1+1"]],
      ["active", "is", "false", ["=1+1"]],
    ];
    for (const [column, comparison, value, found] of cases) {
      await members.filter(column, comparison, value);
      await expect(members.range).toHaveText(
        found.length ? `Rows 1 to ${found.length}` : "No rows.",
      );
      await expect(members.column(2)).toHaveText(found);
      await members.removeFilter();
      await expect(members.column(2)).toHaveText(NAMES);
    }
    await members.filter("id", "is", "1 OR 1=1");
    await expect(members.problem).toHaveText("id takes a whole number, such as 42.");
  });

  test("an owner-only column is optional, and limits the rows to one's own", async ({
    members,
    dialog,
  }) => {
    await members.add({ "full name": "Me", phone: "555-04" });
    await dialog.sign();
    await expect(members.column(2)).toHaveText([...NAMES, "Me"]);
    const choice = await members.columnChoice();
    await expect(choice).toHaveText(["id", "full name", "joined", "fee", "active", "phone *"]);
    await choice.getByText("phone").check();
    await choice.getByText("joined").uncheck();
    await expect(members.headings).toHaveText(["id", "full name", "fee", "active", "phone"]);
    await expect(members.column(5)).toHaveText(["555-04"]);
  });

  test("a row is added, edited and deleted", async ({ members, dialog }) => {
    const name = String.raw`D'Arcy "\"; --`;
    await members.add({ "full name": name, joined: "2024-02-29", fee: "7.25" });
    await dialog.sign();
    await expect(members.cells("Arcy")).toHaveText(["4", name, "2024-02-29", "7.25", "NULL"]);

    await members.edit("id 4", { joined: null, active: "true" });
    expect((await dialog.sign()).SQL).toMatch(
      /SET "?joined"? = NULL, "?active"? = TRUE\nWHERE "?id"? = 4$/,
    );
    await expect(members.cells("Arcy")).toHaveText(["4", name, "NULL", "7.25", "1"]);

    await members.button("Delete id 1").click();
    await dialog.sign();
    await expect(members.verdict).toContainText("Only members themselves may leave.");
    await members.button("Delete id 4").click();
    await dialog.sign();
    await expect(members.column(2)).toHaveText(NAMES);
  });

  test("a form that cannot become SQL says why", async ({ members, dialog }) => {
    await members.add({});
    await expect(members.problem).toHaveText("full name needs a value.");
    await members.enter({ "full name": "Bo", fee: "1,5" });
    await expect(members.problem).toHaveText("fee takes a number, such as 4.25.");
    await members.enter({ fee: "15", joined: "31.12.2030" });
    await expect(members.problem).toContainText("joined takes a date");
    await expect(dialog.root).toHaveCount(0);
  });

  test("a refusal keeps the form as it was filled in", async ({ members, dialog }) => {
    await members.edit("id 1", { "full name": "Adele", fee: "500" });
    await dialog.sign();
    await expect(members.form.getByRole("alert")).toContainText("A fee lies between 5 and 100.");
    await expect(members.field("full name")).toHaveValue("Adele");
    await members.enter({ fee: "50" });
    await dialog.sign();
    await expect(members.form).toHaveCount(0);
    await expect(members.cells("Adele").nth(3)).toHaveText(/^50/);
  });

  test("a view and a read-only table have no buttons that write", async ({ members: tables }) => {
    await expect(tables.writeButtons).toHaveCount(1 + 2 * NAMES.length);
    for (const name of ["totals", "order"]) {
      await tables.choose(name);
      await expect(tables.rows).toHaveCount(50);
      await expect(tables.writeButtons).toHaveCount(0);
    }
  });
});
