//! Describes the signer whom a rehearsed or replayed request is supposed to come from.
//!
//! Takes a description from `--as` or a scenario's `person` line, or an entry of the journal.
//! Returns a [`Person`], which stands in for what a gateway learns from a signature and a
//! connection. No private key is needed, so an official can try a request as anybody.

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

/// The main ways to describe a person, for the message that rejects a description.
const FORMS: &str = "an identity, a certificate's file, role:NAME, stranger or unsigned";

/// The supposed sender of a request.
#[derive(Clone)]
pub struct Person {
    /// The person's identity, the names that an authority vouches for, and any supposed roles.
    pub persona: Persona,
    /// The hash of the public key, if the person has a certificate.
    pub key: Option<String>,
    /// The address that the request is supposed to come from.
    pub address: IpAddr,
    /// The refusal that the person's requests get, if the act rejects their certificate.
    pub objection: Option<Refusal>,
}

impl Person {
    /// The address of a person whose description gives none.
    pub const ADDRESS: IpAddr = IpAddr::V4(Ipv4Addr::LOCALHOST);

    /// Reads a description, whose parts are separated by `;`. `docs/toolkit.md` lists the forms.
    ///
    /// If the description gives no identity, one is made from `name`. A certificate's path is
    /// relative to `folder`. Fails if a part is not understood, or names a role or an authority
    /// that the act lacks. A certificate that the act rejects is no failure, and sets `objection`.
    pub fn read(
        name: &str,
        description: &str,
        folder: &Path,
        draft: &Draft,
    ) -> anyhow::Result<Self> {
        let act = &draft.act;
        let mut person = Self::of(Persona::invented(name, Vec::new()));
        // A person with no more than an address stands for a new self-signed certificate.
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

    /// Returns the signer of a journal entry, with their certificate checked as of `time`.
    ///
    /// Returns `None` if the entry's signature does not verify.
    pub fn of_entry(entry: &Content, time: Timestamp, draft: &Draft) -> Option<Self> {
        let verified = secss_signing::verify(&entry.signature, entry.sql.as_bytes()).ok()?;
        let mut person = Self::of(Persona::default());
        // The journal records no addresses, so each signer is given one that no other has. A shared
        // address would make all signers use up one quota by address together.
        let hash = <sha2::Sha256 as sha2::Digest>::digest(&entry.identity);
        person.address = <[u8; 16]>::try_from(hash.get(..16)?).ok()?.into();
        person.certify((verified.certificate(), verified.carried()), time, draft);
        Some(person)
    }

    fn of(persona: Persona) -> Self {
        Self { persona, key: None, address: Self::ADDRESS, objection: None }
    }

    /// Gives the person the first certificate in a file. The file's other certificates form its
    /// chain.
    fn certify_from(&mut self, path: &Path, draft: &Draft) -> anyhow::Result<()> {
        let certificates =
            Certificate::all_in(&file::read(path, "a certificate")?).unwrap_or_default();
        let certificate = certificates
            .first()
            .with_context(|| format!("{} holds no certificate in PEM or DER", path.display()))?;
        self.certify((certificate, &certificates), Timestamp::now(), draft);
        Ok(())
    }

    /// Takes the identity and key from the signer's certificate, and checks its chain as of `time`.
    ///
    /// Records either the names that an authority vouches for, or the act's objection.
    fn certify(
        &mut self,
        signer @ (certificate, _): (&Certificate, &[Certificate]),
        time: Timestamp,
        draft: &Draft,
    ) {
        self.persona.identity = Some(certificate.identity());
        self.key = Some(fingerprint(certificate.key_info()));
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

/// Returns a record that the act's authority called `name` vouches for a signer, as yet with no
/// names in it. Fails if the act has no such authority.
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
