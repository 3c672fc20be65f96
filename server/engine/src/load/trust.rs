//! Reads `<Trust>`: the act's authorities, its revoked certificates, and who else may sign or read.
//!
//! Takes the section's element, and returns a [`Trust`] with the authorities' certificates parsed.

use secss_shared::encoding::{from_base64, identity};
use secss_shared::pki::certificate::{Certificate, Usage};

use super::xml::{BOOLEANS, Element, Text};
use crate::act::Trust;
use crate::suggest::quoted;

/// Reads the `<Trust>` section. Records a fault if it accepts only the authorities' certificates
/// and names no authority.
pub(super) fn read(section: Element<'_>) -> Trust {
    let [any, unsigned] = section.attributes(["anyCertificate", "unsignedReads"]);
    let boolean = |text: &Option<Text<'_>>| text.as_ref()?.keyword(&BOOLEANS);
    let mut trust = Trust {
        any_certificate: boolean(&any).unwrap_or(true),
        unsigned_reads: boolean(&unsigned).unwrap_or(false),
        ..Trust::default()
    };
    let children = section.children(&["Authority", "Revoked"]);
    for child in &children {
        match child.name {
            "Authority" => authority(*child, &mut trust.authorities),
            _ => trust.revoked.extend(revoked(*child)),
        }
    }
    if let Some(any) = any
        && !trust.any_certificate
        && children.iter().all(|child| child.name != "Authority")
    {
        any.fault("No certificate could sign, since there is no <Authority>. Add one.");
    }
    trust
}

/// Adds each certificate of an `<Authority>` to `known`, under the authority's name.
///
/// Records a fault for a private key, a missing or damaged certificate, a certificate that may not
/// issue others, and a key that another authority has.
fn authority(element: Element<'_>, known: &mut Vec<(String, Certificate)>) {
    let [name] = element.attributes(["name"]);
    let text = element.content();
    let name = element.required(name, "name").map(|name| name.value).unwrap_or_default();
    // The text is either bare Base64 or PEM.
    let file = from_base64(&text.value).unwrap_or_else(|| text.value.clone().into_bytes());
    // Text that does not parse gives no certificates. That is reported below, where every PEM block
    // must have given one.
    let certificates = Certificate::all_in(&file).unwrap_or_default();
    if text.value.contains("PRIVATE KEY") {
        element.fault("This holds a private key, and an act is public. Keep only the certificate.");
    } else if certificates.len() < text.value.matches("BEGIN").count().max(1) {
        element
            .fault("An authority holds its certificate in PEM, and this is none, or is damaged.");
    }
    for certificate in certificates {
        if !certificate.may_sign(Usage::Certificates) {
            element.fault("This certificate's key usage does not let it issue certificates.");
        }
        // With one key under two names, `@sx_authority` would be ambiguous, and rules depend on it.
        match known.iter().find(|(_, other)| other.key_info() == certificate.key_info()) {
            Some((other, _)) if *other != name => element
                .fault(format!("The authority {} has the same key. Keep one.", quoted(other))),
            _ => known.push((name.clone(), certificate)),
        }
    }
}

/// Returns the identity that a `<Revoked>` names, or records a fault.
fn revoked(element: Element<'_>) -> Option<String> {
    let [user] = element.attributes(["user"]);
    element.children(&[]);
    let user = element.required(user, "user")?;
    let found = identity(&user.value);
    if found.is_none() {
        user.fault(format!("{} is no identity: {IDENTITY_FORMAT}.", quoted(&user.value)));
    }
    found
}

/// Says what an identity looks like, for the message about a malformed one.
pub(super) const IDENTITY_FORMAT: &str = "the Base64 of a certificate's SHA-256, 44 characters";
