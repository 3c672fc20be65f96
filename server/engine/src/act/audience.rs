//! Whom a role's member or a profile means: an identity, or what an authority says of a certificate.

use std::collections::BTreeSet;

use secss_shared::encoding::identity;

use super::Trust;
use super::trust::IDENTITY;
use super::xml::Text;
use crate::suggest::{nearest, quoted};
use crate::variables::Variables;

/// All that is given must match.
#[derive(Debug)]
pub(crate) struct Audience {
    pub user: Option<String>,
    authority: Option<String>,
    organization: Option<String>,
    unit: Option<String>,
    country: Option<String>,
}

impl Audience {
    /// From the attributes `user`, `authority`, `organization`, `unit` and `country`.
    pub(super) fn read(written: [Option<Text<'_>>; 5], trust: &Trust) -> Self {
        let [user, authority, organization, unit, country] = written;
        let known: BTreeSet<&str> = trust.authorities.iter().map(|(name, _)| &**name).collect();
        if let Some(name) = authority.as_ref().filter(|name| !known.contains(&*name.value)) {
            let hint = nearest(&name.value, known.iter().copied(), "Define it in <Trust>.");
            name.fault(format!("There is no authority {}. {hint}", quoted(&name.value)));
        }
        let part = |text: Option<Text<'_>>| {
            let text = text?;
            if known.is_empty() {
                text.fault("This counts only where an authority vouches. Add one to <Trust>.");
            } else if text.value.is_empty() {
                text.fault("This is empty. Give it a value, or remove it.");
            }
            Some(text.value)
        };
        let user = user.map(|user| {
            identity(&user.value).unwrap_or_else(|| {
                user.fault(format!("{} is no identity: {IDENTITY}.", quoted(&user.value)));
                user.value
            })
        });
        Self {
            user,
            authority: authority.map(|name| name.value),
            organization: part(organization),
            unit: part(unit),
            country: part(country),
        }
    }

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
