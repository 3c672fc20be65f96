//! Declares the flags by which `search`, `export` and `prune` choose the journal's entries.

use clap::Args;
use jiff::Timestamp;
use secss_shared::Code;
use secss_shared::encoding::read_fingerprint;

use crate::command::flags::identity;
use crate::journal::read_instant;
use crate::journal::search::Criteria;

// The command line's form of `Criteria`. An entry must match every flag that is given.
#[derive(Args)]
#[command(next_help_heading = "Which entries")]
pub struct Choice {
    /// Those of this identity, or of the certificate in this file
    #[arg(long, value_name = "IDENTITY", value_parser = identity, allow_hyphen_values = true)]
    signer: Option<String>,
    /// The one whose receipt has this Request
    #[arg(long, value_name = "HASH", value_parser = hash, allow_hyphen_values = true)]
    request: Option<String>,
    /// Those from this date or time on, in ISO 8601; UTC unless it says otherwise
    #[arg(long, value_name = "TIME", value_parser = read_instant)]
    since: Option<Timestamp>,
    /// Those before this date or time
    #[arg(long, visible_alias = "until", value_name = "TIME", value_parser = read_instant)]
    before: Option<Timestamp>,
    /// Those that used this table
    #[arg(long)]
    table: Option<String>,
    /// Those that changed the row with this key, as in 7 or id=7, with commas between its parts
    #[arg(long, allow_negative_numbers = true)]
    key: Option<String>,
    /// Those that this rule refused
    #[arg(long, value_name = "ID")]
    rule: Option<String>,
    /// ok, refused, or an error's code
    #[arg(long, value_parser = outcome)]
    outcome: Option<String>,
}

impl From<Choice> for Criteria {
    fn from(Choice { signer, request, since, before, table, key, rule, outcome }: Choice) -> Self {
        Self { signer, request, since, before, table, key, rule, outcome }
    }
}

/// Parses a request's key, and returns it in the journal's spelling.
fn hash(text: &str) -> Result<String, &'static str> {
    read_fingerprint(text.trim()).ok_or("give a SHA-256 hash in Base64: 44 characters")
}

/// Parses `ok`, `refused` or an error code, in any letter case.
///
/// An unknown word is refused, since it would otherwise match no entry and look like an empty
/// result.
fn outcome(text: &str) -> Result<String, &'static str> {
    let word = text.to_ascii_lowercase();
    let is_known = matches!(&*word, "ok" | "refused")
        || serde_json::from_value::<Code>(word.clone().into()).is_ok();
    if is_known {
        Ok(word)
    } else {
        Err("give ok, refused, or a code such as restricted or not_permitted")
    }
}
