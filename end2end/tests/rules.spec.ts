/** Checks that the Rules tab shows the act's rules, permissions and signer correctly. */

import { createHash, X509Certificate } from "node:crypto";
import { readFileSync } from "node:fs";
import { join } from "node:path";

import { appointTreasurer } from "../club/amendment";
import { test as base, expect } from "../pages/fixtures";
import { Rules } from "../pages/rules";

const test = base.extend<{ rules: Rules }>({
  rules: async ({ page }, use) => use(new Rules(page)),
});

const hash = (bytes: Buffer) => createHash("sha256").update(bytes).digest("base64");

test("a restriction is shown with its justification and its SQL", async ({ rules }) => {
  await rules.open();
  const rule = rules.restriction("toyInUse");
  await expect(rule).toContainText("For INSERT and UPDATE on sandbox");
  await expect(rule.getByRole("blockquote")).toContainText(
    "Another child is playing with this toy.",
  );
  await expect(rule.getByRole("figure")).toContainText(/NOT IN.*playing\.ninu <> @child/s);
  await rules
    .permissions("sandbox", "item")
    .nth(2)
    .getByRole("link", { name: "suitableAge" })
    .click();
  await expect(rules.restriction("suitableAge")).toBeFocused();
});

test("a refusal links to the rule that refused", async ({ playground, dialog, rules }) => {
  await playground.tryRule("Give a baby a big toy");
  await dialog.sign("Visitor");
  await playground.verdict.getByRole("link", { name: "Read the rule suitableAge" }).click();
  await expect(rules.restriction("suitableAge")).toBeFocused();
  // The official's details appear later, above the rule, and must not push it out of view.
  await expect(rules.fact("Signed by")).toBeVisible();
  await expect(rules.restriction("suitableAge").getByRole("blockquote")).toBeInViewport();
});

test.describe("at the club", () => {
  test.use({ kind: "club" });

  test("the act names the official who signed it", async ({ folder, rules }) => {
    await rules.open();
    const read = (name: string) => readFileSync(join(folder, name));
    const secretary = hash(new X509Certificate(read("Secretary.pem")).raw);
    await expect(rules.fact("Signed by")).toContainText("Secretary");
    await expect(rules.fact("Official's identity")).toContainText(secretary);
    await expect(rules.fact("Hash")).toContainText(hash(read("act.xml")));
    await expect(rules.fact("Serial")).toHaveText("7");
    await expect(rules.fact("Signature needed")).toHaveText("For every request");
  });

  test("no official is named for a signature that does not hold", async ({
    page,
    folder,
    rules,
  }) => {
    const body = readFileSync(join(folder, "act.xml.p7s"));
    // Zero the last eight bytes, which belong to the signature's value.
    body.reverse().fill(0, 0, 8).reverse();
    await page.route("**/act.p7s", (route) => route.fulfill({ body }));
    await rules.open();
    await expect(rules.problem).toContainText("The signature does not hold");
    await expect(rules.fact("Signed by")).toHaveCount(0);
  });

  test("the matrix says who may do what with each field", async ({
    folder,
    registry,
    sqlConsole,
    dialog,
    rules,
  }) => {
    await sqlConsole.submit("SELECT 1");
    appointTreasurer(folder, (await dialog.sign("Treasurer")).identity);
    await registry.start();
    // The next reply tells the page that the act has changed.
    await sqlConsole.submit("SELECT 2");
    await dialog.sign();
    await rules.open();

    const leave = "Whoever is the row's owner";
    const justified = /^Whoever is the row's owner.*Only members themselves may leave\.$/;
    const fair = "Everybody if fairFee";
    const members = {
      id: ["Everybody", "Nobody", "Nobody", justified],
      fee: ["Everybody", fair, fair, leave],
      phone: ["Whoever is the row's owner", "Everybody", "Everybody", leave],
      pin: ["You, as Treasurer", "Nobody", "Nobody", leave],
      owner: ["Nobody", /The registry fills it in/, "Nobody", leave],
    };
    for (const [field, cells] of Object.entries(members)) {
      await expect(rules.permissions("members", field)).toHaveText(cells);
    }
    const onlyRead = ["Everybody", "Nobody", "Nobody", "Nobody"];
    await expect(rules.permissions("totals", "orders")).toHaveText(onlyRead);
  });
});
