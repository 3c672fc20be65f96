/** Checks how the client creates, imports, exports, protects and stores keys and certificates. */

import { createPrivateKey } from "node:crypto";

import { SigningDialog } from "../pages/dialog";
import { test as base, expect } from "../pages/fixtures";
import { Identities, stored, storeInVersion1, UNLOCKING } from "../pages/identities";
import type { KeyKind } from "../pages/openssl";

const PASSWORD = "correct horse";
const DAY = 86_400_000;

const test = base.extend<{ identities: Identities }>({
  identities: async ({ page }, use) => use(await new Identities(page).open()),
});

test("several identities are listed with their details, and can be used or removed", async ({
  page,
  context,
  identities,
  dialog,
  openssl,
}) => {
  openssl.credentials("Town Hall", "p256");
  const issued = openssl.credentials("Cene", "p384", "Town Hall");
  const expiry = new Date(openssl.certificate("Cene.pem").validTo).toISOString().slice(0, 10);
  const bound = await identities.create("Ana Žagar");
  await identities.create("Bor", PASSWORD);
  await identities.import([issued.key, issued.certificate]);
  await page.reload();

  const [ana, bor, cene] = ["Ana Žagar", "Bor", "Cene"].map((name) => identities.card(name));
  await expect(identities.fact(ana, "Key")).toHaveText("P-256, bound to this browser");
  await expect(identities.fact(ana, "Issuer")).toContainText("pseudonym");
  await expect(ana).not.toContainText("Save as .p12");
  await expect(identities.fact(bor, "Key")).toHaveText("P-256, protected by a password");
  await expect(identities.fact(cene, "Issuer")).toHaveText("Town Hall");
  await expect(identities.fact(cene, "Expires")).toHaveText(expiry);
  await context.grantPermissions(["clipboard-read", "clipboard-write"]);
  await identities.press(cene, "Copy");
  await expect(cene).toContainText("Copied.");
  expect(await page.evaluate(() => navigator.clipboard.readText())).toBe(issued.identity);

  await identities.press(bor, "Remove");
  await identities.answer();
  await expect(identities.cards).toHaveCount(2);
  await identities.press(ana, "Use");
  await dialog.propose("SELECT 1");
  expect((await dialog.sign()).identity).toBe(bound);
});

test("the form says what losing a key means, and what is wrong with its input", async ({
  identities,
}) => {
  for (const [name, password, repeated, message] of [
    [" ", undefined, undefined, "Type a name."],
    ["x".repeat(65), undefined, undefined, "at most 64 characters"],
    ["Ana", "short", "short", "at least 8 characters"],
    ["Ana", PASSWORD, "correct house", "The two passwords differ."],
  ] as const) {
    await identities.forms.create(name, password, repeated);
    await expect(identities.problem).toContainText(message);
    await expect(identities.forms.creation).toContainText("the identity is gone for good");
  }
  await expect(identities.cards).toHaveCount(0);
});

test("a saved .p12 opens in OpenSSL, and restores the identity in another browser", async ({
  browser,
  baseURL,
  folder,
  identities,
  openssl,
}) => {
  const password = "žabja noga 🐸";
  const identity = await identities.create("Ana", password);
  await identities.press(identities.card("Ana"), "Save as .p12");
  await identities.answer({ password: PASSWORD });
  await expect(identities.problem).toHaveText("The password is wrong.", UNLOCKING);
  const file = await identities.download(folder, password);

  openssl.run("pkcs12 -nodes -out opened.pem", "-in", file, "-passin", `pass:${password}`);
  const key = createPrivateKey(openssl.read("opened.pem"));
  expect(openssl.identity("opened.pem")).toBe(identity);
  expect(openssl.certificate("opened.pem").checkPrivateKey(key)).toBe(true);

  const elsewhere = await browser.newPage({ baseURL });
  await (await new Identities(elsewhere).open()).import([file], password);
  const dialog = new SigningDialog(elsewhere);
  await dialog.propose("SELECT 1");
  await dialog.password.fill(password);
  expect((await dialog.sign()).identity).toBe(identity);
  await elsewhere.close();
});

