//! Assembles a receipt: a request and its reply, then the act, then the journal's proof.
//!
//! The client fetches the act and the proof from the paths given here. Each is added only if it
//! belongs to the reply.

use std::time::Duration;

use crate::encoding::{fingerprint, for_address, to_base64};
use crate::protocol::evidence::{Evidence, FORMAT};
use crate::protocol::proof::Inclusion;
use crate::protocol::{Reply, Request};

/// How often a client asks for a proof. A registry seals new entries about once a second.
pub const PROOF_ATTEMPTS: u32 = 40;
/// How long a client waits between those attempts.
pub const PROOF_PAUSE: Duration = Duration::from_millis(250);

/// Why something that the registry gave does not belong in a receipt.
#[derive(Debug, thiserror::Error)]
pub enum Mismatch {
    /// The act's hash is not the one in the reply.
    #[error("the registry gave another act")]
    Act,
    /// The proof does not lead from the reply to its checkpoint.
    #[error("the registry's proof does not hold")]
    Proof,
}

/// Returns the receipt for a request, from its reply's body and the signature over that.
pub fn new(request: Request, body: String, signature: String) -> Evidence {
    Evidence {
        format: FORMAT,
        request,
        reply: body,
        signature,
        act: None,
        act_signature: None,
        inclusion: None,
    }
}

/// Returns the paths of the act under which `reply` was given, and of the official's signature.
pub fn act_paths(reply: &Reply) -> [String; 2] {
    let act = format!("acts/{}", for_address(&reply.receipt.act));
    let signature = format!("{act}.p7s");
    [act, signature]
}

/// Returns the path of the proof that the journal includes `reply`, unless the request has no entry.
pub fn proof_path(reply: &Reply) -> Option<String> {
    let key = reply.receipt.commitment.as_ref().and(reply.receipt.request.as_ref())?;
    Some(format!("journal/inclusion?request={}", for_address(key)))
}

/// Adds the act and the official's signature, if that act is the one that `reply` names.
pub fn add_act(
    receipt: &mut Evidence,
    reply: &Reply,
    act: &[u8],
    signature: &[u8],
) -> Result<(), Mismatch> {
    if fingerprint(act) != reply.receipt.act {
        return Err(Mismatch::Act);
    }
    receipt.act = Some(to_base64(act));
    receipt.act_signature = Some(to_base64(signature));
    Ok(())
}

/// Adds the proof, if it covers `reply`. The caller must have verified its checkpoint's signature.
pub fn add_proof(receipt: &mut Evidence, reply: &Reply, proof: Inclusion) -> Result<(), Mismatch> {
    if !proof.covers(reply, receipt.reply.as_bytes()) {
        return Err(Mismatch::Proof);
    }
    receipt.inclusion = Some(proof);
    Ok(())
}
