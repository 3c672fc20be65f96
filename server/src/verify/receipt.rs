//! Works out what one receipt proves, without a network or a database.
//!
//! Takes the saved [`Evidence`] and the certificates to trust. Returns a report of who asked what,
//! what the registry answered, under which act, and whether the journal includes the request. A
//! part that does not verify is left out of the report, and gives a finding.

use std::time::Duration;

use jiff::Timestamp;
use secss_engine::{Act, Settings};
use secss_shared::encoding::{fingerprint, from_base64, pem_or_der};
use secss_shared::pki::signed_data::PEM_LABELS;
use secss_shared::protocol::evidence::Evidence;
use secss_shared::{Code, Reply};
use secss_signing::{Authorities, Party, Verified};
use serde::Serialize;

use super::{Finding, Kind, PinnedCertificates};

/// What a receipt proves. Each part is present only if its signature verifies.
#[derive(Default, Serialize)]
#[serde(rename_all = "PascalCase")]
pub struct ReceiptReport {
    /// Whether there are no findings.
    pub sound: bool,
    /// The request and its signer.
    pub request: Option<SignedRequest>,
    /// The holder of the certificate that signed the reply.
    pub registry: Option<Party>,
    /// The registry's reply. It is left out if it answers another request.
    pub reply: Option<Reply>,
    /// The act under which the request was decided, if the receipt holds it.
    pub act: Option<ActSummary>,
    /// The request's place in the journal, if the receipt holds a proof of it.
    pub journal: Option<JournalPosition>,
    /// The parts of the receipt that do not verify.
    pub findings: Vec<Finding>,
    /// Remarks on what the receipt leaves unproved.
    pub notes: Vec<String>,
    /// The signers who were accepted only because no certificate was pinned for their role.
    pub taken_on_faith: Vec<Party>,
}

/// A request whose signature verifies.
#[derive(Serialize)]
#[serde(rename_all = "PascalCase")]
pub struct SignedRequest {
    /// The holder of the certificate that signed the request.
    pub signer: Party,
    /// The authority in the act that vouches for the signer's name.
    pub authority: Option<String>,
    /// The signing time, by the signer's own clock.
    pub signed_at: Option<String>,
    /// The SQL that was signed.
    #[serde(rename = "SQL")]
    pub sql: String,
}

/// The act that a reply names, with an official's signature that verifies.
#[derive(Serialize)]
#[serde(rename_all = "PascalCase")]
pub struct ActSummary {
    /// The hash of the act's file.
    pub hash: String,
    /// The name that the act gives its registry, if any.
    pub registry: Option<String>,
    /// The act's serial number, if it has one.
    pub serial: Option<u64>,
    /// The holder of the certificate that signed the act.
    pub official: Party,
}

/// The place in the journal that a proof of inclusion establishes.
#[derive(Serialize)]
#[serde(rename_all = "PascalCase")]
pub struct JournalPosition {
    /// The entry's index in the tree.
    pub entry: u64,
    /// The number of entries under the proof's checkpoint.
    pub size: u64,
    /// The time at which that checkpoint was signed.
    pub sealed_at: String,
}

/// Verifies each part of a receipt, and that the parts belong together.
///
/// A missing act or proof of inclusion is a note, and leaves the receipt sound.
pub fn verify_receipt(evidence: &Evidence, mut pinned: PinnedCertificates) -> ReceiptReport {
    let mut report = ReceiptReport::default();
    let signer = report.passed(check_request(evidence), "The request's signature is no good");
    let signed = pinned.registry.check_base64(&evidence.signature, evidence.reply.as_bytes());
    let reply = signed.map_err(|why| why.to_string()).and_then(|signed| {
        let reply = serde_json::from_str::<Reply>(&evidence.reply)
            .map_err(|_| "what it signs is no reply")?;
        Ok((Party::of("registry", signed.certificate()), reply))
    });
    let (registry, mut reply) = report.passed(reply, "The reply's signature is no good").unzip();
    // Two good signatures are not enough. Unless the reply names this very request, anybody could
    // pair a request with the registry's answer to another.
    if let (Some(signer), Some(answer)) = (&signer, &reply)
        && !(answer.receipt.request.is_some()
            && answer.answers(&evidence.request.sql, Some(signer.cms())))
    {
        reply = report.passed(
            Err("its Receipt names another, or none".into()),
            "The reply does not answer this request",
        );
    }

    // The act and the proof are tied to the request only through the reply, so without a good reply
    // they prove nothing.
    let mut settings = None;
    if let Some(reply) = &reply {
        let act = check_act(evidence, reply, &mut pinned).transpose();
        match report.passed(act, "The act is no good") {
            Some(None) => report.notes.push(format!(
                "The receipt does not hold the act, only its hash {}.",
                reply.receipt.act
            )),
            found => (report.act, settings) = found.flatten().unzip(),
        }
        let included = check_inclusion(evidence, reply, &mut pinned).transpose();
        match report.passed(included, "The proof of inclusion is no good") {
            Some(None) => report
                .notes
                .push("The receipt holds no proof that the journal includes this request.".into()),
            found => report.journal = found.flatten(),
        }
    }
    report.request = signer.map(|signer| SignedRequest {
        signer: Party::of("signer", signer.certificate()),
        authority: settings
            .zip(reply.as_ref())
            .and_then(|(settings, reply)| vouching_authority(&signer, &settings, reply)),
        signed_at: signer
            .signing_time()
            .and_then(|time| Some((Timestamp::UNIX_EPOCH.checked_add(time).ok()?).to_string())),
        sql: evidence.request.sql.clone(),
    });
    ReceiptReport {
        sound: report.findings.is_empty(),
        registry,
        reply,
        taken_on_faith: pinned.on_faith(),
        ..report
    }
}

