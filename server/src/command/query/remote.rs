//! A registry, as the command-line client reaches it.

use std::path::Path;
use std::time::Duration;

use anyhow::{Context, anyhow, bail, ensure};
use secss_shared::encoding::{fingerprint, for_address, from_base64, to_base64};
use secss_shared::pki::certificate::Certificate;
use secss_shared::pki::signed_data::CmsSignature;
use secss_shared::protocol::evidence::{Evidence, FORMAT};
use secss_shared::protocol::proof::Inclusion;
use secss_shared::{Reply, Request, SIGNATURE_HEADER};
use ureq::http::Response;
use ureq::tls::{self, RootCerts, TlsConfig};

use crate::file;
use crate::trust::Trusted;

/// The milliseconds before each attempt.
const PAUSES: [u64; 4] = [0, 400, 1200, 2500];
const PROOF_ATTEMPTS: u32 = 40;
const MAX_BODY_BYTES: u64 = 1 << 30;

pub(super) struct Remote {
    agent: ureq::Agent,
    base: String,
    pub trusted: Trusted,
}

/// Why there is no reply to go by.
pub(super) enum Doubt {
    Silence(anyhow::Error),
    Untrue(String),
}

impl Remote {
    pub fn new(url: &str, authorities: Option<&Path>, trusted: Trusted) -> anyhow::Result<Self> {
        ensure!(
            url.starts_with("http://") || url.starts_with("https://"),
            "--url must start with http:// or https://"
        );
        let mut roots = RootCerts::WebPki;
        if let Some(path) = authorities {
            let all =
                Certificate::all_in(&file::read(path, "the TLS authorities")?).unwrap_or_default();
            ensure!(!all.is_empty(), "{} holds no certificate in PEM or DER", path.display());
            roots = all.iter().map(|each| tls::Certificate::from_der(each.der()).to_owned()).into();
        }
        let agent = ureq::Agent::config_builder()
            .http_status_as_error(false)
            .max_redirects(0)
            .timeout_global(Some(Duration::from_secs(120)))
            .tls_config(TlsConfig::builder().root_certs(roots).build());
        let base = url.trim_end_matches('/');
        let base = base.strip_suffix("/query").unwrap_or(base).to_owned();
        Ok(Self { agent: agent.build().into(), base, trusted })
    }

    /// The registry's name, if its act gives one.
    pub fn name(&self) -> anyhow::Result<Option<String>> {
        let outline: serde_json::Value = serde_json::from_slice(&self.fetch("outline")?)
            .with_context(|| format!("{} is no registry; check --url", self.base))?;
        let name = outline.get("Registry").and_then(|name| name.as_str());
        // The name goes into what is signed.
        ensure!(
            !name.is_some_and(|it| it.contains(char::is_whitespace)),
            "the registry's name is not one word"
        );
        Ok(name.map(str::to_owned))
    }

    /// Sends the very same request until it is settled, a few times at most.
    pub fn send(&mut self, request: Request) -> Result<(Reply, Evidence), Doubt> {
        let mut last = Err(Doubt::Silence(anyhow!("nothing was sent")));
        for pause in PAUSES {
            std::thread::sleep(Duration::from_millis(pause));
            last = self.post(&request);
            match &last {
                Ok((reply, _)) if reply.error.as_ref().is_some_and(|it| !it.code.is_outcome()) => {}
                Err(Doubt::Silence(_)) => {}
                _ => break,
            }
        }
        last
    }

    /// Adds the act, and the journal's proof once the entry is sealed.
    pub fn complete(&mut self, reply: &Reply, evidence: &mut Evidence) -> anyhow::Result<()> {
        let path = format!("acts/{}", for_address(&reply.receipt.act));
        let act = self.fetch(&path)?;
        ensure!(fingerprint(&act) == reply.receipt.act, "the registry gave another act");
        evidence.act_signature = Some(to_base64(&self.fetch(&format!("{path}.p7s"))?));
        evidence.act = Some(to_base64(&act));

        let key = reply.receipt.commitment.as_ref().and(reply.receipt.request.as_ref());
        let key = key.context("such a refusal has no entry in the journal")?;
        for _ in 0..PROOF_ATTEMPTS {
            let answer = self.fetch(&format!("journal/inclusion?request={}", for_address(key)))?;
            if let Ok(proof) = serde_json::from_slice::<Inclusion>(&answer) {
                self.trusted
                    .check_checkpoint(&proof.checkpoint)
                    .map_err(|why| anyhow!("its checkpoint is no good: {why}"))?;
                ensure!(
                    proof.covers(reply, evidence.reply.as_bytes()),
                    "the registry's proof does not hold"
                );
                evidence.inclusion = Some(proof);
                return Ok(());
            }
            std::thread::sleep(Duration::from_millis(250));
        }
        bail!("the registry has not sealed the entry")
    }

    fn post(&mut self, request: &Request) -> Result<(Reply, Evidence), Doubt> {
        let silence = |error: anyhow::Error| {
            Doubt::Silence(error.context(format!(
                "no reply came from {}; SHOW HISTORY tells whether the request was carried out",
                self.base
            )))
        };
        let post = self.agent.post(format!("{}/query", self.base)).content_type("application/json");
        let response =
            whole(post.send(serde_json::to_vec(request).unwrap_or_default())).map_err(silence)?;
        let (head, body) = response.into_parts();
        let reply: Reply = serde_json::from_slice(&body)
            .map_err(|_| silence(anyhow!("HTTP status {}", head.status)))?;
        let signature =
            head.headers.get(SIGNATURE_HEADER).and_then(|it| it.to_str().ok()).unwrap_or_default();
        self.trusted
            .check_base64(signature, &body)
            .map_err(|why| Doubt::Untrue(format!("its signature is no good: {why}")))?;
        let own = request.pkcs7.as_deref().and_then(from_base64);
        let own = own.and_then(|bytes| CmsSignature::open(&bytes, request.sql.as_bytes()).ok());
        if !reply.answers(&request.sql, own.as_ref()) {
            return Err(Doubt::Untrue("it answers another request".to_owned()));
        }
        let request = request.clone();
        let signature = signature.to_owned();
        let reply_text = String::from_utf8_lossy(&body).into_owned();
        let evidence = Evidence {
            format: FORMAT,
            request,
            reply: reply_text,
            signature,
            act: None,
            act_signature: None,
            inclusion: None,
        };
        Ok((reply, evidence))
    }

    fn fetch(&self, path: &str) -> anyhow::Result<Vec<u8>> {
        let url = format!("{}/{path}", self.base);
        let response =
            whole(self.agent.get(&url).call()).with_context(|| format!("cannot reach {url}"))?;
        let status = response.status();
        let body = response.into_body();
        let why = || String::from_utf8_lossy(&body).chars().take(200).collect::<String>();
        ensure!(status.is_success(), "{url} answers with HTTP status {status}: {}", why().trim());
        Ok(body)
    }
}

fn whole(response: Result<Response<ureq::Body>, ureq::Error>) -> anyhow::Result<Response<Vec<u8>>> {
    let (head, body) = response?.into_parts();
    Ok(Response::from_parts(head, body.into_with_config().limit(MAX_BODY_BYTES).read_to_vec()?))
}
