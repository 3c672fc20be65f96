//! Reads `<Trust>`.

use secss_shared::encoding::{from_base64, identity};
use secss_shared::pki::certificate::{Certificate, Usage};

use super::xml::{Element, TRUTH, Text};
use crate::act::Trust;
use crate::suggest::quoted;

pub(super) fn read(section: Element<'_>) -> Trust {
    let [any, unsigned] = section.attributes(["anyCertificate", "unsignedReads"]);
    let truth = |text: &Option<Text<'_>>| text.as_ref()?.keyword(&TRUTH);
    let mut trust = Trust {
        any_certificate: truth(&any).unwrap_or(true),
        unsigned_reads: truth(&unsigned).unwrap_or(false),
        ..Trust::default()
    };
    let children = section.children(&["Authority", "Revoked"]);
    for child in &children {
        match child.name {
            "Authority" => authority(*child, &mut trust.authorities),
            _ => trust.revoked.extend(revoked(*child)),
        }
    }
    if let Some(any) = any.filter(|_| !trust.any_certificate)
        && children.iter().all(|child| child.name != "Authority")
    {
        any.fault("No certificate could sign, since there is no <Authority>. Add one.");
    }
    trust
}

fn authority(element: Element<'_>, known: &mut Vec<(String, Certificate)>) {
    let [name] = element.attributes(["name"]);
    let text = element.content();
    let name = element.required(name, "name").map(|name| name.value).unwrap_or_default();
    let file = from_base64(&text.value).unwrap_or_else(|| text.value.clone().into_bytes());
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
        match known.iter().find(|(_, other)| other.key_info() == certificate.key_info()) {
            Some((other, _)) if *other != name => element
                .fault(format!("The authority {} has the same key. Keep one.", quoted(other))),
            _ => known.push((name.clone(), certificate)),
        }
    }
}

fn revoked(element: Element<'_>) -> Option<String> {
    let [user] = element.attributes(["user"]);
    element.children(&[]);
    let user = element.required(user, "user")?;
    let found = identity(&user.value);
    if found.is_none() {
        user.fault(format!("{} is no identity: {IDENTITY}.", quoted(&user.value)));
    }
    found
}

pub(super) const IDENTITY: &str = "the Base64 of a certificate's SHA-256, 44 characters";
