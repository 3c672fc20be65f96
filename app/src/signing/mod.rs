//! What you see is what you sign: SQL reaches a key only through the dialog here.

mod dialog;
mod legible;

use futures_channel::oneshot;
use leptos::prelude::*;
use secss_shared::directives::{self, Directives};
use secss_shared::{Refusal, Reply, Request};

pub use dialog::SigningDialog;

use crate::identity::random;
use crate::registry;

/// How a proposal ended.
#[derive(Clone, Debug)]
pub enum Ending {
    Cancelled,
    Done(Reply),
    Refused(Refusal),
    /// No reply came, for this reason.
    Unanswered(String),
}

/// The exact text to be signed, and a sentence on what it does.
#[derive(Clone, PartialEq)]
struct Proposal {
    text: String,
    meaning: String,
}

/// Where proposals wait for the visitor's decision, one at a time.
#[derive(Clone, Copy)]
pub struct Desk {
    proposal: RwSignal<Option<Proposal>>,
    /// Takes the signature in Base64. Dropping it cancels.
    decision: StoredValue<Option<oneshot::Sender<String>>>,
}

impl Desk {
    pub fn new() -> Self {
        Self { proposal: RwSignal::new(None), decision: StoredValue::new(None) }
    }

    /// Shows `sql` for signing, and sends it if the visitor signs.
    pub async fn propose(self, sql: &str, meaning: String) -> Ending {
        let text = match with_directives(sql).await {
            Ok(text) => text,
            Err(ending) => return ending,
        };
        let (decision, decided) = oneshot::channel();
        self.decision.set_value(Some(decision));
        self.proposal.set(Some(Proposal { text: text.clone(), meaning }));
        match decided.await {
            Ok(signature) => {
                send(Request { sql: text, pkcs7: Some(signature), comment: None }).await
            }
            Err(oneshot::Canceled) => Ending::Cancelled,
        }
    }

    fn decide(self, signature: Option<String>) {
        self.proposal.set(None);
        if let (Some(decision), Some(signature)) =
            (self.decision.try_update_value(Option::take).flatten(), signature)
        {
            let _ = decision.send(signature);
        }
    }
}

/// Sends a request as it is.
pub async fn send(request: Request) -> Ending {
    match registry::send(&request).await {
        Ok(Reply { error: Some(refusal), .. }) => Ending::Refused(refusal),
        Ok(reply) => Ending::Done(reply),
        Err(reason) => Ending::Unanswered(reason),
    }
}

/// Puts the registry's name and a nonce in the first line, beside any directives that were typed.
async fn with_directives(sql: &str) -> Result<String, Ending> {
    let mut line = Directives::read(sql).map_err(Ending::Refused)?;
    let nonce = random::<8>().map_err(|error| Ending::Unanswered(error.to_string()))?;
    line.nonce.get_or_insert(format!("{:016x}", u64::from_be_bytes(nonce)));
    if line.registry.is_none() {
        line.registry = registry::name().await.map_err(Ending::Unanswered)?;
    }
    Ok(format!("{line}{}{}", "\n".repeat(added_lines(sql)), directives::split(sql).1))
}

/// How many lines the signed text has before the first of `sql`.
pub fn added_lines(sql: &str) -> usize {
    usize::from(directives::split(sql).1.len() == sql.len())
}
