//! Carries bytes to and from a registry over HTTP or HTTPS. It believes nothing that it receives.

use std::time::Duration;

use secss_shared::pki::certificate::Certificate;
use ureq::http::Response;
use ureq::tls::{self, RootCerts, TlsConfig};

use crate::error::{Error, HttpError};

const TIMEOUT: Duration = Duration::from_secs(120);
const MAX_BODY_BYTES: u64 = 1 << 30;
const EXCERPT_CHARACTERS: usize = 200;

/// How a client reaches its registry.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// The authorities to trust for HTTPS. With none, the public ones are trusted.
    pub tls_authorities: Vec<Certificate>,
    /// Whether to connect directly even where the environment names a proxy.
    pub ignore_proxy: bool,
}

/// The connections to one registry.
pub(crate) struct Transport {
    agent: ureq::Agent,
    /// The registry's address, without a slash at its end.
    pub base: String,
}

impl Transport {
    /// Takes the registry's address, with or without `/query` at its end.
    pub fn new(url: &str, options: &Options) -> Result<Self, Error> {
        if !url.starts_with("http://") && !url.starts_with("https://") {
            return Err(Error::Address);
        }
        let root = |authority: &Certificate| tls::Certificate::from_der(authority.der()).to_owned();
        let roots = match options.tls_authorities.as_slice() {
            [] => RootCerts::WebPki,
            authorities => authorities.iter().map(root).into(),
        };
        let tls = TlsConfig::builder()
            .unversioned_rustls_crypto_provider(
                rustls::crypto::aws_lc_rs::default_provider().into(),
            )
            .root_certs(roots);
        // A redirect would hand a signed request to a server that the signer did not choose.
        let mut config = ureq::Agent::config_builder()
            .http_status_as_error(false)
            .max_redirects(0)
            .timeout_global(Some(TIMEOUT))
            .tls_config(tls.build());
        if options.ignore_proxy {
            config = config.proxy(None);
        }
        let base = url.trim_end_matches('/');
        let base = base.strip_suffix("/query").unwrap_or(base).to_owned();
        Ok(Self { agent: config.build().into(), base })
    }

    /// Posts a request's body to `/query`, and returns the response whatever its status.
    pub fn post(&self, body: &[u8]) -> Result<Response<Vec<u8>>, HttpError> {
        let post = self.agent.post(format!("{}/query", self.base));
        read_whole(post.content_type("application/json").send(body))
    }

    /// Returns the body of a public route, which must answer with a status of success.
    pub fn get(&self, path: &str) -> Result<Vec<u8>, Error> {
        let url = format!("{}/{path}", self.base);
        match read_whole(self.agent.get(&url).call()) {
            Ok(response) if response.status().is_success() => Ok(response.into_body()),
            Ok(response) => {
                let source = unexpected(response.status().as_u16(), response.body());
                Err(Error::Fetch { url, source })
            }
            Err(source) => Err(Error::Fetch { url, source }),
        }
    }
}

/// Describes a response that is not what was asked for. A stranger wrote its body, so the excerpt
/// leaves out the control characters with which that could steer a terminal.
pub(crate) fn unexpected(status: u16, body: &[u8]) -> HttpError {
    let start = String::from_utf8_lossy(body.get(..4 * EXCERPT_CHARACTERS).unwrap_or(body));
    let printable = start.chars().map(|letter| if letter.is_control() { ' ' } else { letter });
    let excerpt: String = printable.take(EXCERPT_CHARACTERS).collect();
    HttpError::Status { status, excerpt: excerpt.trim().to_owned() }
}

fn read_whole(
    response: Result<Response<ureq::Body>, ureq::Error>,
) -> Result<Response<Vec<u8>>, HttpError> {
    let failed = |error: ureq::Error| HttpError::Connection(error.into());
    let (head, body) = response.map_err(failed)?.into_parts();
    let bytes = body.into_with_config().limit(MAX_BODY_BYTES).read_to_vec().map_err(failed)?;
    Ok(Response::from_parts(head, bytes))
}
