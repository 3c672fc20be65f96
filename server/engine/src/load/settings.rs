//! Reads the act's root element and its small sections.
//!
//! Returns the list of sections, the [`Settings`], and the functions that the act opens to
//! requests. None of these needs a database. `<Connection>` is accepted because acts in the paper
//! that describes SecSS have one, but it must be empty.

use std::collections::BTreeSet;

use jiff::tz::Offset;
use jiff::{Timestamp, civil};

use super::xml::{Element, Text, single};
use crate::act::Settings;

/// The elements that the root may hold.
const SECTIONS: [&str; 12] = [
    "Restrictions",
    "Permissions",
    "Trust",
    "Roles",
    "Delegation",
    "Profiles",
    "Guards",
    "Effects",
    "Functions",
    "Waivers",
    "Connection",
    "Connections",
];

/// Returns the root's sections, and records a fault for anything else that the root holds.
pub(super) fn sections(root: Element<'_>) -> Vec<Element<'_>> {
    root.children(&SECTIONS)
}

/// Reads the root's attributes and `<Trust>`, and checks that no `<Connection>` holds text.
pub(super) fn read(root: Element<'_>, sections: &[Element<'_>]) -> Settings {
    let [registry, serial, valid_from, valid_until] =
        root.attributes(["registry", "serial", "validFrom", "validUntil"]);
    sections
        .iter()
        .filter(|section| section.name.starts_with("Connection"))
        .for_each(|section| check_connection(*section));
    Settings {
        registry: registry.map(|name| {
            if name.value.is_empty() || name.value.contains(char::is_whitespace) {
                name.fault("A registry's name is one word, since requests name it in a directive.");
            }
            name.value
        }),
        serial: serial.and_then(|text| {
            text.value
                .parse()
                .inspect_err(|_| text.fault("`serial` is a whole number, such as 3."))
                .ok()
        }),
        valid_from: valid_from.as_ref().and_then(instant),
        valid_until: valid_until.as_ref().and_then(instant),
        trust: single(sections, "Trust").map(super::trust::read).unwrap_or_default(),
    }
}

/// Returns the names, in lower case, of the functions that `<Functions>` lets requests call beyond
/// the dialect's own list.
pub(super) fn opened_functions(sections: &[Element<'_>]) -> BTreeSet<String> {
    let mut names = BTreeSet::new();
    for section in sections.iter().filter(|section| section.name == "Functions") {
        let [allow] = section.attributes(["allow"]);
        section.children(&[]);
        if let Some(allow) = section.required(allow, "allow") {
            if allow.value.contains([',', '(', '*']) {
                allow.fault("Give the functions' plain names, with spaces between.");
            }
            names.extend(allow.value.split_whitespace().map(str::to_lowercase));
        }
    }
    names
}

/// Records a fault if a `<Connections>` or `<Connection>` holds text. The act is published, so a
/// connection string in it would give away the database's password.
fn check_connection(section: Element<'_>) {
    section.attributes([]);
    if section.has_text() {
        section.fault(
            "An act is public, so it may hold no connection string. Pass that with --database.",
        );
    } else {
        section.children(&["Connection"]).into_iter().for_each(check_connection);
    }
}

/// Reads an ISO 8601 date or time, or records a fault. Without an offset, it is taken as UTC.
fn instant(text: &Text<'_>) -> Option<Timestamp> {
    let in_utc = || Offset::UTC.to_timestamp(text.value.parse::<civil::DateTime>()?);
    let parsed = text.value.parse().or_else(|_| in_utc());
    parsed
        .inspect_err(|_| {
            text.fault("Write a date or time in ISO 8601, such as 2027-01-01T00:00:00Z.")
        })
        .ok()
}
