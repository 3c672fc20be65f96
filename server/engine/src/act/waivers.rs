//! Names the kinds of warning that `secss act check` gives, and holds the act's waivers.
//!
//! A waiver is the official's reason why a warning is no fault. Waivers have no effect on requests.

/// A kind of weakness that an act can have even though it loads.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Concern {
    /// No permission applies a restriction.
    UnusedRestriction,
    /// Another permission gives the same signers a field without its restriction.
    MootRestriction,
    /// Some readable columns of a table hide rows that its other columns show.
    PartialFilter,
    /// Any self-made certificate may write a table, under no rule that asks who signs.
    OpenWrite,
    /// A restriction depends on a column that the signer can change without passing it.
    DodgeByUpdate,
    /// An INSERT can escape a restriction by leaving the field out.
    DodgeByOmission,
    /// A restriction on a write compares the row with a column that the signer cannot read, so
    /// refusals tell about that column.
    RevealedByRefusal,
    /// The signer can try values in a unique key, and so learn which of them hidden rows have.
    RevealedByKey,
    /// A permitted write sets off a trigger or a cascade, whose changes the act does not check.
    UncheckedRipple,
    /// A column is required, but no single role or identity may insert it with the rest of a row.
    UnfillableColumn,
    /// A rule or a `user="@column"` finds rows by a column with which no index starts.
    UnindexedLookup,
    /// A signer can escape a `Quota`, `Separation` or `Apart` by making a new certificate.
    FreshPseudonym,
    /// A role has no members, either in the act or in the data.
    EmptyRole,
    /// An UPDATE can make somebody else's row the signer's own.
    RowTakeover,
    /// A signer can make a row somebody else's, without their consent.
    RowGiveaway,
    /// A view, a partition or a related table gives a table's rows without its rules.
    SideDoor,
    /// A `CHECK` compares a field that the signer can change with one that is hidden or masked.
    RevealedByCheck,
    /// A signer can escape a `Separation` by inserting a row on which nobody did its first deed.
    DodgeByCopy,
}

/// One `<Waive>` element, by which the official accepts a warning.
#[derive(Debug)]
pub(crate) struct Waiver {
    /// The kind of warning that is waived.
    pub concern: Concern,
    /// The rules, roles, tables or columns for which it is waived, with spaces between.
    pub about: String,
    /// Why the official accepts the warning.
    pub reason: String,
}

impl Concern {
    /// Every concern, with the code by which reports and waivers name it.
    pub(crate) const CODES: [(&str, Concern); 18] = [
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
        ("row_takeover", Concern::RowTakeover),
        ("row_giveaway", Concern::RowGiveaway),
        ("side_door", Concern::SideDoor),
        ("revealed_by_check", Concern::RevealedByCheck),
        ("dodge_by_copy", Concern::DodgeByCopy),
    ];

    /// Returns the code by which reports and waivers name this concern, such as `open_write`.
    pub fn code(self) -> &'static str {
        Self::CODES.iter().find(|(_, concern)| *concern == self).map_or("", |(code, _)| code)
    }
}

impl Waiver {
    /// Returns whether this waiver answers the warning of kind `concern` about the name `about`.
    pub fn covers(&self, concern: Concern, about: &str) -> bool {
        // The whole attribute is tried as well, because a table's or column's name may hold spaces.
        let mut names = self.about.split_whitespace().chain([&*self.about]);
        self.concern == concern && names.any(|name| name.eq_ignore_ascii_case(about))
    }
}
