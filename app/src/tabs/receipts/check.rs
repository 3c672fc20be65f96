//! Checks a receipt: its two signatures, and that the registry's journal includes it.

use std::sync::Arc;

use secss_shared::Reply;
use secss_shared::encoding::{fingerprint, for_address, from_base64, to_base64};
use secss_shared::pki::certificate::Certificate;
use secss_shared::protocol::evidence::Evidence;
use secss_shared::protocol::proof::Inclusion;

use crate::browser::sleep;
use crate::error::Result;
use crate::receipt_store::StoredReceipt;
use crate::registry::{self, Registry};

/// A registry seals new entries about once a second.
const PROOF_ATTEMPTS: u32 = 12;
const PAUSE: i32 = 400;

/// A receipt whose signatures hold, and whose reply answers its request.
#[derive(Clone)]
pub(super) struct Checked {
    pub evidence: Evidence,
    pub reply: Arc<Reply>,
    /// The certificate that signed the reply.
    pub registry: Certificate,
}

impl Checked {
    pub async fn of(receipt: &StoredReceipt) -> Result<Self> {
        let evidence = receipt.evidence().await?;
        let sql = &evidence.request.sql;
        let body = evidence.reply.as_bytes();
        let own = signer(evidence.request.pkcs7.as_deref().unwrap_or_default(), sql).await?;
        let registry = signer(&evidence.signature, &evidence.reply).await?.certificate;
        let reply =
            serde_json::from_slice::<Reply>(body).ok().filter(|it| it.answers(sql, Some(&own)));
        let reply = Arc::new(reply.ok_or("The reply that is kept here answers another request.")?);
        Ok(Self { evidence, reply, registry })
    }

    /// Adds the proof of inclusion once it holds. It is asked for only once, and then kept.
    pub async fn prove(&mut self, receipt: &StoredReceipt, registry: Registry) -> Result<()> {
        let known = receipt.proof().await?;
        let mut attempts = 0..PROOF_ATTEMPTS;
        let key = for_address(self.reply.receipt.request.as_deref().unwrap_or_default());
        let mut text = known.clone().into_bytes();
        let proof = loop {
            match (serde_json::from_slice::<Inclusion>(&text), attempts.next()) {
                (Ok(proof), _) => break proof,
                (_, None) => {
                    return Err(
                        "The registry has not sealed this request yet. Look again later.".into()
                    );
                }
                (_, Some(attempt)) => sleep(if attempt == 0 { 0 } else { PAUSE }).await,
            }
            let asked = registry::get(&format!("journal/inclusion?request={key}")).await;
            text = asked.map_err(
                |_| "The registry gives no proof that its journal includes this request.",
            )?;
        };
        let sealer = signer(&proof.checkpoint.signature, &proof.checkpoint.text()).await;
        let is_registry = |it: &Certificate| *it == self.registry || registry.is_trusted(it);
        if !sealer.is_ok_and(|it| is_registry(&it.certificate))
            || !proof.covers(&self.reply, self.evidence.reply.as_bytes())
        {
            return Err(
                "The registry's proof that its journal includes this request does not hold.".into(),
            );
        }
        self.evidence.inclusion = Some(proof);
        if known.is_empty() {
            receipt.keep_proof(&String::from_utf8_lossy(&text)).await
        } else {
            Ok(())
        }
    }

    /// The receipt's file. It has the act too, if the registry can be reached.
    pub async fn file(mut self) -> Vec<u8> {
        let hash = &self.reply.receipt.act;
        let evidence = &mut self.evidence;
        let path = format!("acts/{}", for_address(hash));
        if let Ok(act) = registry::get(&path).await
            && fingerprint(&act) == *hash
            && let Ok(signature) = registry::get(&format!("{path}.p7s")).await
        {
            evidence.act = Some(to_base64(&act));
            evidence.act_signature = Some(to_base64(&signature));
        }
        serde_json::to_vec(evidence).unwrap_or_default()
    }
}

async fn signer(
    signature: &str,
    content: &str,
) -> Result<secss_shared::pki::signed_data::CmsSignature> {
    registry::signer(&from_base64(signature).unwrap_or_default(), content.as_bytes()).await
}
