/** Runs the real binary as a registry for one test. */

import { type ChildProcess, execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { copyFileSync, readFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { createInterface } from "node:readline";

import { OpenSsl } from "./openssl";

/** One of the built-in examples, or the club in `club/`, which takes only signed requests. */
export type Kind = "playground" | "bank" | "library" | "clinic" | "climate" | "club";

const BINARY = resolve(process.env.SECSS ?? "../target/secss");
const CLUB = join(import.meta.dirname, "../club");

/** A gateway process that serves one registry from a temporary folder. */
export class Registry {
  /** The address at which the registry listens, which is known after the first start. */
  url = "";
  /** The folder with the registry's key. */
  readonly state: string;
  /** The command and the arguments that choose what to serve. */
  private readonly serving: string[];
  private process?: ChildProcess;

  constructor(
    kind: Kind,
    private readonly folder: string,
  ) {
    this.state = join(folder, "state");
    this.serving = kind === "club" ? this.layOutClub() : ["demo", kind];
  }

  /** Starts the gateway, or restarts it on the same port, and waits until it listens. */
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

  /** Returns the path of the key file of one of an example's people. */
  person(name: string): string {
    return join(this.state, "people", `${name}.pem`);
  }

  /** Runs another command of the binary in the registry's folder, and returns its output. */
  command(...words: string[]): string {
    return execFileSync(BINARY, words, { cwd: this.folder, encoding: "utf8" });
  }

  /** Kills the gateway if it is running, and waits until it has exited. */
  async stop(): Promise<void> {
    if (this.process?.kill("SIGKILL")) await once(this.process, "exit");
    this.process = undefined;
  }

  /** Creates the club's database and signed act, and returns the arguments that serve them. */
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
