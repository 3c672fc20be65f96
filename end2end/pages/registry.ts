/** A registry served by the real binary: one of its examples, or a club that takes only signed requests. */

import { type ChildProcess, execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { copyFileSync, readFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { createInterface } from "node:readline";

import { OpenSsl } from "./openssl";

export type Kind = "playground" | "bank" | "library" | "clinic" | "climate" | "club";

const BINARY = resolve(process.env.SECSS ?? "../target/secss");
const CLUB = join(import.meta.dirname, "../club");

export class Registry {
  url = "";
  /** The folder with the registry's key. */
  readonly state: string;
  private readonly serving: string[];
  private process?: ChildProcess;

  constructor(
    kind: Kind,
    private readonly folder: string,
  ) {
    this.state = join(folder, "state");
    this.serving = kind === "club" ? this.layOutClub() : ["demo", kind];
  }

  /** Starts, or starts again on the same port. */
  async start(...flags: string[]): Promise<void> {
    await this.stop();
    const listen = `127.0.0.1:${this.url ? new URL(this.url).port : 0}`;
    const words = [
      ...this.serving,
      "--state",
      this.state,
      "--listen",
      listen,
      "--log-level",
      "warn",
      ...flags,
    ];
    const server = spawn(BINARY, words, { cwd: this.folder, stdio: ["ignore", "pipe", "inherit"] });
    this.process = server;
    const [line] = (await once(createInterface(server.stdout), "line")) as [string];
    this.url = line.slice(line.indexOf("http"));
  }

  /** The key file of one of an example's people. */
  person(name: string): string {
    return join(this.state, "people", `${name}.pem`);
  }

  /** Runs another command of the binary in the registry's folder, and gives its output. */
  command(...words: string[]): string {
    return execFileSync(BINARY, words, { cwd: this.folder, encoding: "utf8" });
  }

  async stop(): Promise<void> {
    if (this.process?.kill("SIGKILL")) await once(this.process, "exit");
    this.process = undefined;
  }

  private layOutClub(): string[] {
    const cwd = this.folder;
    execFileSync("sqlite3", ["club.db"], { cwd, input: readFileSync(join(CLUB, "schema.sql")) });
    copyFileSync(join(CLUB, "act.xml"), join(cwd, "act.xml"));
    const { key, certificate } = new OpenSsl(cwd).credentials("Secretary", "rsa");
    const sign = "cms -sign -binary -in act.xml -outform DER -out act.xml.p7s".split(" ");
    execFileSync("openssl", [...sign, "-signer", certificate, "-inkey", key], { cwd });
    return [
      "serve",
      "--database",
      "sqlite://club.db",
      "--act",
      "act.xml",
      "--official",
      certificate,
    ];
  }
}
