/** The dialog in which a request is signed. */

import { expect, type Locator, type Page } from "@playwright/test";

export interface Sent {
  SQL: string;
  Pkcs7: string;
  /** The identity that the registry saw. */
  identity: string;
}

export class SigningDialog {
  readonly root: Locator;
  readonly text: Locator;
  readonly meaning: Locator;
  readonly certificate: Locator;
  readonly problem: Locator;
  readonly signButton: Locator;

  constructor(private readonly page: Page) {
    this.root = page.getByRole("dialog", { name: "Sign this request" });
    this.text = this.root.locator(".to-sign");
    this.meaning = this.root.locator(".meaning");
    this.certificate = this.root.getByRole("combobox", { name: "Certificate" });
    this.problem = this.root.getByRole("alert");
    this.signButton = this.root.getByRole("button", { name: "Sign and send" });
  }

  async createIdentity(name: string): Promise<void> {
    await this.openForm();
    await this.root.getByLabel("Your name").fill(name);
    await this.root.getByRole("button", { name: "Create identity" }).click();
    await expect(this.certificate.locator("option:checked")).toContainText(name);
  }

  async importIdentity(...files: string[]): Promise<void> {
    await this.openForm();
    await this.root.locator("input[type=file]").setInputFiles(files);
  }

  /** Signs, as a first-time visitor called `name` if one is given. */
  async sign(name?: string): Promise<Sent> {
    if (name) await this.createIdentity(name);
    const answered = this.page.waitForResponse(
      (response) => response.request().postData()?.includes("Pkcs7") ?? false,
    );
    await this.signButton.click();
    const response = await answered;
    const { Receipt } = (await response.json()) as { Receipt: { Identity: string } };
    return { ...(response.request().postDataJSON() as Sent), identity: Receipt.Identity };
  }

  async cancel(): Promise<void> {
    await this.root.getByRole("button", { name: "Cancel" }).click();
  }

  private async openForm(): Promise<void> {
    await expect(this.root).toBeVisible();
    if (!(await this.root.getByLabel("Your name").isVisible())) {
      await this.root.getByText("Add another identity").click();
    }
  }
}
