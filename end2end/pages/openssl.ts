/** Runs OpenSSL to make keys, and to verify signatures independently of the client. */

import { execFileSync, spawnSync } from "node:child_process";
import { createHash, X509Certificate } from "node:crypto";
import { readFileSync, writeFileSync } from "node:fs";
import { resolve } from "node:path";

/** The argument of `-newkey` for each kind of key. The client must reject the last three. */
const KINDS = {
  rsa: "rsa:2048",
  p256: "ec -pkeyopt ec_paramgen_curve:P-256",
  p384: "ec -pkeyopt ec_paramgen_curve:P-384",
  rsa1024: "rsa:1024",
  rsaPss: "rsa-pss -pkeyopt rsa_keygen_bits:2048",
  ed25519: "ed25519",
};

/** A kind of key that the tests can make. */
export type KeyKind = keyof typeof KINDS;

/** The paths of a key and of its certificate, with the identity that the certificate gives. */
export interface Credentials {
  key: string;
  certificate: string;
  identity: string;
}

/** Runs `openssl` in one folder, against which all file names are resolved. */
export class OpenSsl {
  constructor(private readonly folder: string) {}

  /** Runs `openssl` and returns its output. `command` is split at spaces, and `words` are not. */
  run(command: string, ...words: string[]): Buffer {
    const all = [...command.split(" "), ...words];
    return execFileSync("openssl", all, { cwd: this.folder, stdio: "pipe" });
  }

  path(name: string): string {
    return resolve(this.folder, name);
  }

  read(name: string): Buffer {
    return readFileSync(this.path(name));
  }

  /** Writes a file and returns its path. */
  write(name: string, content: string | Buffer): string {
    writeFileSync(this.path(name), content);
    return this.path(name);
  }

  /**
   * Creates `NAME.key` and `NAME.pem`. The certificate is self-signed, unless `issuer` names
   * credentials that were created earlier.
   */
  credentials(name: string, kind: KeyKind, issuer?: string): Credentials {
    const [key, certificate] = [this.path(`${name}.key`), this.path(`${name}.pem`)];
    const output = ["-subj", `/CN=${name}`, "-keyout", key, "-out", certificate];
    const signer = issuer ? ["-CA", `${issuer}.pem`, "-CAkey", `${issuer}.key`] : [];
    this.run(`req -x509 -days 30 -nodes -newkey ${KINDS[kind]}`, ...output, ...signer);
    return { key, certificate, identity: this.identity(certificate) };
  }

  /** Packs `NAME.key` and `NAME.pem` into `NAME.p12`, and returns that file's path. */
  p12(name: string, password: string, flags = ""): string {
    const files = ["-inkey", `${name}.key`, "-in", `${name}.pem`, "-out", `${name}.p12`];
    this.run(`pkcs12 -export ${flags}`.trim(), ...files, "-passout", `pass:${password}`);
    return this.path(`${name}.p12`);
  }

  certificate(file: string): X509Certificate {
    return new X509Certificate(this.read(file));
  }

  /** Returns the identity of the first certificate in the file. */
  identity(file: string): string {
    return createHash("sha256").update(this.certificate(file).raw).digest("base64");
  }

  /**
   * Returns whether `openssl cms` accepts a Base64 signature over `content`. It trusts the
   * certificate in the file `root` or, without one, the signer's own certificate.
   */
  verifies(signature: string, content: string, root?: string): boolean {
    this.write("content", content);
    const verify = ["cms", "-verify", "-binary", "-inform", "DER", "-content", "content"];
    const run = (...flags: string[]): boolean =>
      spawnSync("openssl", [...verify, ...flags], {
        cwd: this.folder,
        input: Buffer.from(signature, "base64"),
      }).status === 0;
    if (root) return run("-CAfile", root);
    return run("-noverify", "-signer", "signer.pem") && run("-CAfile", "signer.pem", "-cades");
  }
}
