//! What `act check` warns of, and `<Waivers>`, in which the official says why a warning is no fault.

use super::xml::{Element, single};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Concern {
    UnusedRestriction,
    MootRestriction,
    PartialFilter,
    OpenWrite,
    DodgeByUpdate,
    DodgeByOmission,
    RevealedByRefusal,
    RevealedByKey,
    UncheckedRipple,
    UnfillableColumn,
    UnindexedLookup,
    FreshPseudonym,
    EmptyRole,
}

const CODES: [(&str, Concern); 13] = [
    ("unused_restriction", Concern::UnusedRestriction),
    ("moot_restriction", Concern::MootRestriction),
    ("partial_filter", Concern::PartialFilter),
    ("open_write", Concern::OpenWrite),
    ("dodge_by_update", Concern::DodgeByUpdate),
    ("dodge_by_omission", Concern::DodgeByOmission),
    ("revealed_by_refusal", Concern::RevealedByRefusal),
    ("revealed_by_key", Concern::RevealedByKey),
    ("unchecked_ripple", Concern::UncheckedRipple),
    ("unfillable_column", Concern::UnfillableColumn),
    ("unindexed_lookup", Concern::UnindexedLookup),
    ("fresh_pseudonym", Concern::FreshPseudonym),
    ("empty_role", Concern::EmptyRole),
];

#[derive(Debug)]
pub(crate) struct Waiver {
    concern: Concern,
    about: String,
    pub reason: String,
}

impl Concern {
    pub fn code(self) -> &'static str {
        CODES.iter().find(|(_, own)| *own == self).map_or("", |(code, _)| code)
    }
}

impl Waiver {
    pub fn covers(&self, concern: Concern, about: &str) -> bool {
        let mut names = self.about.split_whitespace().chain([&*self.about]);
        self.concern == concern && names.any(|name| name.eq_ignore_ascii_case(about))
    }
}

pub(super) fn read(sections: &[Element<'_>]) -> Vec<Waiver> {
    let Some(section) = single(sections, "Waivers") else { return Vec::new() };
    section.attributes([]);
    let waiver = |element: Element<'_>| {
        let [code, about] = element.attributes(["code", "about"]);
        let reason = element.content().collapsed();
        if reason.is_empty() {
            element.fault("A waiver gives its reason as its text. Write one.");
        }
        let concern = element.required(code, "code").and_then(|code| code.keyword(&CODES));
        let about = element.required(about, "about")?.value;
        Some(Waiver { concern: concern?, about, reason })
    };
    section.children(&["Waive"]).into_iter().filter_map(waiver).collect()
}
