//! Whom a role's member or a profile means: an identity, or what an authority says of a certificate.

use crate::variables::Variables;

/// All that is given must match.
#[derive(Debug)]
pub(crate) struct Audience {
    pub user: Option<String>,
    pub authority: Option<String>,
    pub organization: Option<String>,
    pub unit: Option<String>,
    pub country: Option<String>,
}

impl Audience {
    /// Under a mandate, `user` matches either of the two people.
    pub fn includes(&self, variables: &Variables) -> bool {
        let vouched = variables.vouched.as_ref();
        let is = |wanted: &Option<String>, found: Option<&String>| {
            wanted.is_none() || wanted.as_ref() == found
        };
        (is(&self.user, variables.identity.as_ref()) || is(&self.user, variables.agent.as_ref()))
            && is(&self.authority, vouched.map(|it| &it.authority))
            && is(&self.organization, vouched.and_then(|it| it.organization.as_ref()))
            && is(&self.country, vouched.and_then(|it| it.country.as_ref()))
            && self.unit.iter().all(|unit| vouched.is_some_and(|it| it.units.contains(unit)))
    }

    /// What it asks, in words.
    pub fn demands(&self) -> impl Iterator<Item = String> {
        let Self { user, authority, organization, unit, country } = self;
        let all = [
            ("identity", user),
            ("authority", authority),
            ("organization", organization),
            ("unit", unit),
            ("country", country),
        ];
        all.into_iter().filter_map(|(name, value)| Some(format!("{name} {}", value.as_ref()?)))
    }
}