impl ReceiptReport {
    /// Returns the value of a check that passed. For one that failed, adds a finding that starts
    /// with `what`, and returns `None`.
    fn passed<T>(&mut self, checked: Result<T, String>, what: &str) -> Option<T> {
        checked
            .map_err(|why| self.findings.push(Kind::Receipt.because(format!("{what}: {why}."))))
            .ok()
    }
}

/// Verifies the signer's signature over the request's SQL.
fn check_request(evidence: &Evidence) -> Result<Verified, String> {
    let text = evidence.request.pkcs7.as_deref().ok_or("there is none")?;
    let bytes = from_base64(text).or_else(|| pem_or_der(text.as_bytes(), PEM_LABELS).pop());
    secss_signing::verify(&bytes.unwrap_or_default(), evidence.request.sql.as_bytes())
        .map_err(|fault| fault.for_a_reader())
}

/// Verifies that the receipt's act is the one that the reply names, and that an official signed it.
/// Returns `None` if the receipt holds no act.
fn check_act(
    evidence: &Evidence,
    reply: &Reply,
    pinned: &mut PinnedCertificates,
) -> Option<Result<(ActSummary, Settings), String>> {
    let file = from_base64(evidence.act.as_ref()?).unwrap_or_default();
    // Without this comparison, any other act that the official has signed would pass.
    if fingerprint(&file) != reply.receipt.act {
        return Some(Err("it is not the one that the reply names".to_owned()));
    }
    let signature = evidence.act_signature.as_deref().unwrap_or_default();
    let signed = pinned.officials.check_base64(signature, &file).map_err(|why| why.to_string());
    Some(signed.map(|signed| {
        let settings = Act::settings_in(&file).unwrap_or_default();
        let official = Party::of("official", signed.certificate());
        let hash = reply.receipt.act.clone();
        let registry = settings.registry.clone();
        (ActSummary { hash, registry, serial: settings.serial, official }, settings)
    }))
}

/// Verifies that the proof leads from the reply to a checkpoint that the registry signed. Returns
/// `None` if the receipt holds no proof.
fn check_inclusion(
    evidence: &Evidence,
    reply: &Reply,
    pinned: &mut PinnedCertificates,
) -> Option<Result<JournalPosition, String>> {
    let proof = evidence.inclusion.as_ref()?;
    let checkpoint = &proof.checkpoint;
    Some(match pinned.registry.check_checkpoint(checkpoint) {
        Err(why) => Err(format!("its checkpoint's signature does not hold: {why}")),
        Ok(_) if !proof.covers(reply, evidence.reply.as_bytes()) => {
            Err("it does not lead from this reply to its checkpoint".to_owned())
        }
        Ok(_) => Ok(JournalPosition {
            entry: proof.index,
            size: checkpoint.size,
            sealed_at: checkpoint.time.clone(),
        }),
    })
}

/// Returns the name of the act's authority that vouched for the signer, if one did.
///
/// The chain is checked as of the reply's time, which the registry set. The signing time would let
/// a signer backdate a request into an expired certificate's validity.
fn vouching_authority(signer: &Verified, settings: &Settings, reply: &Reply) -> Option<String> {
    // The registry may have known of a revocation, which cannot be checked from the receipt alone.
    if reply.error.as_ref().is_some_and(|refusal| refusal.code == Code::CertificateRejected) {
        return None;
    }
    let replied_at: Duration = secss_signing::since_1970(reply.generation_date.parse().ok()?);
    let authorities = Authorities::new(&settings.trust.authorities).ok()?;
    Some(
        crate::trust::examine(
            (signer.certificate(), signer.carried()),
            &settings.trust,
            &authorities,
            replied_at,
        )
        .ok()??
        .authority,
    )
}
