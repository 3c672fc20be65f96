//! The optional first line of a request's SQL: `-- secss registry=playground nonce=5f1c09 dry-run`.

use std::fmt;

use super::{Code, Place, Refusal};
use crate::encoding::identity;

const OPENING: &str = "-- secss";

/// What changes a request's meaning. It stands in the SQL, since only that is signed.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Directives {
    pub registry: Option<String>,
    pub nonce: Option<String>,
    pub dry_run: bool,
    pub role: Option<String>,
    pub on_behalf_of: Option<String>,
    pub app: Option<String>,
    pub accept: Option<String>,
}

/// Splits SQL into the words of its directive line and all that follows, from the line's end on.
pub fn split(sql: &str) -> (&str, &str) {
    let opened = sql.strip_prefix('\u{feff}').unwrap_or(sql).strip_prefix(OPENING);
    opened
        .filter(|rest| rest.chars().next().is_none_or(char::is_whitespace))
        .and_then(|rest| rest.split_at_checked(rest.find(['\r', '\n']).unwrap_or(rest.len())))
        .unwrap_or(("", sql))
}

/// How many lines [`Directives::before`] puts before the first of `sql`.
pub fn added_lines(sql: &str) -> usize {
    usize::from(split(sql).1.len() == sql.len())
}

impl Directives {
    /// `sql` with these directives in place of its own.
    pub fn before(&self, sql: &str) -> String {
        format!("{self}{}{}", "\n".repeat(added_lines(sql)), split(sql).1)
    }

    /// Reads the directives of `sql`. A mistyped one is refused, so that it cannot pass unnoticed.
    pub fn read(sql: &str) -> Result<Self, Refusal> {
        let mut directives = Self::default();
        for word in split(sql).0.split_whitespace() {
            directives.take(word).map_err(|fault| {
                let word: String = word.chars().take(60).collect();
                Code::BadRequest.because(format!("The directive `{word}` {fault}")).at(Place::START)
            })?;
        }
        Ok(directives)
    }

    /// The identity in `for=`, spelt as the registry spells it, if it is one.
    pub fn client(&self) -> Option<String> {
        identity(self.on_behalf_of.as_ref()?)
    }

    fn take(&mut self, word: &str) -> Result<(), &'static str> {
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
        formatter.write_str(OPENING)?;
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
    fn only_the_exact_opening_starts_a_line() {
        assert_eq!(split("-- secss a\rSELECT 1"), (" a", "\rSELECT 1"));
        assert_eq!(split("-- secssy a"), ("", "-- secssy a"));
    }
}