test("a .p12 is imported as new and old tools write it", async ({ identities, openssl }) => {
  const files: [string, KeyKind, string, string?][] = [
    ["OpenSSL 3", "rsa", PASSWORD],
    ["legacy", "p256", PASSWORD, "-legacy"],
    ["3DES", "p384", PASSWORD, "-keypbe PBE-SHA1-3DES -certpbe PBE-SHA1-3DES -macalg sha1"],
    ["empty password", "p256", ""],
    ["legacy, empty password", "p256", "", "-legacy"],
    ["non-ASCII password", "p256", "čaj ☕ 🧸"],
    ["legacy, non-ASCII password", "p256", "čaj ☕ 🧸", "-legacy"],
    ["unprotected", "p256", "", "-keypbe NONE -certpbe NONE -nomac"],
  ];
  for (const [name, kind, password, flags] of files) {
    const { identity } = openssl.credentials(name, kind);
    await identities.import([openssl.p12(name, password, flags)], password);
    await expect(identities.identity(identities.inUse), name).toHaveText(identity);
  }
});

test("a .p12 without a password can be given one on import", async ({ identities, openssl }) => {
  openssl.credentials("Ana", "p256");
  await identities.import([openssl.p12("Ana", "")], PASSWORD);
  await expect(identities.fact(identities.inUse, "Key")).toContainText("protected by a password");
});

test("a key that browsers cannot use is rejected with a clear message", async ({
  identities,
  openssl,
}) => {
  const { key, certificate } = openssl.credentials("Ana", "rsaPss");
  await identities.import([key, certificate]);
  await expect(identities.problem).toContainText("is not supported");
});

test("a key is imported in each of its PEM and DER forms", async ({ identities, openssl }) => {
  const locked = "-passout pass:secret";
  const windows = (pem: string) => `\ufeff${pem.replaceAll("\n", "\r\n")}`;
  const parameters = (pem: string) => openssl.run("ecparam -name prime256v1").toString() + pem;
  const forms: [string, KeyKind, string, ((pem: string) => string)?][] = [
    ["PKCS8 PEM", "p384", "pkey"],
    ["PKCS8 DER", "p256", "pkcs8 -topk8 -nocrypt -outform DER"],
    ["PKCS8 PEM, encrypted", "p256", `pkcs8 -topk8 ${locked}`],
    ["PKCS8 DER, encrypted", "p384", `pkcs8 -topk8 -outform DER ${locked}`],
    ["PKCS8, scrypt", "p256", `pkcs8 -topk8 -scrypt ${locked}`],
    ["PKCS1 PEM", "rsa", "rsa -traditional"],
    ["PKCS1 DER", "rsa", "rsa -traditional -outform DER"],
    ["PKCS1, AES, from Windows", "rsa", `rsa -traditional -aes256 ${locked}`, windows],
    ["SEC1 PEM, after its parameters", "p256", "ec", parameters],
    ["SEC1 DER", "p384", "ec -outform DER"],
    ["SEC1, 3DES", "p256", `ec -des3 ${locked}`],
    ["SEC1 without its public key", "p256", "ec -no_public"],
  ];
  for (const [name, kind, command, rewrite] of forms) {
    const { key, certificate, identity } = openssl.credentials(name, kind);
    const [secret, holder] = [openssl.run(command, "-in", key), openssl.certificate(certificate)];
    // The forms with a `rewrite` put the key and the certificate in one file.
    const contents = rewrite
      ? [rewrite(secret.toString() + holder.toString())]
      : [secret, command.includes("DER") ? holder.raw : holder.toString()];
    const files = contents.map((content, index) => openssl.write(`${name} ${index}`, content));
    await identities.import(files, command.includes(locked) ? "secret" : "");
    await expect(identities.identity(identities.inUse), name).toHaveText(identity);
  }
});

