/** Gives each test a registry of its own, and the page objects that many tests share. */

import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

import { test as base, expect } from "@playwright/test";

import { Console } from "./console";
import { SigningDialog } from "./dialog";
import { OpenSsl } from "./openssl";
import { Playground } from "./playground";
import { type Kind, Registry } from "./registry";

interface Fixtures {
  /** An option: `test.use({ kind: "club" })`. */
  kind: Kind;
  folder: string;
  registry: Registry;
  playground: Playground;
  sqlConsole: Console;
  dialog: SigningDialog;
  openssl: OpenSsl;
}

export const test = base.extend<Fixtures>({
  kind: ["playground", { option: true }],
  folder: async ({ browserName }, use) => {
    const folder = mkdtempSync(join(tmpdir(), `secss-${browserName}-`));
    await use(folder);
    rmSync(folder, { recursive: true });
  },
  registry: async ({ kind, folder }, use) => {
    const registry = new Registry(kind, folder);
    await registry.start();
    await use(registry);
    await registry.stop();
  },
  baseURL: async ({ registry }, use) => use(registry.url),
  // Every test also fails on an exception, and on anything that the page's policy had to block.
  page: async ({ page }, use) => {
    const errors: string[] = [];
    page.on("pageerror", (error) => errors.push(String(error)));
    page.on("console", (message) => {
      if (/Content.Security.Policy|panicked/.test(message.text())) errors.push(message.text());
    });
    await use(page);
    expect(errors).toEqual([]);
  },
  playground: async ({ page }, use) => use(await new Playground(page).open()),
  sqlConsole: async ({ page }, use) => use(await new Console(page).open()),
  dialog: async ({ page }, use) => use(new SigningDialog(page)),
  openssl: async ({ folder }, use) => use(new OpenSsl(folder)),
});

export { expect };
