/**
 * Checks how the client is served: its security headers, caching, size, origins, proxies and TLS.
 */

import { once } from "node:events";
import { createServer, request as forward, type RequestListener, type Server } from "node:http";
import type { AddressInfo } from "node:net";

import { SigningDialog } from "../pages/dialog";
import { test as base, expect } from "../pages/fixtures";
import { Identities } from "../pages/identities";
import { Playground } from "../pages/playground";
import { Receipts } from "../pages/receipts";

/** A name for this machine that, unlike localhost, is no secure context over plain HTTP. */
const NAME = "registry.test";

const test = base.extend<{ site: (answer: RequestListener) => Promise<string> }>({
  launchOptions: [
    async ({ launchOptions }, use) => {
      const args = [`--host-resolver-rules=MAP ${NAME} 127.0.0.1`, "--no-proxy-server"];
      await use({ ...launchOptions, args });
    },
    { scope: "worker" },
  ],
  // `site` starts a server on another port, which gives it another origin than the registry's.
  site: async ({ registry }, use) => {
    const servers: Server[] = [];
    await use(async (answer) => {
      const { hostname } = new URL(registry.url);
      const server = createServer(answer).listen(0, hostname);
      servers.push(server);
      await once(server, "listening");
      return `http://${hostname}:${(server.address() as AddressInfo).port}/`;
    });
    for (const server of servers) server.close().closeAllConnections();
  },
});

/** Returns a handler that answers every request with this HTML. */
function html(text: string): RequestListener {
  return (_, response) => response.setHeader("Content-Type", "text/html").end(text);
}

test("the page's policy allows only the registry's own files", async ({ request }) => {
  const headers = (await request.get("./")).headers();
  const policy = headers["content-security-policy"].split("; ");
  for (const name of ["default-src", "base-uri", "form-action", "frame-ancestors"]) {
    expect(policy).toContain(`${name} 'none'`);
  }
  const sources = policy.flatMap((directive) => directive.split(" ").slice(1));
  const isStrict = (source: string) => /^'(none|self|wasm-unsafe-eval|sha256-.+)'$/.test(source);
  expect(sources.filter((source) => !isStrict(source))).toEqual([]);
  expect(headers["x-content-type-options"]).toBe("nosniff");
});

// A site that framed the page could trick a visitor into clicking "Sign and send".
test("another site cannot show the page in a frame", async ({ context, registry, site }) => {
  // The `page` fixture would fail the test on the policy violation that is expected here.
  const page = await context.newPage();
  const blocked = page.waitForEvent("console", (line) => line.text().includes("frame-ancestors"));
  await page.goto(await site(html(`<iframe src="${registry.url}"></iframe>`)));
  await blocked;
  expect(page.frames().map((frame) => frame.url())).not.toContain(new URL(registry.url).href);
});

test("no tab sends a request to another origin", async ({ page, registry, dialog }) => {
  const origins = new Set<string>();
  page.on("request", (request) => origins.add(new URL(request.url()).origin));
  await new Playground(page).open();
  for (const name of ["Tables", "Console", "Rules", "Receipts", "Identities"]) {
    await page.getByRole("navigation", { name: "Views" }).getByRole("link", { name }).click();
    await expect(page.getByRole("region", { name, exact: true })).toBeVisible();
  }
  await dialog.propose("SELECT 1");
  await dialog.sign("Visitor");
  expect([...origins]).toEqual([new URL(registry.url).origin]);
});

test("files are compressed and revalidated, and cached for good if named by their hash", async ({
  request,
}) => {
  const index = await (await request.get("./")).text();
  const hashed = new Set(index.match(/[\w-]+-[0-9a-f]{12,}(_bg)?\.(css|js|wasm)/g));
  expect([...hashed].join()).toMatch(/(?=.*\.css)(?=.*\.js)(?=.*\.wasm)/);
  for (const path of ["./", "editor.js", "public/seal.svg", ...hashed]) {
    const get = (headers: Record<string, string>) => request.get(path, { headers });
    const packed = await get({ "Accept-Encoding": "gzip" });
    const plain = await get({ "Accept-Encoding": "gzip;q=0" });
    expect(packed.headers(), path).toMatchObject({
      "content-encoding": "gzip",
      "cache-control": hashed.has(path) ? "public, max-age=31536000, immutable" : "no-cache",
      vary: "Accept-Encoding",
    });
    expect(plain.headers(), path).not.toHaveProperty("content-encoding");
    expect((await packed.body()).equals(await plain.body()), path).toBe(true);
    expect((await get({ "If-None-Match": packed.headers().etag })).status(), path).toBe(304);
    expect((await get({ "If-None-Match": '"older"' })).status(), path).toBe(200);
  }
});