test("each kind of key signs under its certificate, and includes its chain", async ({
  page,
  identities,
  dialog,
  openssl,
}) => {
  const root = openssl.credentials("Root", "p384").certificate;
  const middle = openssl.credentials("Middle", "p256", "Root").certificate;
  for (const kind of ["rsa", "p256", "p384"] as const) {
    const { key, certificate, identity } = openssl.credentials(kind, kind, "Middle");
    const packed = [openssl.p12(kind, "", "-certfile Middle.pem")];
    await identities.open();
    await identities.import(kind === "p256" ? [root, key, middle, certificate] : packed);
    await page.reload();
    await dialog.propose("SELECT 1");
    const sent = await dialog.sign();
    expect(sent.identity, kind).toBe(identity);
    expect(openssl.verifies(sent.Pkcs7, sent.SQL, root), kind).toBe(true);
  }
});

test("a key can be imported without leaving the dialog", async ({ dialog, openssl }) => {
  const { key, certificate, identity } = openssl.credentials("Imported", "p256");
  await dialog.propose("SELECT 1");
  await dialog.importIdentity(key, certificate);
  expect((await dialog.sign()).identity).toBe(identity);
});

test("each reason to reject a file has its own message", async ({
  page,
  identities,
  openssl,
}) => {
  const [own, other] = [openssl.credentials("Own", "p256"), openssl.credentials("Other", "p256")];
  const [weak, odd] = [
    openssl.credentials("Weak", "rsa1024"),
    openssl.credentials("Odd", "ed25519"),
  ];
  const p12 = openssl.p12("Own", PASSWORD);
  const locked = (name: string, command: string) =>
    openssl.write(name, openssl.run(`${command} -in Own.key -passout pass:secret`));
  const cut = (file: string) => openssl.write(`${file}.cut`, openssl.read(file).subarray(0, 150));
  const cases: [string[], string, string, number?][] = [
    [[p12], "wrong", "The password is wrong."],
    [[p12], "", "The key is protected by a password."],
    [[locked("new.key", "pkcs8 -topk8"), own.certificate], "wrong", "The password is wrong."],
    [[own.key, other.certificate], "", "The certificate is for another key."],
    [[locked("old.key", "ec -aes128"), own.certificate], "wrong", "The password is wrong."],
    [[own.key], "", "No file holds a certificate."],
    [[own.certificate], "", "No file holds a private key."],
    [[weak.key, weak.certificate], "", "its key is too weak"],
    [[cut(p12)], PASSWORD, "The file is damaged."],
    [[odd.key, odd.certificate], "", "is not supported"],
    [[cut(own.key), own.certificate], "", "The file is damaged."],
    [[openssl.write("film", Buffer.alloc(2_000_000))], "", "too large"],
    [[p12], PASSWORD, "The certificate expired on", 31],
    [[p12], PASSWORD, "The certificate is valid only from", -2],
  ];
  for (const [files, password, message, days] of cases) {
    if (days) await page.clock.setSystemTime(Date.now() + days * DAY);
    await identities.import(files, password);
    await expect(identities.problem).toContainText(message);
  }
  await expect(identities.cards).toHaveCount(0);
});

test("the dialog signs only with the right password, and asks for it each time", async ({
  dialog,
}) => {
  await dialog.propose("SELECT 1");
  await dialog.createIdentity("Ana", PASSWORD);
  for (const [password, message] of [
    ["", "Enter it."],
    ["wrong", "The password is wrong."],
  ]) {
    await dialog.password.fill(password);
    await dialog.signButton.click();
    await expect(dialog.problem).toContainText(message, UNLOCKING);
  }
  await dialog.password.fill(PASSWORD);
  await dialog.sign();
  await dialog.propose("SELECT 1");
  await expect(dialog.password).toHaveValue("");
});

test("a key stays unlocked for 15 minutes, or until it is locked or the page is left", async ({
  page,
  dialog,
}) => {
  const identities = new Identities(page);
  await page.clock.install();
  await (await identities.open()).create("Ana", PASSWORD);
  const lockByHand = async () => (await identities.open()).press(identities.inUse, "Lock now");
  const wait = async () => {
    await page.clock.fastForward("14:00");
    await dialog.propose("SELECT 1");
    await expect(dialog.password).toBeHidden();
    await page.clock.fastForward("01:05");
    await expect(dialog.password).toBeVisible();
    await dialog.cancel();
  };
  await dialog.propose("SELECT 1");
  for (const lock of [lockByHand, () => page.reload(), wait]) {
    await dialog.password.fill(PASSWORD);
    await dialog.stayUnlocked.check();
    await dialog.sign();
    await dialog.propose("SELECT 1");
    await dialog.sign();
    await lock();
    await dialog.propose("SELECT 1");
    await expect(dialog.password).toHaveValue("");
  }
});

