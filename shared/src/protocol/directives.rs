//! Reads and writes directives, the options in the first line of a request's SQL.
//!
//! The line is optional, and looks like `-- secss registry=playground nonce=5f1c09 dry-run`.
//! [`Directives::read`] parses it from the SQL, and [`Directives::before`] puts it back.

use std::fmt;

use super::{Code, Place, Refusal};
use crate::encoding::identity;

/// The text with which a directive line starts.
const PREFIX: &str = "-- secss";
/// The most characters of a faulty directive that a refusal quotes.
const MAX_QUOTED_CHARS: usize = 60;

/// The options that change a request's meaning.
///
/// They are written in the SQL because the signature covers nothing else. Anywhere else in the
/// request, they could be changed in transit.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Directives {
    /// The name of the only registry that may accept the request (`registry=`). Without it, the
    /// same signed request is valid at any registry.
    pub registry: Option<String>,
    /// Any text that distinguishes the request from one with the same SQL that was signed in the
    /// same second (`nonce=`).
    pub nonce: Option<String>,
    /// Whether the request is to be decided and then undone (`dry-run`).
    pub dry_run: bool,
    /// The roles to which the signer limits this request, separated by commas (`role=`).
    pub role: Option<String>,
    /// The identity of the client for whom the signer acts under a mandate, as written (`for=`).
    pub on_behalf_of: Option<String>,
    /// The name of the application, by which the act chooses profiles (`app=`).
    pub app: Option<String>,
    /// The `Id`s of the obligations that the signer accepts, separated by commas (`accept=`).
    pub accept: Option<String>,
}

/// Splits `sql` into the words of its directive line and the rest of the text.
///
/// The rest starts with the directive line's line break, so its line numbers are unchanged. Without
/// a directive line, the words are empty and the rest is all of `sql`.
pub fn split(sql: &str) -> (&str, &str) {
    let after_prefix = sql.strip_prefix('\u{feff}').unwrap_or(sql).strip_prefix(PREFIX);
    after_prefix
        .filter(|rest| rest.chars().next().is_none_or(char::is_whitespace))
        .and_then(|rest| rest.split_at_checked(rest.find(['\r', '\n']).unwrap_or(rest.len())))
        .unwrap_or(("", sql))
}

/// Returns how many lines [`Directives::before`] adds to `sql`: 0 if `sql` already has a directive
/// line, and otherwise 1.
///
/// A client subtracts this from a refusal's line number to find the place in the SQL as typed.
pub fn added_lines(sql: &str) -> usize {
    usize::from(split(sql).1.len() == sql.len())
}

impl Directives {
    /// Returns `sql` with these directives as its first line, replacing any directive line it has.
    pub fn before(&self, sql: &str) -> String {
        format!("{self}{}{}", "\n".repeat(added_lines(sql)), split(sql).1)
    }

    /// Reads the directives in the first line of `sql`.
    ///
    /// Refuses an unknown or empty directive, or a repeated `name=`, with `bad_request`. If such
    /// words were ignored, a mistyped `dry-run` would let the request take effect.
    pub fn read(sql: &str) -> Result<Self, Refusal> {
        let mut directives = Self::default();
        for word in split(sql).0.split_whitespace() {
            directives.read_word(word).map_err(|fault| {
                let word: String = word.chars().take(MAX_QUOTED_CHARS).collect();
                Code::BadRequest.because(format!("The directive `{word}` {fault}")).at(Place::START)
            })?;
        }
        Ok(directives)
    }

    /// Returns the identity in `for=` in its canonical spelling, or `None` if the directive is
    /// absent or holds no identity.
    pub fn client(&self) -> Option<String> {
        identity(self.on_behalf_of.as_ref()?)
    }

    /// Records one directive. The error completes a sentence that begins by quoting the word.
    fn read_word(&mut self, word: &str) -> Result<(), &'static str> {
        let (slot, value) = match word.split_once('=') {
            None if word == "dry-run" => {
                self.dry_run = true;
                return Ok(());
            }
            Some(("registry", value)) => (&mut self.registry, value),
            Some(("nonce", value)) => (&mut self.nonce, value),
            Some(("role", value)) => (&mut self.role, value),
            Some(("for", value)) => (&mut self.on_behalf_of, value),
            Some(("app", value)) => (&mut self.app, value),
            Some(("accept", value)) => (&mut self.accept, value),
            _ => {
                return Err(
                    "is unknown. Use registry=, nonce=, dry-run, role=, for=, app= or accept=.",
                );
            }
        };
        if value.is_empty() {
            return Err("needs a value after the equals sign.");
        }
        match slot.replace(value.to_owned()) {
            None => Ok(()),
            Some(_) => Err("is given twice. Keep one."),
        }
    }
}

/// Prints the directive line, without a line end.
impl fmt::Display for Directives {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(PREFIX)?;
        for (name, value) in [
            ("registry", &self.registry),
            ("nonce", &self.nonce),
            ("role", &self.role),
            ("for", &self.on_behalf_of),
            ("app", &self.app),
            ("accept", &self.accept),
        ] {
            if let Some(value) = value {
                write!(formatter, " {name}={value}")?;
            }
        }
        formatter.write_str(if self.dry_run { " dry-run" } else { "" })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_line_reads_back_as_it_was_printed() {
        let line = "-- secss registry=r nonce=1 role=a,b for=QQ== app=kiosk accept=x dry-run";
        let directives = Directives::read(&format!("\u{feff}{line}\r\nSELECT 1")).unwrap();
        assert_eq!(directives.on_behalf_of.as_deref(), Some("QQ=="));
        assert_eq!(directives.to_string(), line);
    }

    #[test]
    fn a_mistyped_directive_is_refused() {
        for words in ["dryrun", "DRY-RUN", "dry-run=yes", "nonce", "nonce=", "app=a app=b"] {
            let refusal = Directives::read(&format!("-- secss {words}\nSELECT 1")).unwrap_err();
            assert_eq!(refusal.code, Code::BadRequest, "{words}");
        }
    }

    #[test]
    fn only_the_exact_prefix_starts_a_directive_line() {
        assert_eq!(split("-- secss a\rSELECT 1"), (" a", "\rSELECT 1"));
        assert_eq!(split("-- secssy a"), ("", "-- secssy a"));
    }
}
