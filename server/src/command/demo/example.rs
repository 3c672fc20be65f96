//! The example registries, and the blanks in their files: people's identities, and dates.

use std::collections::BTreeMap;
use std::path::Path;

use clap::ValueEnum;
use jiff::tz::Offset;
use jiff::{Span, Timestamp};
use secss_shared::pki::certificate::Subject;
use secss_signing::SigningKey;

use crate::trust;

#[derive(Clone, Copy, ValueEnum)]
pub(super) enum Name {
    Playground,
    Bank,
    Library,
    Clinic,
    Climate,
}

pub(super) struct Example {
    pub name: &'static str,
    pub official: &'static str,
    /// One of its tables, which shows that a database has them already.
    pub table: &'static str,
    pub act: &'static str,
    pub schema: &'static str,
    pub data: &'static str,
    /// Lines such as `ada: Ada Example; O=Bank; OU=Audit`.
    people: &'static str,
}

/// What stands for `{@ada}` and `{authority}`.
pub(super) struct Blanks(BTreeMap<String, String>);

macro_rules! text {
    ($example:literal, $file:literal) => {
        include_str!(concat!("../../../../examples/", $example, "/", $file))
    };
}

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
    /// Makes the keys that `state` lacks. Whoever has an organization is certified by the authority.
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

        for (short, rest) in example.people.lines().filter_map(|line| line.split_once(": ")) {
            let part = |label: &str| rest.split("; ").find_map(|each| each.strip_prefix(label));
            let name = part("").unwrap_or(short);
            let organization = part("O=");
            let subject = Subject { name, organization, unit: part("OU="), is_authority: false };
            let make = || SigningKey::issue(&subject, organization.map(|_| &authority));
            let path = state.join("people").join(short).with_extension("pem");
            let key = trust::load_key_or(&path, "person", make)?;
            blanks.insert(format!("@{short}"), key.certificate().identity());
        }
        Ok(Self(blanks))
    }

    /// Also puts the date that long ago in place of each `{duration}`.
    pub fn fill(&self, text: &str) -> String {
        let today = Offset::UTC.to_datetime(Timestamp::now()).date();
        let date = |age: &str| Some(today.checked_sub(age.parse::<Span>().ok()?).ok()?.to_string());
        let filled = |part: &str| {
            let (blank, rest) = part.split_once('}')?;
            Some(self.0.get(blank).cloned().or_else(|| date(blank))? + rest)
        };
        let mut parts = text.split('{');
        let start = parts.next().unwrap_or_default().to_owned();
        parts.fold(start, |all, part| all + &filled(part).unwrap_or_else(|| format!("{{{part}")))
    }
}
