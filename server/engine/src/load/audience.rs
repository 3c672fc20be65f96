//! Reads the attributes that say which signers a role's `<Member>` or a profile applies to.

use std::collections::BTreeSet;

use secss_shared::encoding::identity;

use super::trust::IDENTITY_FORMAT;
use super::xml::Text;
use crate::act::{Audience, Trust};
use crate::suggest::{nearest, quoted};

impl Audience {
    /// Reads the attributes `user`, `authority`, `organization`, `unit` and `country`, in that
    /// order.
    ///
    /// Records a fault for a criterion that no signer could meet: a malformed identity, an unknown
    /// authority, an empty name, or any name in a certificate if the act has no authority to vouch.
    pub(super) fn read(written: [Option<Text<'_>>; 5], trust: &Trust) -> Self {
        let [user, authority, organization, unit, country] = written;
        let authorities: BTreeSet<&str> =
            trust.authorities.iter().map(|(name, _)| &**name).collect();
        if let Some(name) = authority.as_ref().filter(|name| !authorities.contains(&*name.value)) {
            let hint = nearest(&name.value, authorities.iter().copied(), "Define it in <Trust>.");
            name.fault(format!("There is no authority {}. {hint}", quoted(&name.value)));
        }
        let vouched_name = |text: Option<Text<'_>>| {
            let text = text?;
            if authorities.is_empty() {
                text.fault("This counts only where an authority vouches. Add one to <Trust>.");
            } else if text.value.is_empty() {
                text.fault("This is empty. Give it a value, or remove it.");
            }
            Some(text.value)
        };
        let user = user.map(|user| {
            identity(&user.value).unwrap_or_else(|| {
                user.fault(format!("{} is no identity: {IDENTITY_FORMAT}.", quoted(&user.value)));
                user.value
            })
        });
        Self {
            user,
            authority: authority.map(|name| name.value),
            organization: vouched_name(organization),
            unit: vouched_name(unit),
            country: vouched_name(country),
        }
    }
}