test("the WebAssembly is at most 700,000 bytes on the wire", async ({ page, dialog }) => {
  const sizes: number[] = [];
  page.on("response", (response) => {
    if (response.url().endsWith(".wasm")) sizes.push(Number(response.headers()["content-length"]));
  });
  await (await new Identities(page).open()).create("Visitor");
  await dialog.propose("SELECT 1");
  await dialog.sign();
  expect(sizes).not.toEqual([]);
  expect(sizes.reduce((sum, size) => sum + size)).toBeLessThanOrEqual(700_000);
});

test("a page of another origin can query, and read the reply's signature", async ({
  page,
  registry,
  site,
  openssl,
}) => {
  await page.goto(await site(html("<title>Another client</title>")));
  const { body, signature, certificate } = await page.evaluate(async (address) => {
    const reply = await fetch(new URL("query", address), {
      method: "POST",
      headers: { "Content-Type": "application/json" },
      body: JSON.stringify({ SQL: "SELECT name FROM children" }),
    });
    const certificate = await (await fetch(new URL("registry.pem", address))).text();
    return {
      body: await reply.text(),
      signature: reply.headers.get("Secss-Signature"),
      certificate,
    };
  }, registry.url);
  expect(body).toContain("Mila");
  expect(openssl.verifies(signature ?? "", body, openssl.write("root.pem", certificate))).toBe(
    true,
  );
});

test("behind a path prefix the page signs, and keeps each address's receipts apart", async ({
  browser,
  registry,
  site,
}) => {
  const strays: string[] = [];
  const proxy = await site((request, response) => {
    const { url = "", method, headers } = request;
    const path = /^\/(?:north|south)(\/.*)/.exec(url)?.[1];
    if (!path) strays.push(url);
    const onward = forward(registry.url, { path, method, headers }, (reply) =>
      reply.pipe(response.writeHead(reply.statusCode ?? 502, reply.headers)),
    );
    request.pipe(onward.on("error", () => response.destroy()));
  });
  const page = await browser.newPage({ baseURL: `${proxy}north/` });
  const [dialog, receipts] = [new SigningDialog(page), new Receipts(page)];
  await new Playground(page).open();
  await dialog.propose("SELECT 'north'");
  await dialog.sign("Visitor");
  await page.goto("../south/");
  await new Playground(page).addToy("yoyo", 1);
  await dialog.sign();
  await receipts.open();
  await expect(receipts.items).toHaveText([/^Done.*SELECT 'north'/]);
  await page.close();
  expect(strays).toEqual([]);
});

test("on plain HTTP away from localhost the page reads, and says why it cannot sign", async ({
  page,
  registry,
  dialog,
}) => {
  const playground = new Playground(page);
  const reason = /plain HTTP, where browsers withhold WebCrypto/;
  await page.goto(registry.url.replace("127.0.0.1", NAME));
  await expect(page.getByRole("alert")).toHaveText(reason);
  await expect(playground.child("Tomo")).toBeVisible();
  await playground.addToy("yoyo", 1);
  await dialog.forms.create("Visitor");
  await expect(dialog.problem).toHaveText(reason);
  await expect(dialog.signButton).toBeDisabled();
});

test.describe(() => {
  test.use({ ignoreHTTPSErrors: true });

  test("with --tls-cert and --tls-key the page signs away from localhost", async ({
    page,
    registry,
    dialog,
    openssl,
  }) => {
    const { key, certificate } = openssl.credentials(NAME, "p256");
    await registry.start("--tls-cert", certificate, "--tls-key", key);
    const response = await page.goto(registry.url.replace("127.0.0.1", NAME));
    expect(await response?.securityDetails()).toMatchObject({ subjectName: NAME });
    const playground = new Playground(page);
    await playground.addToy("yoyo", 1);
    await dialog.sign("Visitor");
    await expect(playground.verdict).toContainText("1 row changed.");
  });
});
