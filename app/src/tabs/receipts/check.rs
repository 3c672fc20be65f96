//! Checks a receipt's two signatures, and the proof that the registry's journal includes it.
//!
//! Takes a [`StoredReceipt`], and returns a [`Checked`] that can be shown or saved as a file.

use std::sync::Arc;

use secss_shared::Reply;
use secss_shared::encoding::from_base64;
use secss_shared::exchange::receipt::{self, PROOF_ATTEMPTS, PROOF_PAUSE};
use secss_shared::pki::certificate::Certificate;
use secss_shared::protocol::evidence::Evidence;
use secss_shared::protocol::proof::Inclusion;

use crate::browser::wait;
use crate::error::Result;
use crate::receipt_store::StoredReceipt;
use crate::registry::{self, Registry};

/// A receipt whose signatures hold, and whose reply answers its request.
#[derive(Clone)]
pub(super) struct Checked {
    /// The request and its signed reply, and the proof of inclusion once that has been checked.
    pub evidence: Evidence,
    /// The reply, parsed from the evidence.
    pub reply: Arc<Reply>,
    /// The certificate that signed the reply.
    pub registry: Certificate,
}

impl Checked {
    /// Verifies the signatures on a stored request and its reply, and that the two belong together.
    ///
    /// It does not check that the reply's certificate is a pinned one.
    pub async fn of(stored: &StoredReceipt) -> Result<Self> {
        let evidence = stored.evidence().await?;
        let sql = &evidence.request.sql;
        let body = evidence.reply.as_bytes();
        let request_signature =
            verify_base64(evidence.request.pkcs7.as_deref().unwrap_or_default(), sql).await?;
        let registry = verify_base64(&evidence.signature, &evidence.reply).await?.certificate;
        let reply = serde_json::from_slice::<Reply>(body)
            .ok()
            .filter(|reply| reply.answers(sql, Some(&request_signature)));
        let reply = Arc::new(reply.ok_or("The reply that is kept here answers another request.")?);
        Ok(Self { evidence, reply, registry })
    }

    /// Checks the proof that the journal includes the request, and adds it to the evidence.
    ///
    /// The proof is fetched only if none is stored, and is stored once it holds.
    pub async fn prove(&mut self, stored: &StoredReceipt, registry: Registry) -> Result<()> {
        let stored_json = stored.proof().await?;
        let (proof, json) = match serde_json::from_slice::<Inclusion>(stored_json.as_bytes()) {
            Ok(proof) => (proof, stored_json.clone()),
            Err(_) => self.fetch_proof().await?,
        };
        let checkpoint_signature =
            verify_base64(&proof.checkpoint.signature, &proof.checkpoint.text()).await;
        // Anybody can build a tree around an entry and sign its root, so the checkpoint must come
        // from the registry. Its key may have changed since the reply, so a pinned certificate
        // counts too.
        let is_registry =
            |signer: &Certificate| *signer == self.registry || registry.is_trusted(signer);
        if !checkpoint_signature.is_ok_and(|cms| is_registry(&cms.certificate))
            || receipt::add_proof(&mut self.evidence, &self.reply, proof).is_err()
        {
            return Err(
                "The registry's proof that its journal includes this request does not hold.".into(),
            );
        }
        if stored_json.is_empty() { stored.store_proof(&json).await } else { Ok(()) }
    }

    /// Asks for the proof until the registry has sealed the entry, or the attempts run out. Returns
    /// the proof, and its JSON to store.
    async fn fetch_proof(&self) -> Result<(Inclusion, String)> {
        const NO_PROOF: &str =
            "The registry gives no proof that its journal includes this request.";
        let path = receipt::proof_path(&self.reply).ok_or(NO_PROOF)?;
        for _ in 0..PROOF_ATTEMPTS {
            let body = registry::get(&path).await.map_err(|_| NO_PROOF)?;
            if let Ok(proof) = serde_json::from_slice(&body) {
                return Ok((proof, String::from_utf8_lossy(&body).into_owned()));
            }
            wait(PROOF_PAUSE).await;
        }
        Err("The registry has not sealed this request yet. Look again later.".into())
    }

    /// Returns the receipt's file. The file holds the act too, if the registry can be reached.
    pub async fn file(mut self) -> Result<Vec<u8>> {
        let [act_path, signature_path] = receipt::act_paths(&self.reply);
        if let Ok(act) = registry::get(&act_path).await
            && let Ok(signature) = registry::get(&signature_path).await
        {
            // A wrong act is left out. The request and the reply are evidence without it.
            let _ = receipt::add_act(&mut self.evidence, &self.reply, &act, &signature);
        }
        Ok(serde_json::to_vec(&self.evidence)?)
    }
}

/// Verifies a CMS signature in Base64 over `content`. Malformed Base64 fails like a bad signature.
async fn verify_base64(
    signature: &str,
    content: &str,
) -> Result<secss_shared::pki::signed_data::CmsSignature> {
    registry::verify_signature(&from_base64(signature).unwrap_or_default(), content.as_bytes())
        .await
}
