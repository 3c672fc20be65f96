/** Amends the club's act as its secretary would, for tests that need an act that names a person. */

import { execFileSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";

/**
 * Signs a new act that lets `identity` read the members' PINs. Restart the registry afterwards to
 * be sure that the act is in force.
 */
export function appointTreasurer(folder: string, identity: string): void {
  const act = join(folder, "act.xml");
  const table = '<Table name="members">';
  const grant = `<Field name="pin"><Permission user="${identity}" type="SELECT"/></Field>`;
  const before = readFileSync(act, "utf8");
  writeFileSync(act, before.replace('serial="7"', 'serial="8"').replace(table, table + grant));
  const sign = "cms -sign -binary -in act.xml -outform DER -out act.xml.p7s".split(" ");
  const secretary = ["-signer", "Secretary.pem", "-inkey", "Secretary.key"];
  execFileSync("openssl", [...sign, ...secretary], { cwd: folder });
}
