//! Takes up the act in the operator's file, and follows the acts that the database holds.
//!
//! The [`Reloader`] adds a new act from the file to `secss_acts`. It loads the acts of that table,
//! whichever gateway added them, and puts them in the [`ActSchedule`]. The table is not trusted:
//! each act's hash, signature and serial are checked again as it is loaded.

use std::path::PathBuf;
use std::sync::{Arc, RwLock};

use anyhow::{Context, anyhow, bail, ensure};
use jiff::Timestamp;
use secss_signing::since_1970;

use super::load::columns_of;
use super::store::{self, Columns, ListedAct, highest_serial};
use super::warnings::log_warnings;
use super::{ActSchedule, ActVersion, LoadedAct, SignedAct};
use crate::database::Database;
use crate::metrics::Metrics;
use crate::trust;

/// Keeps one gateway's acts in step with the operator's file and with the database.
pub struct Reloader {
    database: Arc<dyn Database>,
    /// The registry's metrics, which show the serial in force and count failed reloads.
    pub(super) metrics: Arc<Metrics>,
    /// The operator's file of the act.
    pub(super) act_path: PathBuf,
    /// The file of the certificates that may sign an act.
    pub(super) officials_path: PathBuf,
    /// The last act in the operator's file that had an official's valid signature.
    file_act: SignedAct,
    /// The act in force, followed by those that take effect later.
    versions: Vec<ActVersion>,
    /// The highest serial that this gateway has loaded. It is kept in memory, so that deleting rows
    /// from `secss_acts` cannot make a running gateway accept an older act.
    highest_serial: Option<u64>,
    /// The number of the act that was last logged as being in force.
    logged_number: u64,
    /// The hash of the file's act when it was last taken up, or found not to need that.
    handled_hash: String,
}

