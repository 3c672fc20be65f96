import { expect, test } from "../pages/fixtures";

test("the dialog shows the very text that is sent, and OpenSSL accepts its signature", async ({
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

test("an invisible character is shown by its number, and signed as it is", async ({
  sqlConsole,
  dialog,
}) => {
  await sqlConsole.submit("SELECT 'a\u202eb' AS turned");
  await expect(dialog.text.locator('[data-code="U+202E"]')).toBeVisible();
  expect(await dialog.text.innerText()).toContain("'ab' AS turned");
  const shown = await dialog.text.textContent();
  expect((await dialog.sign("Visitor")).SQL).toBe(shown);
  expect(shown).toContain("a\u202eb");
});

test("the key survives a reload, and cannot be extracted", async ({ page, sqlConsole, dialog }) => {
  await sqlConsole.submit("SELECT 1");
  const first = await dialog.sign("Visitor");
  await sqlConsole.open();
  await sqlConsole.submit("SELECT 2");
  expect((await dialog.sign()).identity).toBe(first.identity);

  const exported = await page.evaluate(async () => {
    const result = <T>(request: IDBRequest<T>) =>
      new Promise<T>((resolve) => (request.onsuccess = () => resolve(request.result)));
    const store = (await result(indexedDB.open("secss")))
      .transaction("identities")
      .objectStore("identities");
    const records = (await result(store.getAll())) as { key: CryptoKey }[];
    const attempts = await Promise.allSettled(
      records.map(({ key }) => crypto.subtle.exportKey("pkcs8", key)),
    );
    return attempts.map(({ status }) => status);
  });
  expect(exported).toEqual(["rejected"]);
});

for (const kind of ["rsa", "p256"] as const) {
  test(`an imported ${kind} key signs as its certificate`, async ({
    playground,
    dialog,
    openssl,
  }) => {
    const { key, certificate, identity } = openssl.credentials("Imported", kind);
    await playground.drag(playground.toy("duck"), playground.child("Tomo"));
    await dialog.importIdentity(certificate, key);
    await expect(dialog.certificate).toContainText("Imported");
    const sent = await dialog.sign();

    await expect(playground.verdict).toContainText("1 row changed.");
    expect(sent.identity).toBe(identity);
    expect(openssl.verifies(sent.Pkcs7, sent.SQL)).toBe(true);
  });
}

test("a key without its own certificate is turned down, with the reason", async ({
  sqlConsole,
  dialog,
  openssl,
}) => {
  const [one, other] = [openssl.credentials("One", "rsa"), openssl.credentials("Other", "rsa")];
  await sqlConsole.submit("SELECT 1");
  await dialog.importIdentity(one.key, other.certificate);
  await expect(dialog.problem).toContainText("The certificate is for another key.");
  await dialog.importIdentity(one.key);
  await expect(dialog.problem).toContainText("No file holds a certificate.");
  await dialog.importIdentity(one.certificate);
  await expect(dialog.problem).toContainText("No file holds an unencrypted PKCS#8 key.");
  await expect(dialog.signButton).toBeDisabled();
});
