/** Drives the panel "How you act", in which a signer picks a role, a client and an application. */

import { expect, type Locator, type Page } from "@playwright/test";

import { Identities } from "./identities";
import { Tables } from "./tables";

/** The page object for the panel "How you act". */
export class Capacity {
  readonly root: Locator;
  /** The text that lists the roles in use and what is left of each quota. */
  readonly facts: Locator;
  readonly role: Locator;
  readonly client: Locator;
  readonly app: Locator;

  constructor(private readonly page: Page) {
    this.root = page.locator(".capacity");
    this.facts = this.root.getByRole("status");
    this.role = this.root.getByRole("combobox", { name: "Role" });
    this.client = this.root.getByLabel("Act for this identity");
    this.app = this.root.getByLabel("Application");
  }

  /** Imports a key, consents to signed reads, and opens the panel above the Tables tab. */
  async enter(keyFile: string): Promise<Tables> {
    const identities = await new Identities(this.page).open();
    await identities.import([keyFile]);
    await expect(identities.cards).toHaveCount(1);
    const tables = await new Tables(this.page).open();
    await tables.button("Allow signed reads").click();
    await tables.button("Allow for this visit").click();
    await this.root.getByText("How you act").click();
    return tables;
  }
}
