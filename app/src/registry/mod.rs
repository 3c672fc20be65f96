//! The registry that served the page: its act, and exchanges whose replies are checked.

mod http;
mod pin;

use std::sync::Arc;

use leptos::prelude::*;
use leptos::task::spawn_local;
use secss_shared::Request;
use secss_shared::encoding::from_base64;
use secss_shared::exchange::{Answer, RETRY_PAUSES, Received};
use secss_shared::pki::certificate::Certificate;
use secss_shared::pki::signed_data::CmsSignature;
use secss_shared::protocol::outline::Outline;

pub use http::get;
pub use pin::CertificateWarning;

use self::pin::Pin;
use crate::browser::{wait, webcrypto};
use crate::error::{Error, Result};

const FORGED: &str = "A reply came, but its signature does not hold. Somebody may have altered it.";
const UNRELATED: &str = "A signed reply came, but it answers another request.";

#[derive(Clone, Copy)]
pub struct Registry {
    outline: RwSignal<Arc<Outline>>,
    /// Those in which the visitor is known to act.
    roles: RwSignal<Vec<String>>,
    pin: Pin,
}

pub async fn fetch_outline() -> Result<Outline> {
    serde_json::from_slice(&get("outline").await?)
        .map_err(|_| "The registry is newer than this page. Load the page again.".into())
}

impl Registry {
    pub fn new(outline: Outline) -> Self {
        let pin = Pin::load();
        spawn_local(async move {
            let certificates = get("registry.pem").await.map(|file| Certificate::all_in(&file));
            certificates
                .into_iter()
                .flatten()
                .flatten()
                .take(1)
                .for_each(|first| pin.observe(first));
        });
        Self { outline: RwSignal::new(Arc::new(outline)), roles: RwSignal::default(), pin }
    }

    pub fn outline(self) -> Arc<Outline> {
        self.outline.get()
    }

    pub fn roles(self) -> Vec<String> {
        self.roles.get()
    }

    pub fn set_roles(self, roles: Vec<String>) {
        if *self.roles.read_untracked() != roles {
            let outline = Outline::clone(&self.outline.get_untracked());
            self.outline.set(Arc::new(outline.in_roles(&roles)));
            self.roles.set(roles);
        }
    }

    pub fn is_trusted(self, certificate: &Certificate) -> bool {
        self.pin.trusts(certificate)
    }

    /// Sends the very same request again, a few times at most, while the registry is silent or busy.
    pub async fn send_with_retries(self, request: &Request) -> Result<Answer> {
        for pause in RETRY_PAUSES {
            match self.send(request).await {
                Ok(answer) if answer.is_final() => {
                    return Ok(answer);
                }
                _ => wait(pause).await,
            }
        }
        self.send(request).await
    }

    pub async fn send(self, request: &Request) -> Result<Answer> {
        let (body, signature) = http::post(request).await?;
        let received = Received::read(body, signature).ok_or(http::NO_ANSWER)?;
        // Where the browser cannot check, the page says so all the time.
        if webcrypto::subtle().is_ok() {
            let signature = from_base64(received.signature()).ok_or(FORGED)?;
            let verified = verify_signature(&signature, received.body()).await;
            self.pin.observe(verified.map_err(|_| FORGED)?.certificate);
        }
        let answer = received.answer_to(request).map_err(|_| UNRELATED)?;
        if !answer.reply.replayed
            && answer.reply.receipt.act != self.outline.read_untracked().act
            && let Ok(outline) = fetch_outline().await
        {
            self.outline.set(Arc::new(outline.in_roles(&self.roles.get_untracked())));
        }
        Ok(answer)
    }
}

/// The envelope of a signature that holds.
pub async fn verify_signature(signature: &[u8], content: &[u8]) -> Result<CmsSignature> {
    let refuse = |reason: &str| Error(format!("The signature does not hold: {reason}."));
    let cms =
        CmsSignature::open(signature, content).map_err(|reason| refuse(&reason.to_string()))?;
    match webcrypto::verify_cms(&cms).await? {
        true => Ok(cms),
        false => Err(refuse("another key made it")),
    }
}
