//! Takes up the act in the operator's file, and follows the acts that the database holds.

use std::path::PathBuf;
use std::sync::{Arc, RwLock};

use anyhow::{Context, anyhow, bail, ensure};
use jiff::Timestamp;
use secss_signing::since_1970;

use super::load::columns_of;
use super::store::{self, Columns, Listed, highest};
use super::{ActSchedule, ActVersion, LoadedAct, SignedAct};
use crate::database::Database;
use crate::metrics::Metrics;
use crate::trust;

pub struct Reloader {
    database: Arc<dyn Database>,
    pub(super) metrics: Arc<Metrics>,
    pub(super) act: PathBuf,
    pub(super) officials: PathBuf,
    /// What the file last held, signed by one of the officials.
    own: SignedAct,
    /// From the act in force on.
    versions: Vec<ActVersion>,
    /// The highest serial that this gateway has seen, whatever becomes of the table.
    serial: Option<u64>,
    announced: u64,
    /// The hash of the last act in the file that needs nothing more.
    settled: String,
}

impl Reloader {
    /// Takes up `own`, and gives the acts under which the gateway starts.
    pub async fn start(
        database: Arc<dyn Database>,
        (act, officials): (PathBuf, PathBuf),
        own: SignedAct,
        metrics: Arc<Metrics>,
    ) -> anyhow::Result<(Self, Arc<ActSchedule>)> {
        let mut reloader = Self {
            database,
            metrics,
            act,
            officials,
            own,
            versions: Vec::new(),
            serial: None,
            announced: 0,
            settled: String::new(),
        };
        reloader.take_up().await?;
        if let Some(fault) = reloader.follow(true).await?.into_iter().next() {
            return Err(fault);
        }
        let (present, coming) = reloader.versions()?;
        if let Some(lapse) = present.loaded()?.act.settings.lapse_at(Timestamp::now()) {
            bail!("the registry's act is not in force. {lapse}");
        }
        Ok((reloader, Arc::new(ActSchedule(RwLock::new((present, coming))))))
    }

    /// Reads the file again, and takes it up if it has a new act.
    pub(super) async fn reread(&mut self) -> anyhow::Result<()> {
        self.own = SignedAct::read(&self.act, &self.officials)?;
        // Or a gateway whose file is behind would put its act back, where acts have no serials.
        if self.settled == self.own.hash() { Ok(()) } else { self.take_up().await }
    }

    /// Brings `schedule` up to date. With `retry`, it tries again the acts that it could not load.
    pub(super) async fn update(
        &mut self,
        schedule: &ActSchedule,
        retry: bool,
    ) -> anyhow::Result<()> {
        let faults = self.follow(retry).await?;
        let (present, coming) = self.versions()?;
        schedule.set(present, coming);
        faults.into_iter().next().map_or(Ok(()), Err)
    }

    async fn take_up(&mut self) -> anyhow::Result<()> {
        self.offer().await?;
        self.settled = self.own.hash();
        Ok(())
    }

    async fn offer(&self) -> anyhow::Result<()> {
        let name = self.act.display().to_string();
        let hash = self.own.hash();
        loop {
            let acts = store::listed(&*self.database).await?;
            let now = Timestamp::now();
            let present = acts.iter().rposition(|act| act.from <= now);
            let floor = highest(&acts).max(self.serial);
            match acts.iter().rposition(|act| act.hash == hash) {
                Some(position) if Some(position) >= present => return Ok(()),
                // Another gateway was given the new act, and this one's file is behind.
                Some(_) if floor.is_some() => {
                    tracing::warn!(
                        "{name} holds an act that has been replaced; the later one stays in force"
                    );
                    return Ok(());
                }
                _ => {}
            }
            let loaded = self.own.load(&name, &*self.database, &Columns::new()).await?;
            // The time in a signature is only its signer's word.
            let official = secss_signing::verify(&self.own.signature, &self.own.file)?;
            ensure!(
                official.certificate().is_valid_at(since_1970(now)),
                "{name} is new, and its official's certificate has expired"
            );
            let settings = &loaded.act.settings;
            let from =
                settings.valid_from.filter(|_| present.is_some()).map_or(now, |from| from.max(now));
            if let Some(lapse) = settings.lapse_at(from) {
                bail!("{name} is not in force. {lapse}");
            }
            check_serial(&loaded, floor)
                .with_context(|| format!("{name} cannot replace the registry's act"))?;
            let number = acts.last().map_or(0, |last| last.number) + 1;
            let listed = Listed { number, hash: hash.clone(), serial: settings.serial, from };
            if store::add(&*self.database, &listed, &self.own, &columns_of(&loaded.act)).await? {
                tracing::info!(act = hash, from = %format_args!("{from:.0}"), "took up {name}");
                return Ok(());
            }
        }
    }

