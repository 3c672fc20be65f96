//! Whom a trial request comes from.

use std::net::{IpAddr, Ipv4Addr};
use std::path::Path;

use anyhow::{Context, bail};
use jiff::Timestamp;
use secss_engine::review::Persona;
use secss_shared::encoding::{fingerprint, read_fingerprint};
use secss_shared::pki::Vouched;
use secss_shared::pki::certificate::Certificate;
use secss_shared::{Code, Refusal};
use secss_signing::since_1970;

use super::draft::Draft;
use crate::journal::Content;
use crate::{file, trust};

const FORMS: &str = "an identity, a certificate's file, role:NAME, stranger or unsigned";

#[derive(Clone)]
pub struct Person {
    pub persona: Persona,
    /// The hash of the public key, where there is a certificate.
    pub key: Option<String>,
    pub address: IpAddr,
    /// Why the act rejects the certificate.
    pub objection: Option<Refusal>,
}

impl Person {
    pub const ADDRESS: IpAddr = IpAddr::V4(Ipv4Addr::LOCALHOST);

    /// Reads parts with `;` between. Somebody who is given no identity gets one from `name`.
    pub fn read(
        name: &str,
        description: &str,
        folder: &Path,
        draft: &Draft,
    ) -> anyhow::Result<Self> {
        let act = &draft.act;
        let mut person = Self::of(Persona::invented(name, Vec::new()));
        let mut is_stranger = true;
        for part in description.split(';').map(str::trim) {
            let (label, value) = part.split_once([':', '=']).unwrap_or((part, ""));
            let label = label.trim().to_lowercase();
            let value = value.trim();
            is_stranger &= matches!(&*label, "" | "anon" | "stranger" | "address");
            match &*label {
                "" | "anon" | "stranger" if value.is_empty() => {}
                "unsigned" => person.persona.identity = None,
                "address" => {
                    person.address =
                        value.parse().with_context(|| format!("{value:?} is no IP address"))?
                }
                "role" => {
                    for name in value.split(',').map(str::trim) {
                        let role = act
                            .role_called(name)
                            .with_context(|| format!("the act has no role {name:?}"))?;
                        person.persona.roles.push(role.0.clone());
                    }
                }
                "authority" => person.persona.vouched = Some(vouched_by(value, draft)?),
                "cn" | "o" | "ou" | "c" => {
                    let vouched = person.persona.vouched.as_mut();
                    let vouched =
                        vouched.with_context(|| format!("put authority=NAME before {part}"))?;
                    match &*label {
                        "cn" => vouched.name = Some(value.to_owned()),
                        "o" => vouched.organization = Some(value.to_owned()),
                        "c" => vouched.country = Some(value.to_owned()),
                        _ => vouched.units.push(value.to_owned()),
                    }
                }
                _ if let Some(identity) = read_fingerprint(part) => {
                    person.persona.identity = Some(identity)
                }
                _ if folder.join(part).is_file() => {
                    person.certify_from(&folder.join(part), draft)?
                }
                _ if let Some((role, _)) = act.role_called(part) => {
                    person.persona.roles.push(role.clone())
                }
                _ => bail!("{part:?} is nobody; give {FORMS}"),
            }
        }
        let trust = &act.settings.trust;
        let objection = match &person.persona.identity {
            Some(identity) if trust.revoked.contains(identity) => {
                Some("The act has revoked this certificate.")
            }
            _ if is_stranger && !trust.any_certificate => {
                Some("The act takes only its authorities' certificates.")
            }
            _ => None,
        };
        person.objection =
            person.objection.or(objection.map(|why| Code::CertificateRejected.because(why)));
        Ok(person)
    }

    /// The signer of a journal's entry, unless its signature no longer holds.
    pub fn of_entry(entry: &Content, time: Timestamp, draft: &Draft) -> Option<Self> {
        let verified = secss_signing::verify(&entry.signature, entry.sql.as_bytes()).ok()?;
        let mut person = Self::of(Persona::default());
        // The journal has no addresses, so each signer is given one that no other has.
        let hash = <sha2::Sha256 as sha2::Digest>::digest(&entry.identity);
        person.address = <[u8; 16]>::try_from(hash.get(..16)?).ok()?.into();
        person.certify((verified.certificate(), verified.carried()), time, draft);
        Some(person)
    }

    fn of(persona: Persona) -> Self {
        Self { persona, key: None, address: Self::ADDRESS, objection: None }
    }

    fn certify_from(&mut self, path: &Path, draft: &Draft) -> anyhow::Result<()> {
        let all = Certificate::all_in(&file::read(path, "a certificate")?).unwrap_or_default();
        let own = all
            .first()
            .with_context(|| format!("{} holds no certificate in PEM or DER", path.display()))?;
        self.certify((own, &all), Timestamp::now(), draft);
        Ok(())
    }

    fn certify(
        &mut self,
        signer @ (own, _): (&Certificate, &[Certificate]),
        time: Timestamp,
        draft: &Draft,
    ) {
        self.persona.identity = Some(own.identity());
        self.key = Some(fingerprint(own.key_info()));
        match trust::examine(
            signer,
            &draft.act.settings.trust,
            &draft.authorities,
            since_1970(time),
        ) {
            Ok(vouched) => self.persona.vouched = vouched,
            Err(refusal) => self.objection = Some(refusal),
        }
    }
}

fn vouched_by(name: &str, draft: &Draft) -> anyhow::Result<Vouched> {
    let found = draft.act.settings.trust.authorities.iter().find(|(known, _)| known == name);
    let (authority, anchor) =
        found.cloned().with_context(|| format!("the act has no authority {name:?}"))?;
    Ok(Vouched {
        authority,
        anchor,
        name: None,
        organization: None,
        units: Vec::new(),
        country: None,
    })
}