impl Reloader {
    /// Takes up `file_act`, and returns the reloader with the schedule under which the gateway
    /// starts.
    ///
    /// Fails if the file's act is refused, if a present or coming act cannot be loaded, or if the
    /// present act is not valid now.
    pub async fn start(
        database: Arc<dyn Database>,
        (act_path, officials_path): (PathBuf, PathBuf),
        file_act: SignedAct,
        metrics: Arc<Metrics>,
    ) -> anyhow::Result<(Self, Arc<ActSchedule>)> {
        let mut reloader = Self {
            database,
            metrics,
            act_path,
            officials_path,
            file_act,
            versions: Vec::new(),
            highest_serial: None,
            logged_number: 0,
            handled_hash: String::new(),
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

    /// Reads the operator's file again, and takes up its act if that has changed.
    pub(super) async fn reread(&mut self) -> anyhow::Result<()> {
        self.file_act = SignedAct::read(&self.act_path, &self.officials_path)?;
        // An unchanged file is not taken up again. Where acts have no serials, a gateway with an
        // outdated file would otherwise put its old act back.
        if self.handled_hash == self.file_act.hash() { Ok(()) } else { self.take_up().await }
    }

    /// Brings `schedule` up to date with the database. With `retry`, acts that failed to load are
    /// tried again.
    ///
    /// An act that cannot be loaded still enters the schedule, so that requests are refused and not
    /// judged under the act that it replaces. The first such fault is then returned.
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

    /// Takes up the file's act, and remembers that it has been handled.
    async fn take_up(&mut self) -> anyhow::Result<()> {
        self.store_if_new().await?;
        self.handled_hash = self.file_act.hash();
        Ok(())
    }

    /// Checks the file's act and adds it to `secss_acts`, unless it is already in force, is
    /// waiting, or has been replaced in a registry whose acts have serials.
    async fn store_if_new(&self) -> anyhow::Result<()> {
        let name = self.act_path.display().to_string();
        let hash = self.file_act.hash();
        // If another gateway adds an act meanwhile, the insert fails and everything is checked
        // again.
        loop {
            let acts = store::listed(&*self.database).await?;
            let now = Timestamp::now();
            let present = acts.iter().rposition(|act| act.from <= now);
            let serial_floor = highest_serial(&acts).max(self.highest_serial);
            match acts.iter().rposition(|act| act.hash == hash) {
                Some(position) if Some(position) >= present => return Ok(()),
                // Another gateway was given the new act, and this one's file is behind.
                Some(_) if serial_floor.is_some() => {
                    tracing::warn!(
                        "{name} holds an act that has been replaced; the later one stays in force"
                    );
                    return Ok(());
                }
                _ => {}
            }
            let loaded = self.file_act.load(&name, &*self.database, &Columns::new()).await?;
            // A signing time is only its signer's word, and could be backdated. So for a new act,
            // the official's certificate must be valid now.
            let official = secss_signing::verify(&self.file_act.signature, &self.file_act.file)?;
            ensure!(
                official.certificate().is_valid_at(since_1970(now)),
                "{name} is new, and its official's certificate has expired"
            );
            let settings = &loaded.act.settings;
            // A registry's first act takes effect at once, since no other could serve meanwhile.
            let from = match settings.valid_from {
                Some(valid_from) if present.is_some() => valid_from.max(now),
                _ => now,
            };
            if let Some(lapse) = settings.lapse_at(from) {
                bail!("{name} is not in force. {lapse}");
            }
            check_serial(&loaded, serial_floor)
                .with_context(|| format!("{name} cannot replace the registry's act"))?;
            let number = acts.last().map_or(0, |last| last.number) + 1;
            let listed = ListedAct { number, hash: hash.clone(), serial: settings.serial, from };
            if store::add(&*self.database, &listed, &self.file_act, &columns_of(&loaded.act))
                .await?
            {
                tracing::info!(act = hash, from = %format_args!("{from:.0}"), "took up {name}");
                return Ok(());
            }
        }
    }

    /// Loads the acts that are new in the database, and forgets those that have been replaced.
    /// Returns the faults of the acts that do not load.
    ///
    /// With `retry`, it also loads again the acts that failed before.
    async fn follow(&mut self, retry: bool) -> anyhow::Result<Vec<anyhow::Error>> {
        let acts = store::listed(&*self.database).await?;
        let now = Timestamp::now();
        let present = acts.iter().rposition(|act| act.from <= now).unwrap_or_default();
        let mut faults = Vec::new();
        for (position, listed) in acts.iter().enumerate().skip(present) {
            let known_index =
                self.versions.iter().position(|version| version.number == listed.number);
            let is_seen = self.versions.last().is_some_and(|last| listed.number <= last.number);
            // An act's serial must exceed those of the rows before it. An act that is new to this
            // gateway must also exceed every serial that the gateway has loaded.
            let serial_floor = highest_serial(acts.get(..position).unwrap_or_default());
            let serial_floor = match known_index.and_then(|index| self.versions.get(index)) {
                Some(version) if retry && version.loaded.is_none() => serial_floor,
                _ if is_seen => continue,
                _ => serial_floor.max(self.highest_serial),
            };
            let loaded = self.load(listed, serial_floor).await.map_err(|fault| {
                faults
                    .push(fault.context(format!("cannot load the registry's act {}", listed.hash)))
            });
            let ListedAct { number, hash, from, .. } = listed.clone();
            self.highest_serial = self
                .highest_serial
                .max(loaded.as_ref().ok().and_then(|loaded| loaded.act.settings.serial));
            // Nobody has signed the time in the table, so it must not be able to hold an act back.
            // Only the act's own `validFrom` can.
            let from = loaded
                .as_ref()
                .map_or(from, |loaded| loaded.act.settings.valid_from.unwrap_or(from.min(now)));
            let version = ActVersion { hash, number, from, loaded: loaded.ok() };
            match known_index.and_then(|index| self.versions.get_mut(index)) {
                Some(earlier) => *earlier = version,
                None => self.versions.push(version),
            }
        }
        let present =
            self.versions.iter().rposition(|version| version.from <= now).unwrap_or_default();
        self.versions.drain(..present);
        if let Some(ActVersion { number, hash, loaded: Some(loaded), .. }) = self.versions.first()
            && std::mem::replace(&mut self.logged_number, *number) != *number
        {
            tracing::info!(act = hash, serial = loaded.act.settings.serial, "an act is in force");
            self.metrics.in_force(loaded.act.settings.serial);
        }
        Ok(faults)
    }

    /// Fetches and loads a listed act, whose serial must be above `serial_floor`.
    ///
    /// The database only carries an act. Its hash and the official's signature are checked here, or
    /// whoever can write to `secss_acts` could put any rules in force.
    async fn load(
        &self,
        listed: &ListedAct,
        serial_floor: Option<u64>,
    ) -> anyhow::Result<Arc<LoadedAct>> {
        let stored = store::fetched(&*self.database, &listed.hash).await?;
        let (mut act, columns) = stored.context("it is gone from secss_acts")?;
        let columns = columns.context("its table_columns in secss_acts have been altered")?;
        let mut name = "act".to_owned();
        // The file's act was verified when it was read, and may have a newer signature than the
        // stored one.
        if self.file_act.hash() == listed.hash {
            act = self.file_act.clone();
            name = self.act_path.display().to_string();
        } else {
            ensure!(act.hash() == listed.hash, "its text in secss_acts has been altered");
            let mut officials = trust::pin_officials(&[&self.officials_path])?;
            officials
                .check(&act.signature, &act.file)
                .map_err(|fault| anyhow!("its signature is no good: {fault}"))?;
        }
        let loaded = act.load(&name, &*self.database, &columns).await?;
        check_serial(&loaded, serial_floor)?;
        log_warnings(&loaded.act, &*self.database).await;
        Ok(loaded)
    }

    /// Returns the act in force and the acts that take effect later.
    fn versions(&self) -> anyhow::Result<(ActVersion, Vec<ActVersion>)> {
        let (present, coming) = self.versions.split_first().context("the registry has no act")?;
        Ok((present.clone(), coming.to_vec()))
    }
}

/// Refuses an act without a serial above `serial_floor`, if there is a floor.
///
/// An old act's signature stays valid, so without this check anybody who kept a copy could put it
/// back.
fn check_serial(loaded: &LoadedAct, serial_floor: Option<u64>) -> anyhow::Result<()> {
    match (serial_floor, loaded.act.settings.serial) {
        (Some(serial_floor), None) => bail!("it has no serial, and needs one above {serial_floor}"),
        (Some(serial_floor), Some(serial)) if serial <= serial_floor => {
            bail!("its serial is {serial}, and a changed act needs one above {serial_floor}")
        }
        _ => Ok(()),
    }
}
