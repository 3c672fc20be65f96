//! Sends requests to the registry that served the page, and checks its replies.
//!
//! Takes a [`Request`], and returns an [`Answer`] once the reply's signature holds and the reply
//! answers that very request. It also keeps the outline of the act up to date. `http` is the
//! transport, and `pin` remembers which certificates the registry signs with.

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

/// A handle to the registry, with what the page knows about it.
#[derive(Clone, Copy)]
pub struct Registry {
    outline: RwSignal<Arc<Outline>>,
    /// The roles in which the visitor is known to act.
    roles: RwSignal<Vec<String>>,
    pin: Pin,
}

/// Fetches the outline of the act in force. The outline is not signed.
pub async fn fetch_outline() -> Result<Outline> {
    serde_json::from_slice(&get("outline").await?)
        .map_err(|_| "The registry is newer than this page. Load the page again.".into())
}

impl Registry {
    /// Creates the handle, and fetches the registry's certificate in the background.
    ///
    /// A changed certificate is thereby noticed without waiting for the first reply.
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

    /// Returns the outline, in which the permissions of the visitor's roles are marked as held.
    pub fn outline(self) -> Arc<Outline> {
        self.outline.get()
    }

    /// Returns the roles in which the visitor is known to act.
    pub fn roles(self) -> Vec<String> {
        self.roles.get()
    }

    /// Records the roles in which the visitor acts, and marks their permissions in the outline.
    pub fn set_roles(self, roles: Vec<String>) {
        if *self.roles.read_untracked() != roles {
            let outline = Outline::clone(&self.outline.get_untracked());
            self.outline.set(Arc::new(outline.in_roles(&roles)));
            self.roles.set(roles);
        }
    }

    /// Returns whether `certificate` is pinned as one of this registry's.
    pub fn is_trusted(self, certificate: &Certificate) -> bool {
        self.pin.trusts(certificate)
    }

    /// Sends a request, and repeats it a few times while the registry is busy or no valid reply
    /// comes.
    ///
    /// Repeating is safe, because the registry never carries out the same signed request twice.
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

    /// Sends a request once, and returns the registry's answer, which may be a refusal.
    ///
    /// Fails if no reply comes, if its signature does not hold, or if it answers another request. A
    /// valid signature under an unknown certificate is accepted, and raises the certificate
    /// warning.
    pub async fn send(self, request: &Request) -> Result<Answer> {
        let (body, signature) = http::post(request).await?;
        let received = Received::read(body, signature).ok_or(http::NO_ANSWER)?;
        // Over plain HTTP the browser cannot verify signatures, and the page shows a permanent
        // warning instead.
        if webcrypto::subtle().is_ok() {
            let signature = from_base64(received.signature()).ok_or(FORGED)?;
            let verified = verify_signature(&signature, received.body()).await;
            self.pin.observe(verified.map_err(|_| FORGED)?.certificate);
        }
        // A valid signature is not enough, since somebody on the network could substitute the
        // signed reply to another request.
        let answer = received.answer_to(request).map_err(|_| UNRELATED)?;
        // A reply under another act means that the outline is out of date. A replay is exempt,
        // because it may date from an earlier act.
        if !answer.reply.replayed
            && answer.reply.receipt.act != self.outline.read_untracked().act
            && let Ok(outline) = fetch_outline().await
        {
            self.outline.set(Arc::new(outline.in_roles(&self.roles.get_untracked())));
        }
        Ok(answer)
    }
}

/// Verifies a CMS signature over `content`, and returns the parsed signature.
///
/// This proves only that the key of the enclosed certificate signed. The caller decides whether to
/// trust that certificate.
pub async fn verify_signature(signature: &[u8], content: &[u8]) -> Result<CmsSignature> {
    let refuse = |reason: &str| Error(format!("The signature does not hold: {reason}."));
    let cms =
        CmsSignature::open(signature, content).map_err(|reason| refuse(&reason.to_string()))?;
    match webcrypto::verify_cms(&cms).await? {
        true => Ok(cms),
        false => Err(refuse("another key made it")),
    }
}
