//! `secss serve`: checks everything that a registry stands on, and then listens.

use std::io::Write;
use std::path::PathBuf;

use anyhow::{Context, anyhow, bail, ensure};
use clap::Args;
use jiff::Timestamp;
use secss_engine::Act;
use secss_shared::certificate::Certificate;
use secss_shared::encoding::pem_or_der;
use secss_shared::envelope::{Envelope, PEM_LABELS};
use tokio::net::TcpListener;

use super::Serving;
use crate::database::{self, Access, Budget, Database};
use crate::file::read;
use crate::gateway::{Gateway, Published};
use crate::http;
use crate::journal::Journal;
use crate::signature::{self, SigningKey};

#[derive(Args)]
pub struct Serve {
    /// sqlite://PATH, postgres://… or mysql://…
    #[arg(long, env = "SECSS_DATABASE", value_name = "URL", hide_env_values = true)]
    pub(super) database: String,
    /// The act; the official's signature lies beside it, with .p7s added to its name
    #[arg(long, env = "SECSS_ACT", value_name = "FILE")]
    pub(super) act: PathBuf,
    /// The certificates that may sign the act
    #[arg(long, env = "SECSS_OFFICIAL", value_name = "FILE")]
    pub(super) official: PathBuf,
    /// The folder for the registry's key and certificate, made on the first start
    #[arg(long, env = "SECSS_STATE", value_name = "DIR")]
    pub(super) state: PathBuf,
    #[command(flatten)]
    pub(super) serving: Serving,
}

impl Serve {
    pub(super) async fn run(self) -> anyhow::Result<()> {
        let published = self.signed_act()?;
        let tls = self.serving.tls_cert.as_ref().zip(self.serving.tls_key.as_ref());
        let tls = tls.map(|(chain, key)| http::tls::acceptor(chain, key)).transpose()?;
        let limits = self.serving.limits();
        let database = database::open(&self.database, limits.time).await?;
        let act = self.checked_act(&published.act, &*database).await?;
        let key = SigningKey::load_or_create(
            &self.state,
            "registry",
            act.settings.registry.as_deref().unwrap_or("SecSS registry"),
        )?;
        let journal = Journal::open(database.clone(), key.certificate(), limits.time).await?;

        let listen = self.serving.listen;
        let listener = TcpListener::bind(listen).await.with_context(|| {
            format!("cannot listen on {listen}; choose another address with --listen")
        })?;
        let scheme = if tls.is_some() { "https" } else { "http" };
        // A closed standard output is no reason not to serve.
        let _ = writeln!(
            std::io::stdout(),
            "SecSS is serving at {scheme}://{}/",
            listener.local_addr()?
        );
        let gateway = Gateway::new(act, published, database, journal, key, limits);
        http::serve(listener, tls, gateway, self.serving.rate_limit).await
    }

    /// The act's bytes, if one of the official's certificates signed them.
    fn signed_act(&self) -> anyhow::Result<Published> {
        let (act_name, official_name) = (self.act.display(), self.official.display());
        let act = read(&self.act, "the act")?;
        let officials = Certificate::all_in(&read(&self.official, "the official's certificates")?);
        let officials = officials.ok().filter(|all| !all.is_empty());
        let officials = officials
            .with_context(|| format!("{official_name} holds no certificate in PEM or DER"))?;

        let path = self.act.with_added_extension("p7s");
        let how = format!(
            "To sign the act: openssl cms -sign -binary -in {act_name} -signer {official_name} -inkey KEY -outform DER -out {}",
            path.display()
        );
        let file =
            read(&path, "the act's signature").map_err(|error| anyhow!("{error:#}\n{how}"))?;
        let signature = pem_or_der(&file, PEM_LABELS).pop().unwrap_or_default();
        let verified = signature::verify(&signature, &act).map_err(|fault| {
            anyhow!("{} is no good signature of {act_name}: {fault}\n{how}", path.display())
        })?;
        let signer = verified.certificate();
        ensure!(
            officials.contains(signer),
            "the act was signed by \"{}\" (identity {}), who is not an official in {official_name}",
            signer.holder(),
            signer.identity()
        );
        let signed_at =
            verified.signing_time().unwrap_or_else(|| signature::since_1970(Timestamp::now()));
        ensure!(
            signer.is_valid_at(signed_at),
            "the official's certificate was not valid when the act was signed"
        );
        Ok(Published { act, signature: Envelope::to_der(&signature)? })
    }

    async fn checked_act(&self, file: &[u8], database: &dyn Database) -> anyhow::Result<Act> {
        let name = self.act.display().to_string();
        let refuse = |faults: secss_engine::Faults| {
            anyhow!("the act has faults\n\n{}", faults.report(&name))
        };
        let catalog = database.catalog().await.context("cannot read the database's tables")?;
        let act = Act::load(file, catalog, database.dialect()).map_err(refuse)?;

        let mut rejected = Vec::new();
        for probe in act.probes().map_err(refuse)? {
            let mut transaction = database.begin(Access::Read).await?;
            if let Err(failure) = transaction.query(&probe.sql, &mut Budget::unlimited()).await {
                rejected.push((
                    probe.place,
                    format!("The database rejects the SQL of `{}`: {failure}", probe.rule),
                ));
            }
            transaction.rollback().await?;
        }
        if !rejected.is_empty() {
            return Err(refuse(act.faults(rejected)));
        }
        if let Some(lapse) = act.settings.lapse_at(Timestamp::now()) {
            bail!("{name} is not in force. {lapse}");
        }
        Ok(act)
    }
}
