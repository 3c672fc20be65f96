//! Runs `secss` commands and shell scripts in a gateway's folder, and checks their output.

use std::process::Command;

use serde_json::Value;

use super::Gateway;

/// The result of a command that has finished.
#[derive(Debug)]
pub struct Ran {
    /// The exit status.
    pub status: i32,
    /// The text written to standard output.
    pub out: String,
    /// The text written to standard error.
    pub err: String,
}

impl Gateway {
    /// Runs `secss` with the arguments `words`, which a shell reads, so they may hold quotes and
    /// redirections. The database, the state folder and the gateway's address need no flags.
    pub fn secss(&self, words: &str) -> Ran {
        self.shell(&format!("\"$SECSS\" {words}"))
    }

    /// Runs a shell script in the gateway's folder, with the binary's path in `$SECSS` and
    /// PostgreSQL's tools on the `PATH`. Fails the test if the script's output reports a panic.
    pub fn shell(&self, script: &str) -> Ran {
        let path = r#"PATH="$PATH:$(ls -d /usr/lib/postgresql/*/bin 2>/dev/null | tail -n 1)""#;
        let output = Command::new("sh")
            .args(["-c", &format!("{path}; {script}")])
            .env("SECSS", env!("CARGO_BIN_EXE_secss"))
            .env("SECSS_DATABASE", &self.database.url)
            .env("SECSS_STATE", "state")
            .env("SECSS_URL", format!("http://{}", self.address))
            .env("NO_PROXY", "*")
            .current_dir(&self.folder)
            .output()
            .unwrap();
        let [out, err] =
            [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        assert!(!err.contains("panicked"), "{err}");
        Ran { status: output.status.code().unwrap(), out, err }
    }

    /// Runs `openssl` once for each line of arguments, and asserts that each run succeeds.
    pub fn openssl(&self, lines: &str) {
        for line in lines.lines().filter(|line| !line.trim().is_empty()) {
            self.shell(&format!("openssl {line}")).sound();
        }
    }

    /// Runs `journal verify` with `flags`, and returns each finding's kind and entry, as in
    /// `altered 2`. A finding without an entry ends in `null`.
    ///
    /// Also asserts that the exit status is 1 if there are findings, and 0 if there are none.
    pub fn findings(&self, flags: &str) -> Vec<String> {
        let ran = self.secss(&format!("journal verify --json {flags}"));
        let describe =
            |finding: &Value| format!("{} {}", finding["Kind"].as_str().unwrap(), finding["Entry"]);
        let found: Vec<String> =
            ran.json()["Findings"].as_array().unwrap().iter().map(describe).collect();
        assert_eq!(ran.status, i32::from(!found.is_empty()), "{ran:?}");
        found
    }
}

impl Ran {
    /// Asserts that the command succeeded, and returns its result for further checks.
    #[track_caller]
    pub fn sound(self) -> Self {
        assert_eq!(self.status, 0, "{self:?}");
        self
    }

    /// Asserts that the command exited with `status` and printed `words` on either stream. Despite
    /// the name, `status` may be 0.
    #[track_caller]
    pub fn fails(self, status: i32, words: &str) {
        let says = self.out.contains(words) || self.err.contains(words);
        assert!(self.status == status && says, "no {status} with {words:?} in {self:?}");
    }

    /// Parses the standard output as JSON.
    #[track_caller]
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.out).unwrap_or_else(|_| panic!("{self:?}"))
    }
}
