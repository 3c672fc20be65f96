/** Checks that the served OpenAPI description is valid, and that the routes answer as it says. */

import type { APIRequestContext, APIResponse } from "@playwright/test";
import { Validator } from "@seriousme/openapi-schema-validator";
import { Ajv2020 } from "ajv/dist/2020.js";

import { expect, test } from "../pages/fixtures";

interface Answer {
  $ref?: string;
  content: Record<string, { schema?: object }>;
}

interface Description {
  paths: Record<string, Record<string, { responses: Record<string, Answer> }>>;
  components: { responses: Record<string, Answer>; schemas: Record<string, object> };
}

/**
 * Checks responses against the served description. A field that the description leaves out counts
 * as an error, so the description cannot fall behind the server.
 */
class Contract {
  /** The paths whose responses have been checked. */
  readonly met = new Set<string>();

  constructor(readonly description: Description) {}

  static async of(request: APIRequestContext): Promise<Contract> {
    return new Contract((await (await request.get("openapi.json")).json()) as Description);
  }

  /** Expects that `body` fits `schema`, with no field that the described types do not list. */
  expectBody(body: unknown, schema: object): void {
    const closed = Object.entries(this.description.components.schemas).map(([name, each]) => [
      name,
      { ...each, additionalProperties: false },
    ]);
    const components = { schemas: Object.fromEntries(closed) as object };
    const ajv = new Ajv2020({ strict: false, validateFormats: false });
    expect(ajv.validate({ ...schema, components }, body), ajv.errorsText()).toBe(true);
  }

  /** Expects that a response has this status, and the type and body described for it. */
  async expectAnswer(path: string, status: number, answer: APIResponse): Promise<void> {
    expect(answer.status(), path).toBe(status);
    const named = Object.values(this.description.paths[path])[0].responses[status];
    const { content } =
      this.description.components.responses[named.$ref?.split("/")[3] ?? ""] ?? named;
    const { schema } = content[answer.headers()["content-type"].split(";")[0]];
    if (schema) this.expectBody(await answer.json(), schema);
    this.met.add(path);
  }
}

test("the description is valid, and every route answers as it says", async ({
  request,
  registry,
}) => {
  const contract = await Contract.of(request);
  expect(await new Validator().validate({ ...contract.description })).toEqual({ valid: true });

  registry.command("key", "new", "--name", "Ana", "--out", "ana.pem");
  const signed = ["query", "--url", registry.url, "--key", "ana.pem", "--json"];
  const reply = JSON.parse(registry.command(...signed, "--dry-run", "SELECT * FROM toychest")) as {
    Receipt: { Request: string; Act: string };
  };
  contract.expectBody(reply, { $ref: "#/components/schemas/Reply" });
  const [entry, hash] = [reply.Receipt.Request, reply.Receipt.Act].map((each) =>
    Buffer.from(each, "base64").toString("hex"),
  );
  await expect
    .poll(async () => (await request.get(`journal/inclusion?request=${entry}`)).status())
    .toBe(200);

  const queries = { "/journal/inclusion": `?request=${entry}`, "/journal/consistency": "?from=1" };
  for (const path of Object.keys(contract.description.paths).filter((each) => each !== "/query")) {
    const query = queries[path as keyof typeof queries] ?? "";
    await contract.expectAnswer(
      path,
      200,
      await request.get(`.${path.replace("{hash}", hash)}${query}`),
    );
  }
  await contract.expectAnswer("/acts/{hash}", 404, await request.get(`acts/${entry}`));
  await contract.expectAnswer(
    "/journal/consistency",
    400,
    await request.get("journal/consistency"),
  );
  for (const [SQL, status] of [
    ["SELECT * FROM toychest", 200],
    ["SELEC", 400],
    ["DELETE FROM sandbox", 401],
    ["SELECT birthday FROM children", 403],
  ] as const) {
    await contract.expectAnswer("/query", status, await request.post("query", { data: { SQL } }));
  }
  expect([...contract.met].sort()).toEqual(Object.keys(contract.description.paths).sort());
});

test.describe("at the clinic", () => {
  test.use({ kind: "clinic" });

  test("the outline of roles, masks and profiles is as described", async ({ request }) => {
    const contract = await Contract.of(request);
    await contract.expectAnswer("/outline", 200, await request.get("outline"));
  });
});
