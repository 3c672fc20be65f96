//! Fetches the act and the journal's proof, which make a receipt verifiable without the registry.

use secss_shared::Reply;
use secss_shared::exchange::receipt::{self, PROOF_ATTEMPTS, PROOF_PAUSE};
use secss_shared::protocol::evidence::Evidence;
use secss_shared::protocol::proof::Inclusion;

use crate::Client;
use crate::error::Error;

impl Client {
    /// Adds the act to a receipt for `reply`, and then the journal's proof once the entry is sealed.
    ///
    /// After an error the receipt keeps what was added until then, and is still worth saving.
    pub fn complete_receipt(&self, evidence: &mut Evidence, reply: &Reply) -> Result<(), Error> {
        let [act_path, signature_path] = receipt::act_paths(reply);
        let act = self.transport.get(&act_path)?;
        receipt::add_act(evidence, reply, &act, &self.transport.get(&signature_path)?)?;

        let proof = self.fetch_proof(&receipt::proof_path(reply).ok_or(Error::NoEntry)?)?;
        self.pinned().check_checkpoint(&proof.checkpoint).map_err(Error::ForgedCheckpoint)?;
        Ok(receipt::add_proof(evidence, reply, proof)?)
    }

    /// Until the entry is sealed, the registry answers with a line of text in place of a proof.
    fn fetch_proof(&self, path: &str) -> Result<Inclusion, Error> {
        for _ in 0..PROOF_ATTEMPTS {
            if let Ok(proof) = serde_json::from_slice(&self.transport.get(path)?) {
                return Ok(proof);
            }
            std::thread::sleep(PROOF_PAUSE);
        }
        Err(Error::NotSealed)
    }
}
