/** Keys made by OpenSSL, and its verdict on the browser's signatures. */

import { execFileSync, spawnSync } from "node:child_process";
import { createHash, X509Certificate } from "node:crypto";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";

const KINDS = {
  rsa: ["-newkey", "rsa:2048"],
  p256: ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256"],
};

export interface Credentials {
  key: string;
  certificate: string;
  identity: string;
}

export class OpenSsl {
  constructor(private readonly folder: string) {}

  credentials(name: string, kind: keyof typeof KINDS): Credentials {
    const [key, certificate] = [join(this.folder, `${name}.key`), join(this.folder, `${name}.pem`)];
    const output = ["-nodes", "-subj", `/CN=${name}`, "-keyout", key, "-out", certificate];
    execFileSync("openssl", ["req", "-x509", ...KINDS[kind], ...output], { stdio: "pipe" });
    const der = new X509Certificate(readFileSync(certificate)).raw;
    return { key, certificate, identity: createHash("sha256").update(der).digest("base64") };
  }

  /** Whether `openssl cms -verify` accepts the signature, with its own certificate as the root. */
  verifies(signature: string, content: string): boolean {
    writeFileSync(join(this.folder, "content"), content);
    const verify = ["cms", "-verify", "-binary", "-inform", "DER", "-content", "content"];
    const run = (...flags: string[]): boolean =>
      spawnSync("openssl", [...verify, ...flags], {
        cwd: this.folder,
        input: Buffer.from(signature, "base64"),
      }).status === 0;
    return run("-noverify", "-signer", "signer.pem") && run("-CAfile", "signer.pem", "-cades");
  }
}
