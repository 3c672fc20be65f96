//! Reads the act's root and its small sections: functions, and the paper's empty connection.

use std::collections::BTreeSet;

use jiff::tz::Offset;
use jiff::{Timestamp, civil};

use super::xml::{Element, Text, single};
use crate::act::Settings;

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

pub(super) fn sections(root: Element<'_>) -> Vec<Element<'_>> {
    root.children(&SECTIONS)
}

pub(super) fn read(root: Element<'_>, sections: &[Element<'_>]) -> Settings {
    let [registry, serial, valid_from, valid_until] =
        root.attributes(["registry", "serial", "validFrom", "validUntil"]);
    sections
        .iter()
        .filter(|section| section.name.starts_with("Connection"))
        .for_each(|section| connection(*section));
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

fn connection(section: Element<'_>) {
    section.attributes([]);
    if section.has_text() {
        section.fault(
            "An act is public, so it may hold no connection string. Pass that with --database.",
        );
    } else {
        section.children(&["Connection"]).into_iter().for_each(connection);
    }
}

/// An ISO 8601 date or time, which is UTC unless it says otherwise.
fn instant(text: &Text<'_>) -> Option<Timestamp> {
    let in_utc = || Offset::UTC.to_timestamp(text.value.parse::<civil::DateTime>()?);
    let parsed = text.value.parse().or_else(|_| in_utc());
    parsed
        .inspect_err(|_| {
            text.fault("Write a date or time in ISO 8601, such as 2027-01-01T00:00:00Z.")
        })
        .ok()
}