test("neither the browser's stores nor any request holds a key in the clear", async ({
  page,
  identities,
  dialog,
  openssl,
}) => {
  const sent: Buffer[] = [];
  page.on("request", (request) => sent.push(Buffer.from(request.url() + request.postData())));
  const [bound, sealed] = ["Bound", "Sealed"].map((name) => openssl.credentials(name, "p256"));
  await identities.create("Made here");
  for (const [{ key, certificate }, password] of [
    [bound, ""],
    [sealed, PASSWORD],
  ] as const) {
    await (await identities.open()).import([key, certificate], password);
    await dialog.propose("SELECT 1");
    if (password) await dialog.password.fill(password).then(() => dialog.stayUnlocked.check());
    sent.push(Buffer.from((await dialog.sign()).Pkcs7, "base64"));
  }

  const { bytes, extractable } = await stored(page);
  expect(extractable).toEqual([false, false]);
  for (const place of [bytes, Buffer.concat(sent)]) {
    expect(place.includes(PASSWORD)).toBe(false);
    for (const { key, certificate } of [bound, sealed]) {
      const { d = "" } = createPrivateKey(openssl.read(key)).export({ format: "jwk" });
      const secret = Buffer.from(d, "base64url");
      // Within longer Base64 text, the key can be aligned in any of three ways.
      const encoded = [0, 1, 2].map((from) => secret.toString("base64", from, from + 18));
      const spellings = [secret, d, secret.toString("hex"), ...encoded];
      expect(spellings.filter((spelling) => place.includes(spelling))).toEqual([]);
      // Finding the public certificate shows that the search looks at the right bytes.
      expect(place.includes(openssl.certificate(certificate).raw)).toBe(true);
    }
  }
});

test("an identity from the store's first version still signs", async ({
  page,
  dialog,
  openssl,
}) => {
  const { certificate, identity } = openssl.credentials("Early", "p256");
  const pkcs8 = openssl.run("pkcs8 -topk8 -nocrypt -outform DER -in Early.key");
  await storeInVersion1(page, identity, openssl.certificate(certificate).raw, pkcs8);
  await dialog.propose("SELECT 1");
  expect((await dialog.sign()).identity).toBe(identity);
  expect((await stored(page)).bytes.includes("SELECT 1"), "its receipt is kept").toBe(true);
});

for (const [format, password] of [
  ["PEM", undefined],
  [".p7b", PASSWORD],
] as const) {
  test(`a requested certificate is attached as ${format}, and the key signs under it`, async ({
    folder,
    identities,
    dialog,
    openssl,
  }) => {
    const root = openssl.credentials("Root", "p256").certificate;
    const office = openssl.credentials("Office", "p256", "Root").certificate;
    await identities.create("Ana Žagar", password);
    await identities.press(identities.inUse, "Request a certificate");
    const request = await identities.download(folder, password);
    // Issuing also verifies the request's signature.
    openssl.run("x509 -req -CA Office.pem -CAkey Office.key -out issued.pem -in", request);
    openssl.run(
      "crl2pkcs7 -nocrl -certfile Office.pem -certfile issued.pem -outform DER -out a.p7b",
    );
    const files = format === "PEM" ? [openssl.path("issued.pem"), office] : [openssl.path("a.p7b")];

    await identities.press(identities.inUse, "Attach a certificate");
    await identities.answer({ files: [office], password });
    await expect(identities.problem).toContainText("is for another key", UNLOCKING);
    await identities.answer({ files, password });
    await expect(identities.card("Ana Žagar")).toHaveCount(2, UNLOCKING);
    await expect(identities.fact(identities.inUse, "Issuer")).toHaveText("Office");

    await dialog.propose("SELECT 1");
    if (password) await dialog.password.fill(password);
    const sent = await dialog.sign();
    expect(sent.identity).toBe(openssl.identity("issued.pem"));
    expect(openssl.verifies(sent.Pkcs7, sent.SQL, root)).toBe(true);
  });
}
