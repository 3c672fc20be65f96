//! Decides whether a signer is among those whom a role's `<Member>` or a profile names.
//!
//! An [`Audience`] names signers by identity, or by what an authority vouches for in their
//! certificates. It is matched against a request's [`Variables`].

use crate::variables::Variables;

/// A set of signers. A signer must meet every criterion that is given.
#[derive(Debug)]
pub(crate) struct Audience {
    /// The signer's identity.
    pub user: Option<String>,
    /// The name of the authority that vouches for the certificate.
    pub authority: Option<String>,
    /// The certificate's organisation (O).
    pub organization: Option<String>,
    /// An organisational unit (OU), which may be any of the certificate's units.
    pub unit: Option<String>,
    /// The certificate's country (C).
    pub country: Option<String>,
}

impl Audience {
    /// Returns whether the request's signer meets every criterion.
    ///
    /// Under a mandate, `user` matches either the client or the agent.
    pub fn includes(&self, variables: &Variables) -> bool {
        // Only names that an authority vouches for count, since anybody can put any name in a
        // self-made certificate.
        let vouched = variables.holder();
        let meets = |wanted: &Option<String>, found: Option<&String>| {
            wanted.is_none() || wanted.as_ref() == found
        };
        (meets(&self.user, variables.identity.as_ref())
            || meets(&self.user, variables.agent.as_ref()))
            && meets(&self.authority, vouched.map(|subject| &subject.authority))
            && meets(&self.organization, vouched.and_then(|subject| subject.organization.as_ref()))
            && meets(&self.country, vouched.and_then(|subject| subject.country.as_ref()))
            && self
                .unit
                .iter()
                .all(|unit| vouched.is_some_and(|subject| subject.units.contains(unit)))
    }

    /// Returns each given criterion in words, such as `authority state`.
    pub fn criteria(&self) -> impl Iterator<Item = String> {
        let Self { user, authority, organization, unit, country } = self;
        let criteria = [
            ("identity", user),
            ("authority", authority),
            ("organization", organization),
            ("unit", unit),
            ("country", country),
        ];
        criteria.into_iter().filter_map(|(name, value)| Some(format!("{name} {}", value.as_ref()?)))
    }
}
