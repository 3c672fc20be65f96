/** Drives the dialog in which a request is signed. */

import { expect, type Locator, type Page, type Request } from "@playwright/test";

import { IdentityForms, UNLOCKING } from "./identities";

/** The body of a signed request. */
export interface Signed {
  SQL: string;
  Pkcs7: string;
}

/** A signed request that the registry has answered. */
export interface Sent extends Signed {
  /** The identity that the registry saw. */
  identity: string;
}

/** Returns whether an HTTP request's body carries a signature. */
export function isSigned(request: Request): boolean {
  return request.postData()?.includes('"Pkcs7":"') ?? false;
}

/** The page object for the dialog "Sign this request". */
export class SigningDialog {
  readonly root: Locator;
  /** The exact text that will be signed. */
  readonly text: Locator;
  /** The sentence that says in plain words what the request does. */
  readonly meaning: Locator;
  readonly statements: Locator;
  readonly directives: Locator;
  readonly summary: Locator;
  readonly certificate: Locator;
  readonly password: Locator;
  readonly stayUnlocked: Locator;
  readonly problem: Locator;
  /** The outcome of a dry run, or of an attempt that got no final reply. */
  readonly interim: Locator;
  readonly focused: Locator;
  readonly signButton: Locator;
  readonly againButton: Locator;
  readonly forms: IdentityForms;

  constructor(private readonly page: Page) {
    this.root = page.getByRole("dialog", { name: "Sign this request" });
    this.text = this.root.locator(".to-sign");
    this.meaning = this.root.locator(".meaning");
    this.statements = this.root.getByRole("list", { name: "Statements" }).getByRole("listitem");
    this.directives = this.root.getByRole("list", { name: "first line" }).getByRole("listitem");
    this.summary = this.root.locator(".summary");
    this.certificate = this.root.getByRole("combobox", { name: "Certificate" });
    this.password = this.root.getByLabel("Password", { exact: true });
    this.stayUnlocked = this.root.getByLabel("Stay unlocked");
    this.problem = this.root.getByRole("alert");
    this.interim = this.root.locator(".interim");
    this.focused = this.root.locator(":focus");
    this.signButton = this.root.getByRole("button", { name: "Sign and send" });
    this.againButton = this.root.getByRole("button", { name: "Send again" });
    this.forms = new IdentityForms(this.root);
  }

  /** Creates an identity within the dialog, and waits until it is the selected one. */
  async createIdentity(name: string, password?: string): Promise<void> {
    await this.unfold(this.forms.creation, "Add another identity");
    await this.forms.create(name, password);
    await expect(this.certificate.locator("option:checked")).toContainText(name, UNLOCKING);
  }

  /** Imports a key and its certificate within the dialog. */
  async importIdentity(...files: string[]): Promise<void> {
    await this.unfold(this.forms.creation, "Add another identity");
    await this.unfold(this.forms.importing, "Import a key and its certificate");
    await this.forms.import(files);
  }

  /**
   * Signs and sends the request, waits until the dialog closes, and returns what was sent. If
   * `name` is given, it first creates an identity of that name.
   */
  async sign(name?: string): Promise<Sent> {
    if (name) await this.createIdentity(name);
    // The page may be signing reads of its own meanwhile, so the nonce identifies this request.
    const nonce = /nonce=\S+/.exec((await this.text.textContent()) ?? "")?.[0] ?? "";
    const isOurs = (request: Request) => isSigned(request) && !!request.postData()?.includes(nonce);
    const [response] = await Promise.all([
      this.page.waitForResponse((response) => isOurs(response.request())),
      this.signButton.click(),
    ]);
    const { Receipt } = (await response.json()) as { Receipt: { Identity: string } };
    await expect(this.root.filter({ hasText: nonce })).toBeHidden();
    return { ...(response.request().postDataJSON() as Signed), identity: Receipt.Identity };
  }

  /**
   * Opens the dialog for `sql`. The SQL reaches the console through a link, because typing it into
   * the editor could change its characters.
   */
  async propose(sql: string): Promise<void> {
    await this.page.goto(`./#console/${encodeURIComponent(sql)}`);
    await this.page.getByRole("button", { name: "Sign and run" }).click();
    await expect(this.root).toBeVisible();
  }

  /** Returns the label that the text shows in place of an invisible character or a long gap. */
  label(text: string): Locator {
    return this.text.locator(`[data-code="${text}"]`);
  }

  /** Returns these characters of the text in the order in which they are drawn, left to right. */
  async drawnOrder(characters: string[]): Promise<string[]> {
    return this.text.evaluate((text, characters) => {
      const places = new Map<string, number>();
      const walker = document.createTreeWalker(text, NodeFilter.SHOW_TEXT);
      for (let node; (node = walker.nextNode());) {
        for (const character of characters) {
          const [at, range] = [node.textContent?.indexOf(character) ?? -1, new Range()];
          if (at < 0) continue;
          range.setStart(node, at);
          range.setEnd(node, at + character.length);
          places.set(character, range.getBoundingClientRect().x);
        }
      }
      return [...places].sort(([, left], [, right]) => left - right).map(([each]) => each);
    }, characters);
  }

  /** Tries the request as a dry run, and waits for its outcome. */
  async dryRun(): Promise<void> {
    await this.root.getByRole("button", { name: "Try as a dry run" }).click();
    await expect(this.interim).toBeVisible(UNLOCKING);
  }

  /** Closes the dialog. Its button reads "Cancel" before signing, and "Close" afterwards. */
  async cancel(): Promise<void> {
    await this.root.getByRole("button", { name: /^(Cancel|Close)$/ }).click();
  }

  /** Expands the section with this title, unless `form` is already visible. */
  private async unfold(form: Locator, title: string): Promise<void> {
    await expect(this.root).toBeVisible();
    if (!(await form.isVisible())) await this.root.getByText(title).click();
  }
}
