//! The other commands of `secss`, run in a gateway's folder.

use std::process::Command;

use serde_json::Value;

use super::Gateway;

#[derive(Debug)]
pub struct Ran {
    pub status: i32,
    pub out: String,
    pub err: String,
}

impl Gateway {
    /// The words go to a shell. The database, the state folder and the address need no flags.
    pub fn secss(&self, words: &str) -> Ran {
        self.shell(&format!("\"$SECSS\" {words}"))
    }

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
        let [out, err] = [output.stdout, output.stderr].map(|it| String::from_utf8(it).unwrap());
        assert!(!err.contains("panicked"), "{err}");
        Ran { status: output.status.code().unwrap(), out, err }
    }

    /// Runs each line as `openssl`'s words.
    pub fn openssl(&self, lines: &str) {
        for line in lines.lines().filter(|line| !line.trim().is_empty()) {
            self.shell(&format!("openssl {line}")).sound();
        }
    }

    /// The kind and the entry of each of `journal verify`'s findings.
    pub fn findings(&self, flags: &str) -> Vec<String> {
        let ran = self.secss(&format!("journal verify --json {flags}"));
        let name = |it: &Value| format!("{} {}", it["Kind"].as_str().unwrap(), it["Entry"]);
        let found: Vec<String> =
            ran.json()["Findings"].as_array().unwrap().iter().map(name).collect();
        assert_eq!(ran.status, i32::from(!found.is_empty()), "{ran:?}");
        found
    }
}

impl Ran {
    #[track_caller]
    pub fn sound(self) -> Self {
        assert_eq!(self.status, 0, "{self:?}");
        self
    }

    #[track_caller]
    pub fn fails(self, status: i32, words: &str) {
        let says = self.out.contains(words) || self.err.contains(words);
        assert!(self.status == status && says, "no {status} with {words:?} in {self:?}");
    }

    #[track_caller]
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.out).unwrap_or_else(|_| panic!("{self:?}"))
    }
}
