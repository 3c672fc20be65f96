//! What one receipt proves, found without a network or a database.

use std::time::Duration;

use jiff::Timestamp;
use secss_engine::{Act, Settings};
use secss_shared::encoding::{fingerprint, from_base64, pem_or_der};
use secss_shared::pki::signed_data::PEM_LABELS;
use secss_shared::protocol::evidence::Evidence;
use secss_shared::{Code, Reply};
use secss_signing::{Authorities, Party, Verified};
use serde::Serialize;

use super::{Finding, Kind, Witnesses};

/// Each part is present only if its signature holds.
#[derive(Default, Serialize)]
#[serde(rename_all = "PascalCase")]
pub struct Testimony {
    pub sound: bool,
    pub request: Option<Asked>,
    pub registry: Option<Party>,
    pub reply: Option<Reply>,
    pub act: Option<Enacted>,
    pub journal: Option<Included>,
    pub findings: Vec<Finding>,
    /// What the receipt leaves unproved.
    pub notes: Vec<String>,
    pub taken_on_faith: Vec<Party>,
}

#[derive(Serialize)]
#[serde(rename_all = "PascalCase")]
pub struct Asked {
    pub signer: Party,
    /// The authority in the act that vouches for the signer's name.
    pub authority: Option<String>,
    /// By the signer's own clock.
    pub signed_at: Option<String>,
    #[serde(rename = "SQL")]
    pub sql: String,
}

#[derive(Serialize)]
#[serde(rename_all = "PascalCase")]
pub struct Enacted {
    pub hash: String,
    pub registry: Option<String>,
    pub serial: Option<u64>,
    pub official: Party,
}

#[derive(Serialize)]
#[serde(rename_all = "PascalCase")]
pub struct Included {
    pub entry: u64,
    pub size: u64,
    pub sealed_at: String,
}

pub fn examine_receipt(evidence: &Evidence, mut witnesses: Witnesses) -> Testimony {
    let mut it = Testimony::default();
    let signer = it.hold(request(evidence), "The request's signature is no good");
    let signed = witnesses.registry.check_base64(&evidence.signature, evidence.reply.as_bytes());
    let reply = signed.map_err(|why| why.to_string()).and_then(|signed| {
        let reply = serde_json::from_str::<Reply>(&evidence.reply)
            .map_err(|_| "what it signs is no reply")?;
        Ok((Party::of("registry", signed.certificate()), reply))
    });
    let (registry, mut reply) = it.hold(reply, "The reply's signature is no good").unzip();
    if let (Some(signer), Some(answer)) = (&signer, &reply)
        && !(answer.receipt.request.is_some()
            && answer.answers(&evidence.request.sql, Some(signer.cms())))
    {
        reply = it.hold(
            Err("its Receipt names another, or none".into()),
            "The reply does not answer this request",
        );
    }

    let mut settings = None;
    if let Some(reply) = &reply {
        let act = enacted(evidence, reply, &mut witnesses).transpose();
        match it.hold(act, "The act is no good") {
            Some(None) => it.notes.push(format!(
                "The receipt does not hold the act, only its hash {}.",
                reply.receipt.act
            )),
            found => (it.act, settings) = found.flatten().unzip(),
        }
        let included = included(evidence, reply, &mut witnesses).transpose();
        match it.hold(included, "The proof of inclusion is no good") {
            Some(None) => it
                .notes
                .push("The receipt holds no proof that the journal includes this request.".into()),
            found => it.journal = found.flatten(),
        }
    }
    it.request = signer.map(|signer| Asked {
        signer: Party::of("signer", signer.certificate()),
        authority: settings
            .zip(reply.as_ref())
            .and_then(|(settings, reply)| authority(&signer, &settings, reply)),
        signed_at: signer
            .signing_time()
            .and_then(|time| Some((Timestamp::UNIX_EPOCH.checked_add(time).ok()?).to_string())),
        sql: evidence.request.sql.clone(),
    });
    Testimony {
        sound: it.findings.is_empty(),
        registry,
        reply,
        taken_on_faith: witnesses.on_faith(),
        ..it
    }
}

impl Testimony {
    fn hold<T>(&mut self, checked: Result<T, String>, what: &str) -> Option<T> {
        checked
            .map_err(|why| self.findings.push(Kind::Receipt.because(format!("{what}: {why}."))))
            .ok()
    }
}

fn request(evidence: &Evidence) -> Result<Verified, String> {
    let text = evidence.request.pkcs7.as_deref().ok_or("there is none")?;
    let bytes = from_base64(text).or_else(|| pem_or_der(text.as_bytes(), PEM_LABELS).pop());
    secss_signing::verify(&bytes.unwrap_or_default(), evidence.request.sql.as_bytes())
        .map_err(|it| it.for_a_reader())
}

fn enacted(
    evidence: &Evidence,
    reply: &Reply,
    witnesses: &mut Witnesses,
) -> Option<Result<(Enacted, Settings), String>> {
    let file = from_base64(evidence.act.as_ref()?).unwrap_or_default();
    if fingerprint(&file) != reply.receipt.act {
        return Some(Err("it is not the one that the reply names".to_owned()));
    }
    let signature = evidence.act_signature.as_deref().unwrap_or_default();
    let signed = witnesses.officials.check_base64(signature, &file).map_err(|why| why.to_string());
    Some(signed.map(|signed| {
        let settings = Act::settings_in(&file).unwrap_or_default();
        let official = Party::of("official", signed.certificate());
        let hash = reply.receipt.act.clone();
        let registry = settings.registry.clone();
        (Enacted { hash, registry, serial: settings.serial, official }, settings)
    }))
}

fn included(
    evidence: &Evidence,
    reply: &Reply,
    witnesses: &mut Witnesses,
) -> Option<Result<Included, String>> {
    let proof = evidence.inclusion.as_ref()?;
    let checkpoint = &proof.checkpoint;
    Some(match witnesses.registry.check_checkpoint(checkpoint) {
        Err(why) => Err(format!("its checkpoint's signature does not hold: {why}")),
        Ok(_) if !proof.covers(reply, evidence.reply.as_bytes()) => {
            Err("it does not lead from this reply to its checkpoint".to_owned())
        }
        Ok(_) => Ok(Included {
            entry: proof.index,
            size: checkpoint.size,
            sealed_at: checkpoint.time.clone(),
        }),
    })
}

/// As of the reply's time, which is the registry's word and not the signer's.
fn authority(signer: &Verified, settings: &Settings, reply: &Reply) -> Option<String> {
    if reply.error.as_ref().is_some_and(|refusal| refusal.code == Code::CertificateRejected) {
        return None;
    }
    let then: Duration = secss_signing::since_1970(reply.generation_date.parse().ok()?);
    let authorities = Authorities::new(&settings.trust.authorities).ok()?;
    Some(
        crate::trust::examine(
            (signer.certificate(), signer.carried()),
            &settings.trust,
            &authorities,
            then,
        )
        .ok()??
        .authority,
    )
}
