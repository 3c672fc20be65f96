//! Embeds the example registries, and fills in the blanks in their files.
//!
//! The files under `examples/` cannot hold identities, since keys are made on the user's machine,
//! or fixed dates, since those would age. They have blanks instead: `{@ada}` for a person's
//! identity, `{authority}` for the authority's certificate, and a duration in braces for a date in
//! the past.

use std::collections::BTreeMap;
use std::path::Path;

use clap::ValueEnum;
use jiff::tz::Offset;
use jiff::{Span, Timestamp};
use secss_shared::pki::certificate::Subject;
use secss_signing::SigningKey;

use crate::trust;

// The examples that `secss demo` can serve.
#[derive(Clone, Copy, ValueEnum)]
pub(super) enum Name {
    Playground,
    Bank,
    Library,
    Clinic,
    Climate,
}

/// The files of one example, which are compiled into the program.
pub(super) struct Example {
    /// The example's folder under `examples/`, which also names its SQLite file.
    pub name: &'static str,
    /// The name in the official's certificate.
    pub official: &'static str,
    /// The marker table: one of the example's tables, whose presence shows that a database has
    /// already been populated.
    pub table: &'static str,
    /// The act's XML, with blanks.
    pub act: &'static str,
    /// The SQL that creates the tables, with `{counter}` for an auto-numbered column's type.
    pub schema: &'static str,
    /// The SQL that inserts the rows, with blanks.
    pub data: &'static str,
    /// The example's people, one on each line, as in `ada: Ada Example; O=Bank; OU=Audit`.
    people: &'static str,
}

/// The text for each named blank, such as `{@ada}` or `{authority}`, keyed without the braces.
pub(super) struct Blanks(BTreeMap<String, String>);

/// Embeds one file of an example as a string.
macro_rules! text {
    ($example:literal, $file:literal) => {
        include_str!(concat!("../../../../examples/", $example, "/", $file))
    };
}

/// Builds an `Example` from its folder. A fourth argument replaces the file `people.txt`.
macro_rules! example {
    ($name:literal, $official:literal, $table:literal) => {
        example!($name, $official, $table, text!($name, "people.txt"))
    };
    ($name:literal, $official:literal, $table:literal, $people:expr) => {
        Example {
            name: $name,
            official: $official,
            table: $table,
            act: text!($name, "act.xml"),
            schema: text!($name, "schema.sql"),
            data: text!($name, "data.sql"),
            people: $people,
        }
    };
}

impl Name {
    /// Returns the files of the example with this name.
    pub fn example(self) -> Example {
        match self {
            Self::Playground => example!("playground", "Playground official", "sandbox", ""),
            Self::Bank => example!("bank", "Bank official", "customers"),
            Self::Library => example!("library", "Library official", "members"),
            Self::Clinic => example!("clinic", "Clinic official", "cases"),
            Self::Climate => example!("climate", "Climate official", "weeks"),
        }
    }
}

impl Blanks {
    /// Returns the blanks of `example`, after making any keys that the folder `state` lacks.
    ///
    /// The example's authority certifies each person who has an organisation. The others get
    /// self-signed certificates.
    pub fn of(example: &Example, state: &Path) -> anyhow::Result<Self> {
        let mut blanks = BTreeMap::new();
        if example.people.is_empty() {
            return Ok(Self(blanks));
        }
        let subject =
            Subject { name: "Example authority", is_authority: true, ..Subject::default() };
        let path = trust::key_path(state, "authority");
        let authority =
            trust::load_key_or(&path, "authority", || SigningKey::issue(&subject, None))?;
        blanks.insert("authority".to_owned(), authority.certificate().pem());

        for (short_name, subject_text) in
            example.people.lines().filter_map(|line| line.split_once(": "))
        {
            let part =
                |label: &str| subject_text.split("; ").find_map(|field| field.strip_prefix(label));
            // The empty label matches the first part, which is the person's full name.
            let name = part("").unwrap_or(short_name);
            let organization = part("O=");
            let subject = Subject { name, organization, unit: part("OU="), is_authority: false };
            let make = || SigningKey::issue(&subject, organization.map(|_| &authority));
            let path = state.join("people").join(short_name).with_extension("pem");
            let key = trust::load_key_or(&path, "person", make)?;
            blanks.insert(format!("@{short_name}"), key.certificate().identity());
        }
        Ok(Self(blanks))
    }

    /// Returns `text` with its blanks filled in.
    ///
    /// A duration in braces becomes the date that long before today, in UTC. Anything else in
    /// braces that is not a known blank stays as it is.
    pub fn fill(&self, text: &str) -> String {
        let today = Offset::UTC.to_datetime(Timestamp::now()).date();
        let date = |age: &str| Some(today.checked_sub(age.parse::<Span>().ok()?).ok()?.to_string());
        let filled = |part: &str| {
            let (blank, rest) = part.split_once('}')?;
            Some(self.0.get(blank).cloned().or_else(|| date(blank))? + rest)
        };
        let mut parts = text.split('{');
        let start = parts.next().unwrap_or_default().to_owned();
        parts.fold(start, |result, part| {
            result + &filled(part).unwrap_or_else(|| format!("{{{part}"))
        })
    }
}