    /// Loads the acts that are new in the database, and gives the faults of those that do not load.
    async fn follow(&mut self, retry: bool) -> anyhow::Result<Vec<anyhow::Error>> {
        let acts = store::listed(&*self.database).await?;
        let now = Timestamp::now();
        let present = acts.iter().rposition(|act| act.from <= now).unwrap_or_default();
        let mut faults = Vec::new();
        for (position, listed) in acts.iter().enumerate().skip(present) {
            let known = self.versions.iter().position(|version| version.number == listed.number);
            let is_past = self.versions.last().is_some_and(|last| listed.number <= last.number);
            let floor = highest(acts.get(..position).unwrap_or_default());
            let floor = match known.and_then(|known| self.versions.get(known)) {
                Some(version) if retry && version.loaded.is_none() => floor,
                _ if is_past => continue,
                _ => floor.max(self.serial),
            };
            let loaded = self.load(listed, floor).await.map_err(|fault| {
                faults
                    .push(fault.context(format!("cannot load the registry's act {}", listed.hash)))
            });
            let Listed { number, hash, from, .. } = listed.clone();
            self.serial =
                self.serial.max(loaded.as_ref().ok().and_then(|loaded| loaded.act.settings.serial));
            // Nobody has signed the time in the table, so it cannot hold an act back.
            let from = loaded
                .as_ref()
                .map_or(from, |loaded| loaded.act.settings.valid_from.unwrap_or(from.min(now)));
            let version = ActVersion { hash, number, from, loaded: loaded.ok() };
            match known.and_then(|known| self.versions.get_mut(known)) {
                Some(earlier) => *earlier = version,
                None => self.versions.push(version),
            }
        }
        let present =
            self.versions.iter().rposition(|version| version.from <= now).unwrap_or_default();
        self.versions.drain(..present);
        if let Some(ActVersion { number, hash, loaded: Some(loaded), .. }) = self.versions.first()
            && std::mem::replace(&mut self.announced, *number) != *number
        {
            tracing::info!(act = hash, serial = loaded.act.settings.serial, "an act is in force");
            self.metrics.in_force(loaded.act.settings.serial);
        }
        Ok(faults)
    }

    /// The database only carries an act. It is the officials' signature that makes it law.
    async fn load(&self, listed: &Listed, floor: Option<u64>) -> anyhow::Result<Arc<LoadedAct>> {
        let stored = store::fetched(&*self.database, &listed.hash).await?;
        let (mut act, columns) = stored.context("it is gone from secss_acts")?;
        let columns = columns.context("its table_columns in secss_acts have been altered")?;
        let mut name = "act".to_owned();
        if self.own.hash() == listed.hash {
            act = self.own.clone();
            name = self.act.display().to_string();
        } else {
            ensure!(act.hash() == listed.hash, "its text in secss_acts has been altered");
            let mut officials = trust::pin_officials(&[&self.officials])?;
            officials
                .check(&act.signature, &act.file)
                .map_err(|fault| anyhow!("its signature is no good: {fault}"))?;
        }
        let loaded = act.load(&name, &*self.database, &columns).await?;
        check_serial(&loaded, floor).map(|()| loaded)
    }

    fn versions(&self) -> anyhow::Result<(ActVersion, Vec<ActVersion>)> {
        let (present, coming) = self.versions.split_first().context("the registry has no act")?;
        Ok((present.clone(), coming.to_vec()))
    }
}

fn check_serial(loaded: &LoadedAct, floor: Option<u64>) -> anyhow::Result<()> {
    match (floor, loaded.act.settings.serial) {
        (Some(floor), None) => bail!("it has no serial, and needs one above {floor}"),
        (Some(floor), Some(own)) if own <= floor => {
            bail!("its serial is {own}, and a changed act needs one above {floor}")
        }
        _ => Ok(()),
    }
}
