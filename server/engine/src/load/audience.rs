//! Reads the attributes that say whom a member or a profile means.

use std::collections::BTreeSet;

use secss_shared::encoding::identity;

use super::trust::IDENTITY;
use super::xml::Text;
use crate::act::{Audience, Trust};
use crate::suggest::{nearest, quoted};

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
}
