/** Checks that the client keeps receipts, and believes only genuine replies to its own requests. */

import { rmSync } from "node:fs";
import { join } from "node:path";

import { test as base, expect } from "../pages/fixtures";
import { ADD_YOYO, Line, type Mishap, Receipts } from "../pages/receipts";

const test = base.extend<{ line: Line; receipts: Receipts }>({
  line: async ({ page }, use) => use(await new Line(page).tap()),
  receipts: async ({ page }, use) => use(new Receipts(page)),
});

test("requests and replies are kept across a reload, until they are deleted", async ({
  dialog,
  receipts,
}) => {
  await dialog.propose("SELECT surname FROM children WHERE ninu = 'C7'");
  await dialog.sign("Visitor");
  await dialog.propose("SELECT birthday FROM children");
  await dialog.sign();
  await receipts.open();
  await expect(receipts.outcomes).toHaveText(["Refused", "Done"]);

  await receipts.show("surname");
  await expect(receipts.detail).toContainText("Both signatures hold");
  await expect(receipts.detail).toContainText("Žagar");
  await receipts.press("Delete");
  await receipts.press("Delete for good");
  await expect(receipts.outcomes).toHaveText(["Refused"]);
  await receipts.open();
  await expect(receipts.outcomes).toHaveText(["Refused"]);
});

test("OpenSSL verifies both signatures in a saved receipt", async ({
  request,
  dialog,
  receipts,
  openssl,
}) => {
  await dialog.propose("SELECT surname, '🧸' FROM children");
  const { SQL, Pkcs7, identity } = await dialog.sign("Visitor");
  await receipts.open();
  await receipts.show("surname");
  const { Request, Reply, Signature } = await receipts.save();

  const root = openssl.write("registry.pem", await (await request.get("registry.pem")).body());
  expect(Request).toMatchObject({ SQL, Pkcs7 });
  expect(openssl.verifies(Request.Pkcs7, Request.SQL)).toBe(true);
  expect(openssl.verifies(Signature, Reply, root)).toBe(true);
  expect(openssl.verifies(Signature, Reply.replace("Žagar", "Zagar"), root)).toBe(false);
  expect(JSON.parse(Reply)).toMatchObject({ OK: true, Receipt: { Identity: identity } });
});

test("a reply that is altered, unsigned or for another request is not believed", async ({
  dialog,
  line,
}) => {
  await dialog.propose(ADD_YOYO);
  await dialog.createIdentity("Visitor");
  const other = await line.ask({ SQL: "SELECT 1" });
  const forged = "its signature does not hold";
  const altered: Mishap = async (route, response) =>
    route.fulfill({ response, body: (await response.text()).replace("1 row", "9 row") });
  const unsigned: Mishap = (route, response) => route.fulfill({ response, headers: {} });
  const swapped: Mishap = (route) => route.fulfill({ response: other });

  for (const [button, mishap, message] of [
    [dialog.signButton, altered, forged],
    [dialog.againButton, swapped, "it answers another request"],
    [dialog.againButton, unsigned, forged],
  ] as const) {
    line.spoil(mishap);
    await button.click();
    await line.skipPausesUntil(dialog.interim);
    await expect(dialog.interim).toContainText(message);
  }
});

// Both requests have the same SQL and nonce, so a client that compared only the text would accept
// the genuine reply to the first as the answer to the second.
test("the reply to an earlier signature of the same text is not taken for this one's", async ({
  sqlConsole,
  dialog,
  line,
}) => {
  const sql = `-- secss nonce=1\n${ADD_YOYO}`;
  await dialog.propose(sql);
  const { SQL, Pkcs7 } = await dialog.sign("First");
  const earlier = await line.ask({ SQL, Pkcs7 });
  line.spoil((route) => route.fulfill({ response: earlier }), 1);
  await dialog.propose(sql);
  await dialog.sign("Second");
  await expect(sqlConsole.verdict).toContainText("1 row changed.");
  expect(line.delivered).toHaveLength(3);
});

// Anybody can obtain such a refusal from the registry. If the client accepted it, the signer would
// believe that a write had failed when it had taken effect.
test("a signed refusal that names no request is not kept as this one's outcome", async ({
  sqlConsole,
  dialog,
  line,
  receipts,
}) => {
  const refusal = await line.ask({ nonsense: true });
  line.spoil((route) => route.fulfill({ response: refusal }));
  await dialog.propose(ADD_YOYO);
  await dialog.createIdentity("Visitor");
  await dialog.signButton.click();
  await line.skipPausesUntil(dialog.interim.or(sqlConsole.verdict).first());

  expect(await line.yoyos()).toBe(1);
  await receipts.open();
  await expect(receipts.outcomes).toHaveText(["No answer"]);
});

test("a changed registry certificate raises a warning until it is trusted", async ({
  request,
  registry,
  dialog,
  receipts,
  openssl,
}) => {
  const certificate = async () =>
    openssl.identity(openssl.write("met.pem", await (await request.get("registry.pem")).body()));
  await dialog.propose("SELECT 1");
  await dialog.sign("Visitor");
  const before = await certificate();
  await registry.start();
  await dialog.propose("SELECT 1");
  await dialog.sign();
  await expect(receipts.warning).toBeHidden();

  rmSync(join(registry.state, "registry-key.pem"));
  await registry.start();
  await dialog.propose("SELECT 1");
  await dialog.sign();
  await expect(receipts.warning).toContainText(before);
  await expect(receipts.warning).toContainText(await certificate());

  await receipts.open();
  await dialog.propose("SELECT 2");
  await expect(dialog.problem).toContainText("The registry's certificate has changed.");
  await dialog.cancel();
  await receipts.trustNewCertificate();
  await receipts.open();
  await dialog.propose("SELECT 3");
  await dialog.sign();
  await expect(receipts.warning).toBeHidden();
});

test("a receipt's inclusion proof is checked, and its file passes `receipt verify`", async ({
  page,
  registry,
  dialog,
  receipts,
  openssl,
}) => {
  await dialog.propose(ADD_YOYO);
  await dialog.sign("Visitor");
  await receipts.open();
  await page.route("**/journal/inclusion?*", async (route) => {
    const response = await route.fetch();
    await route.fulfill({
      response,
      body: (await response.text()).replace('"Index":0', '"Index":1'),
    });
  });
  await receipts.show("yoyo");
  await expect(receipts.detail.getByRole("alert")).toContainText("does not hold");
  await expect(receipts.detail).toContainText("Not proved.");

  await page.unrouteAll();
  await receipts.open();
  await receipts.show("yoyo");
  await expect(receipts.detail).toContainText(/It is entry 0 .* has checked the proof/);
  const file = openssl.write("receipt.json", JSON.stringify(await receipts.save()));
  const trusted = ["--registry", "state/registry-key.pem", "--official", "state/official.pem"];
  const told = registry.command("receipt", "verify", file, ...trusted);
  expect(told).toMatch(
    /"Visitor"[^]*yoyo[^]*Playground official[^]*includes it as entry 0[^]*Sound/,
  );

  // The proof is stored with the receipt, so it still shows once the registry has stopped.
  await receipts.press("Close");
  await registry.stop();
  await receipts.show("yoyo");
  await expect(receipts.detail).toContainText("has checked the proof");
});
