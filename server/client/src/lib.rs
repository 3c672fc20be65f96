//! Sends signed SQL to a SecSS registry, and believes only a signed reply to its own request.
//!
//! ```no_run
//! use secss_client::{Certificate, Client, SigningKey};
//!
//! # fn main() -> Result<(), Box<dyn std::error::Error>> {
//! let key = SigningKey::read(&[std::fs::read("ana.pem")?], "")?;
//! let registry = Certificate::all_in(&std::fs::read("registry.pem")?)?;
//! let client = Client::new("http://127.0.0.1:8080", registry)?;
//!
//! let request = client.prepare("SELECT name FROM children", Some(&key))?;
//! let reply = client.send(&request)?.answer.reply;
//! match reply.error {
//!     None => println!("{:?}", reply.results),
//!     Some(refusal) => println!("refused: {refusal}"),
//! }
//! # Ok(())
//! # }
//! ```
//!
//! The calls block, and threads may share a [`Client`]. The steps of the protocol itself are in
//! `secss_shared::exchange`, which the web client uses too.

mod error;
mod http;
mod receipt;

use std::sync::{Mutex, MutexGuard, PoisonError};

use secss_shared::SIGNATURE_HEADER;
use secss_shared::exchange::{self, RETRY_PAUSES, Received};
use secss_signing::{Pinned, random};

pub use error::{Error, HttpError};
pub use http::Options;
pub use secss_shared::exchange::Answer;
pub use secss_shared::pki::certificate::Certificate;
pub use secss_shared::protocol::directives::Directives;
pub use secss_shared::protocol::evidence::Evidence;
pub use secss_shared::{Reply, Request};
pub use secss_signing::{Party, SigningKey};
pub use ureq::http::HeaderMap;

use self::http::Transport;

/// A client of one registry.
pub struct Client {
    transport: Transport,
    pinned: Mutex<Pinned>,
}

/// A verified answer, and the unsigned parts of the HTTP response that brought it.
#[derive(Debug)]
pub struct Response {
    /// The reply, which the registry signed and which answers the request.
    pub answer: Answer,
    /// The HTTP status code.
    pub status: u16,
    /// The HTTP headers.
    pub headers: HeaderMap,
}

impl Client {
    /// Returns a client that believes only replies signed under one of the `registry`'s certificates.
    ///
    /// With no certificates, it believes whoever answers, and lists them in [`Self::taken_on_faith`].
    pub fn new(url: &str, registry: Vec<Certificate>) -> Result<Self, Error> {
        Self::with_options(url, registry, &Options::default())
    }

    /// Returns a client as [`Self::new`] does, which connects as `options` say.
    pub fn with_options(
        url: &str,
        registry: Vec<Certificate>,
        options: &Options,
    ) -> Result<Self, Error> {
        let transport = Transport::new(url, options)?;
        Ok(Self { transport, pinned: Mutex::new(Pinned::registry(registry)) })
    }

    /// Returns the request for `sql` as [`sign`] does, and addresses it to this registry by name.
    ///
    /// Keep the request until it is settled. Preparing the same SQL again makes a second request,
    /// which the registry carries out a second time.
    pub fn prepare(&self, sql: &str, key: Option<&SigningKey>) -> Result<Request, Error> {
        let directives = Directives::read(sql)?;
        let name = if directives.registry.is_none() { self.registry_name()? } else { None };
        sign_for(name, sql, directives, key)
    }

    /// Sends the very same request until its answer is final, four times at most.
    ///
    /// A registry carries out a signed request only once, so a repeat is safe. A reply that cannot be
    /// believed ends the attempts at once.
    pub fn send(&self, request: &Request) -> Result<Response, Error> {
        for pause in RETRY_PAUSES {
            match self.send_once(request) {
                Ok(response) if !response.answer.is_final() => {}
                Err(Error::NoReply { .. }) => {}
                settled => return settled,
            }
            std::thread::sleep(pause);
        }
        self.send_once(request)
    }

    /// Sends a request once, and verifies that the registry signed the reply for this very request.
    pub fn send_once(&self, request: &Request) -> Result<Response, Error> {
        let no_reply = |source| Error::NoReply { url: self.transport.base.clone(), source };
        let body = serde_json::to_vec(request).map_err(Error::Encoding)?;
        let (head, body) = self.transport.post(&body).map_err(no_reply)?.into_parts();
        let status = head.status.as_u16();
        let unexpected = http::unexpected(status, &body);
        // A missing signature fails the check below, as a wrong one does.
        let signature = head.headers.get(SIGNATURE_HEADER).and_then(|value| value.to_str().ok());
        let received = Received::read(body, signature.unwrap_or_default().to_owned())
            .ok_or_else(|| no_reply(unexpected))?;
        self.pinned().check_base64(received.signature(), received.body()).map_err(Error::Forged)?;
        Ok(Response { answer: received.answer_to(request)?, status, headers: head.headers })
    }

    /// Returns whose replies were believed only because no certificate was given for the registry.
    pub fn taken_on_faith(&self) -> Vec<Party> {
        self.pinned().on_faith.clone()
    }

    /// Asks for the registry's name, which its act may or may not give.
    fn registry_name(&self) -> Result<Option<String>, Error> {
        let outline: serde_json::Value = serde_json::from_slice(&self.transport.get("outline")?)
            .map_err(|_| Error::NoRegistry(self.transport.base.clone()))?;
        Ok(outline.get("Registry").and_then(|name| name.as_str()).map(str::to_owned))
    }

    fn pinned(&self) -> MutexGuard<'_, Pinned> {
        self.pinned.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Response {
    /// Returns the receipt for `request`, to which [`Client::complete_receipt`] can add.
    pub fn receipt(&self, request: Request) -> Evidence {
        exchange::receipt::new(request, self.answer.body.clone(), self.answer.signature.clone())
    }
}

/// Returns the request for `sql`, without using the network. Without a `key` it goes unsigned.
///
/// The directives in the first line of `sql` are kept, and a nonce is added unless they have one.
/// [`Directives::before`] writes such a line. Unless it names a registry, any would accept the request.
pub fn sign(sql: &str, key: Option<&SigningKey>) -> Result<Request, Error> {
    sign_for(None, sql, Directives::read(sql)?, key)
}

fn sign_for(
    registry: Option<String>,
    sql: &str,
    directives: Directives,
    key: Option<&SigningKey>,
) -> Result<Request, Error> {
    let text = exchange::text_to_sign(sql, directives, registry, random()?)?;
    let signature = key.map(|key| key.sign(text.as_bytes())).transpose()?;
    Ok(exchange::request(text, signature.as_deref()))
}
