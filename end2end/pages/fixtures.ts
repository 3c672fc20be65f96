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
  /** Which registry to serve. A test chooses one with `test.use({ kind: "club" })`. */
  kind: Kind;
  /** A temporary folder for the registry's files and the test's own. */
  folder: string;
  registry: Registry;
  playground: Playground;
  sqlConsole: Console;
  dialog: SigningDialog;
  openssl: OpenSsl;
}

/** Playwright's `test` with the fixtures above. The registry is the playground by default. */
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
  // Every test also fails on an uncaught exception, a panic, or anything that the page's Content
  // Security Policy blocked.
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
