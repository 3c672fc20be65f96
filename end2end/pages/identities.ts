/** Drives the Identities tab and its forms, and inspects what the browser stores. */

import { expect, type Locator, type Page } from "@playwright/test";

/** A longer timeout for steps that use a key's password, whose hashing is slow on purpose. */
export const UNLOCKING = { timeout: 30_000 };

/** The forms that create and import an identity, in the tab or in the signing dialog. */
export class IdentityForms {
  readonly creation: Locator;
  readonly importing: Locator;

  constructor(root: Locator) {
    this.creation = root.locator("form.create");
    this.importing = root.locator("form.import");
  }

  /** Submits the form for a new identity. Without a password, its key is bound to the browser. */
  async create(name: string, password?: string, repeated = password): Promise<void> {
    await this.creation.getByLabel("Your name").fill(name);
    await this.creation.getByLabel("Protect it with a password").setChecked(password !== undefined);
    if (password !== undefined) {
      await this.creation.getByLabel("New password", { exact: true }).fill(password);
      await this.creation.getByLabel("New password, again").fill(repeated ?? "");
    }
    await this.creation.getByRole("button", { name: "Create identity" }).click();
  }

  /** Submits the form that imports a key and its certificate. */
  async import(files: string[], password = ""): Promise<void> {
    await this.importing.locator("input[type=file]").setInputFiles(files);
    await this.importing.getByLabel("Password of the file").fill(password);
    await this.importing.getByRole("button", { name: "Import" }).click();
  }
}

/** The buttons on an identity's card that open a dialog. */
type Errand = "Save as .p12" | "Request a certificate" | "Attach a certificate" | "Remove";

/** The page object for the Identities tab, which shows a card for each identity. */
export class Identities {
  readonly cards: Locator;
  /** The card of the identity that is selected for signing. */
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

  /** Returns the value that a card shows under the label `name`. */
  fact(card: Locator, name: string): Locator {
    return card.locator(`dt:text-is("${name}") + dd`);
  }

  /** Returns the element that shows a card's identity, the hash of its certificate. */
  identity(card: Locator): Locator {
    return card.locator(".fingerprint");
  }

  /** Creates an identity, waits for its card, and returns the hash of its certificate. */
  async create(name: string, password?: string): Promise<string> {
    await this.forms.create(name, password);
    await expect(this.card(name)).toBeVisible(UNLOCKING);
    return this.identity(this.card(name)).innerText();
  }

  /** Imports the files, and waits until they are accepted or rejected. */
  async import(files: string[], password?: string): Promise<void> {
    await this.forms.import(files, password);
    await expect(this.forms.importing.getByRole("button", { name: "Import" })).toBeEnabled(
      UNLOCKING,
    );
  }

  async press(card: Locator, name: Errand | "Use" | "Copy" | "Lock now"): Promise<void> {
    await card.getByRole("button", { name, exact: true }).click();
  }

  /** Fills in the dialog that a card's button opened, and confirms it. */
  async answer({ password, files }: { password?: string; files?: string[] } = {}): Promise<void> {
    if (files) await this.question.locator("input[type=file]").setInputFiles(files);
    if (password) await this.question.getByLabel("Password").fill(password);
    await this.question.locator("button[type=submit]").click();
  }

  /** Confirms the open dialog, saves the file that it offers in `folder`, and returns the path. */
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

/** Everything that the page keeps in the browser. */
export interface Stored {
  /** All text and binary values in IndexedDB, web storage and cookies, joined together. */
  bytes: Buffer;
  /** For each stored `CryptoKey`, whether a script could export it. */
  extractable: boolean[];
}

/** Collects everything that the page has stored, so that a test can search it for secrets. */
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

/** Stores a P-256 identity in the format of version 1 of the browser's database. */
export async function storeInVersion1(page: Page, id: string, certificate: Buffer, pkcs8: Buffer) {
  // This address has the page's origin but runs no client, which would create the current version.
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
