//! What `act check` warns of, and `<Waivers>`, in which the official says why a warning is no fault.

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

#[derive(Debug)]
pub(crate) struct Waiver {
    pub concern: Concern,
    pub about: String,
    pub reason: String,
}

impl Concern {
    /// Each concern with the name by which reports and waivers know it.
    pub(crate) const CODES: [(&str, Concern); 13] = [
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

    pub fn code(self) -> &'static str {
        Self::CODES.iter().find(|(_, own)| *own == self).map_or("", |(code, _)| code)
    }
}

impl Waiver {
    pub fn covers(&self, concern: Concern, about: &str) -> bool {
        let mut names = self.about.split_whitespace().chain([&*self.about]);
        self.concern == concern && names.any(|name| name.eq_ignore_ascii_case(about))
    }
}
