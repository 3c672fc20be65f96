/** Gives each test a playground of its own, served by the real binary, and the page objects. */

import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";

import { test as base, expect } from "@playwright/test";

import { Console } from "./console";
import { SigningDialog } from "./dialog";
import { OpenSsl } from "./openssl";
import { Playground } from "./playground";

interface Fixtures {
  folder: string;
  playground: Playground;
  sqlConsole: Console;
  dialog: SigningDialog;
  openssl: OpenSsl;
}

export const test = base.extend<Fixtures>({
  folder: async ({ browserName }, use) => {
    const folder = mkdtempSync(join(tmpdir(), `secss-${browserName}-`));
    await use(folder);
    rmSync(folder, { recursive: true });
  },
  baseURL: async ({ folder }, use) => {
    const flags = ["demo", "--state", join(folder, "state"), "--listen", "127.0.0.1:0"];
    const server = spawn(process.env.SECSS ?? "../target/secss", flags, {
      stdio: ["ignore", "pipe", "inherit"],
    });
    const [line] = (await once(createInterface(server.stdout), "line")) as [string];
    await use(line.slice(line.indexOf("http://")));
    server.kill("SIGKILL");
    await once(server, "exit");
  },
  page: async ({ page }, use) => {
    const errors: Error[] = [];
    page.on("pageerror", (error) => errors.push(error));
    await use(page);
    expect(errors).toEqual([]);
  },
  playground: async ({ page }, use) => use(await new Playground(page).open()),
  sqlConsole: async ({ page }, use) => use(await new Console(page).open()),
  dialog: async ({ page }, use) => use(new SigningDialog(page)),
  openssl: async ({ folder }, use) => use(new OpenSsl(folder)),
});

export { expect };
