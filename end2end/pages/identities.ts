/** The identities tab, and the forms that it shares with the signing dialog. */

import { expect, type Locator, type Page } from "@playwright/test";

/** Opening a key takes many rounds of hashing on purpose. */
export const UNLOCKING = { timeout: 30_000 };

export class IdentityForms {
  readonly creation: Locator;
  readonly importing: Locator;

  constructor(root: Locator) {
    this.creation = root.locator("form.create");
    this.importing = root.locator("form.import");
  }

  /** Without a password, the identity is bound to the device. */
  async create(name: string, password?: string, repeated = password): Promise<void> {
    await this.creation.getByLabel("Your name").fill(name);
    await this.creation.getByLabel("Protect it with a password").setChecked(password !== undefined);
    if (password !== undefined) {
      await this.creation.getByLabel("New password", { exact: true }).fill(password);
      await this.creation.getByLabel("New password, again").fill(repeated ?? "");
    }
    await this.creation.getByRole("button", { name: "Create identity" }).click();
  }

  async import(files: string[], password = ""): Promise<void> {
    await this.importing.locator("input[type=file]").setInputFiles(files);
    await this.importing.getByLabel("Password of the file").fill(password);
    await this.importing.getByRole("button", { name: "Import" }).click();
  }
}

type Errand = "Save as .p12" | "Request a certificate" | "Attach a certificate" | "Remove";

export class Identities {
  readonly cards: Locator;
  readonly inUse: Locator;
  readonly forms: IdentityForms;
  readonly problem: Locator;
  /** The dialog that a card's button has opened. */
  readonly question: Locator;

  constructor(private readonly page: Page) {
    const root = page.getByRole("region", { name: "Identities" });
    this.cards = root.getByRole("article");
    this.inUse = this.cards.filter({ has: page.getByText("In use", { exact: true }) });
    this.forms = new IdentityForms(root);
    this.problem = root.getByRole("alert");
    this.question = root.getByRole("dialog");
  }

  /** Goes to the tab, and loads the page only if that is not open yet. */
  async open(): Promise<this> {
    await this.page.goto("./#identities");
    await expect(this.forms.creation).toBeVisible();
    return this;
  }

  card(name: string): Locator {
    return this.cards.and(this.page.getByLabel(name, { exact: true }));
  }

  fact(card: Locator, name: string): Locator {
    return card.locator(`dt:text-is("${name}") + dd`);
  }

  identity(card: Locator): Locator {
    return card.locator(".fingerprint");
  }

  /** Returns the new identity. */
  async create(name: string, password?: string): Promise<string> {
    await this.forms.create(name, password);
    await expect(this.card(name)).toBeVisible(UNLOCKING);
    return this.identity(this.card(name)).innerText();
  }

  /** Waits until the files are taken or turned down. */
  async import(files: string[], password?: string): Promise<void> {
    await this.forms.import(files, password);
    await expect(this.forms.importing.getByRole("button", { name: "Import" })).toBeEnabled(
      UNLOCKING,
    );
  }

  async press(card: Locator, name: Errand | "Use" | "Copy" | "Lock now"): Promise<void> {
    await card.getByRole("button", { name, exact: true }).click();
  }

  /** Fills in the open question, and confirms it. */
  async answer({ password, files }: { password?: string; files?: string[] } = {}): Promise<void> {
    if (files) await this.question.locator("input[type=file]").setInputFiles(files);
    if (password) await this.question.getByLabel("Password").fill(password);
    await this.question.locator("button[type=submit]").click();
  }

  /** Confirms the open question, and saves its file in `folder`. */
  async download(folder: string, password?: string): Promise<string> {
    const [download] = await Promise.all([
      this.page.waitForEvent("download"),
      this.answer({ password }),
    ]);
    const path = `${folder}/${download.suggestedFilename()}`;
    await download.saveAs(path);
    return path;
  }
}

export interface Stored {
  /** Every text and every run of bytes in IndexedDB, web storage and cookies. */
  bytes: Buffer;
  /** For each key that the browser holds, whether it would hand it out. */
  extractable: boolean[];
}

export async function stored(page: Page): Promise<Stored> {
  const { bytes, extractable } = await page.evaluate(async () => {
    const found = { bytes: [] as number[], extractable: [] as boolean[] };
    const visit = (value: unknown): void => {
      if (value instanceof CryptoKey) found.extractable.push(value.extractable);
      else if (value instanceof Uint8Array) found.bytes.push(...value);
      else if (value instanceof ArrayBuffer) visit(new Uint8Array(value));
      else if (typeof value === "string") visit(new TextEncoder().encode(value));
      else if (typeof value === "number") found.bytes.push(value);
      else if (value instanceof Object) Object.values(value).forEach(visit);
    };
    const result = <T>(request: IDBRequest<T>) =>
      new Promise<T>((resolve) => (request.onsuccess = () => resolve(request.result)));
    for (const { name = "" } of await indexedDB.databases()) {
      const database = await result(indexedDB.open(name));
      for (const store of Array.from(database.objectStoreNames)) {
        visit(await result(database.transaction(store).objectStore(store).getAll()));
      }
      database.close();
    }
    visit([localStorage, sessionStorage, document.cookie]);
    return found;
  });
  return { bytes: Buffer.from(bytes), extractable };
}

/** Leaves a P-256 identity in the browser, as the store's first version kept it. */
export async function storeInVersion1(page: Page, id: string, certificate: Buffer, pkcs8: Buffer) {
  await page.goto("healthz");
  await page.evaluate(
    async ({ id, certificate, pkcs8 }) => {
      const scheme = { name: "ECDSA", namedCurve: "P-256" };
      const secret = new Uint8Array(pkcs8);
      const key = await crypto.subtle.importKey("pkcs8", secret, scheme, false, ["sign"]);
      const record = { certificate: new Uint8Array(certificate), key };
      const opening = indexedDB.open("secss", 1);
      opening.onupgradeneeded = () =>
        opening.result.createObjectStore("identities").put(record, id);
      await new Promise((resolve) => (opening.onsuccess = resolve));
      opening.result.close();
    },
    { id, certificate: [...certificate], pkcs8: [...pkcs8] },
  );
}
