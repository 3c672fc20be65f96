//! Sums up each signer's use of the registry, and lists requests that an act would have refused.
//!
//! The caller feeds the journal's entries to a [`History`] one at a time, in order. The result is
//! the report of `secss audit history`.

use std::collections::BTreeMap;

use secss_shared::Refusal;
use secss_shared::pki::signed_data::CmsSignature;
use serde::Serialize;

use crate::journal::{Outcome, Stored};
use crate::toolkit::draft::Draft;
use crate::toolkit::replay::Replay;

/// The most violations that are listed. Further ones are only counted.
const MAX_LISTED: usize = 1_000;
/// A figure is unusual once it reaches this multiple of the other signers' median.
const UNUSUAL_FACTOR: u64 = 10;
/// The fewest refusals for which a signer can be marked as unusual.
const MIN_REFUSALS: u64 = 5;
/// The most characters of a request's SQL that an event quotes.
const MAX_SQL_CHARS: usize = 300;
/// The length of the date at the start of a recorded time.
const DATE_CHARS: usize = 10;

/// The totals and violations of the entries that have been read so far.
#[derive(Default, Serialize)]
#[serde(rename_all = "PascalCase")]
pub struct History {
    /// The number of entries counted, which leaves out pruned ones.
    pub entries: u64,
    /// Each signer's use, by identity.
    pub signers: BTreeMap<String, Signer>,
    /// All signers' use, by the date in UTC.
    pub days: BTreeMap<String, Use>,
    /// The first requests that were carried out and that the act would have refused.
    pub violations: Vec<Event>,
    /// The number of violations beyond those listed.
    pub more_violations: u64,
    /// The number of entries that depend on a live role or a mandate that their signer no longer
    /// has, and so cannot be judged.
    pub unjudged: u64,
    /// The `Id`s of the rules that were not judged, because they read data whose past the journal
    /// does not hold.
    pub undecidable: Vec<String>,
}

/// One signer's use of the registry.
#[derive(Default, Serialize)]
#[serde(rename_all = "PascalCase")]
pub struct Signer {
    /// The name that the signer's certificate claims, which is not checked against any authority.
    pub name: String,
    /// The totals over all of the signer's requests.
    #[serde(flatten)]
    pub total: Use,
    /// The totals by table. A request counts in full for each table that it used.
    pub tables: BTreeMap<String, Use>,
    /// The reasons, in words, why the signer stands out. [`History::mark_unusual`] fills them in.
    pub unusual: Vec<String>,
}

/// The totals of a set of requests.
#[derive(Clone, Copy, Default, Serialize)]
#[serde(rename_all = "PascalCase")]
pub struct Use {
    /// The number of requests, refused ones included.
    pub requests: u64,
    /// The number of requests that were refused.
    pub refused: u64,
    /// The number of rows returned.
    pub rows: u64,
    /// The size of the returned rows in JSON.
    pub bytes: u64,
    /// The number of rows changed.
    pub changed: u64,
}

/// A refusal that was given, or that the act would have given.
#[derive(Clone, Serialize)]
#[serde(rename_all = "PascalCase")]
pub struct Event {
    /// The time at which the journal recorded the request.
    pub time: String,
    /// The signer's identity.
    pub identity: String,
    /// The request's key in the journal.
    pub request: String,
    /// The start of the request's SQL, without its line of directives.
    #[serde(rename = "SQL")]
    pub sql: String,
    /// The refusal's error code.
    pub code: String,
    /// The `Id` of the rule that refused, if one did.
    pub rule: Option<String>,
    /// The refusal in words.
    pub message: String,
}

impl Event {
    /// Describes `refusal` as the answer to the request in `entry`.
    pub fn of(entry: &Stored, refusal: &Refusal) -> Self {
        let content = &entry.content;
        Self {
            time: content.recorded_at.clone(),
            identity: content.identity.clone(),
            request: entry.key.clone(),
            sql: secss_shared::protocol::directives::split(&content.sql)
                .1
                .trim()
                .chars()
                .take(MAX_SQL_CHARS)
                .collect(),
            code: refusal.code.name(),
            rule: refusal.rule.clone(),
            message: refusal.to_string(),
        }
    }
}

impl std::fmt::Display for Event {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let Self { time, identity, sql, code, rule, .. } = self;
        write!(formatter, "{time} {identity} {}: {sql}", rule.as_ref().unwrap_or(code))
    }
}

impl History {
    /// Adds an entry to the totals, and returns the refusal that its request got, if any.
    ///
    /// An entry with no readable outcome, such as a pruned one, is skipped.
    pub fn count(&mut self, entry: &Stored) -> Option<Event> {
        let content = &entry.content;
        let outcome = entry.content.outcome()?;
        let refused = u64::from(outcome.refusal().is_some());
        let usage = Use {
            requests: 1,
            refused,
            rows: content.rows,
            bytes: content.bytes,
            changed: outcome.rows_changed(),
        };
        let signer = self.signers.entry(content.identity.clone()).or_insert_with(|| {
            let opened = CmsSignature::open(&content.signature, content.sql.as_bytes());
            Signer {
                name: opened.map(|signature| signature.certificate.holder()).unwrap_or_default(),
                ..Signer::default()
            }
        });
        signer.total.add(usage);
        content
            .tables()
            .into_iter()
            .for_each(|table| signer.tables.entry(table).or_default().add(usage));
        self.days
            .entry(content.recorded_at.chars().take(DATE_CHARS).collect())
            .or_default()
            .add(usage);
        self.entries += 1;
        let Outcome::Refused(refusal) = outcome else { return None };
        Some(Event::of(entry, &refusal))
    }

    /// Replays an entry under the draft, and records and returns the violation if the draft refuses
    /// it.
    ///
    /// If `rules` is not empty, only a refusal by one of those rules counts.
    pub async fn judge(
        &mut self,
        entry: &Stored,
        (draft, replay): (&Draft, &mut Replay<'_>),
        rules: &[String],
    ) -> anyhow::Result<Option<Event>> {
        let mut refusal = replay.judge(entry, None).await?;
        let live_roles = draft.act.live_roles();
        // The signer may have held, at the time, a role that the data gives them no longer.
        for role in &live_roles {
            if refusal.as_ref().is_some_and(|refusal| refusal.rule.is_none()) {
                refusal = replay.judge(entry, Some(role)).await?;
            }
        }
        let Some(refusal) = refusal else { return Ok(None) };
        // A refusal that names no rule may only mean that the request's mandate, or the role that
        // it chose, has ended since. That is no evidence of a violation.
        if refusal.rule.is_none()
            && (entry.content.client().is_some()
                || (!live_roles.is_empty() && entry.content.chooses_roles()))
        {
            self.unjudged += 1;
            return Ok(None);
        }
        if !rules.is_empty() && !refusal.rule.as_ref().is_some_and(|rule| rules.contains(rule)) {
            return Ok(None);
        }
        let event = Event::of(entry, &refusal);
        match self.violations.len() < MAX_LISTED {
            true => self.violations.push(event.clone()),
            false => self.more_violations += 1,
        }
        Ok(Some(event))
    }

    /// Works out afresh which signers are unusual, and returns the identities of the newly marked.
    ///
    /// A signer is unusual for a figure far above the others' median, or if at least half of their
    /// requests were refused.
    pub fn mark_unusual(&mut self) -> Vec<String> {
        // A measure has a name, the least figure that can be unusual, and a way to read the figure.
        type Measure = (&'static str, u64, fn(&Use) -> u64);
        const MEASURES: [Measure; 4] = [
            ("requests", 50, |usage| usage.requests),
            ("rows read", 100, |usage| usage.rows),
            ("bytes read", 100_000, |usage| usage.bytes),
            ("rows changed", 50, |usage| usage.changed),
        ];
        // A signer who could be unusual is above the middle, so the others' median is that of all
        // figures but the highest. With fewer than three signers there is no median.
        let medians = MEASURES.map(|(_, _, measure)| {
            let mut figures: Vec<u64> =
                self.signers.values().map(|signer| measure(&signer.total)).collect();
            figures.sort_unstable();
            figures
                .len()
                .checked_sub(2)
                .filter(|last_other| *last_other > 0)
                .and_then(|last_other| figures.get(last_other / 2).copied())
        });
        let mut newly_marked = Vec::new();
        for (identity, Signer { total, unusual, .. }) in &mut self.signers {
            let was_marked = !std::mem::take(unusual).is_empty();
            for ((name, least, measure), median) in MEASURES.iter().zip(medians) {
                if let Some(median) = median.filter(|median| {
                    measure(total) >= median.saturating_mul(UNUSUAL_FACTOR).max(*least)
                }) {
                    unusual.push(format!(
                        "{} {name}, where the others' median is {median}",
                        measure(total)
                    ));
                }
            }
            if total.refused >= MIN_REFUSALS && total.refused >= total.requests.div_ceil(2) {
                unusual.push(format!("{} of {} requests refused", total.refused, total.requests));
            }
            if !was_marked && !unusual.is_empty() {
                newly_marked.push(identity.clone());
            }
        }
        newly_marked
    }

    /// Returns the signers with their identities: the unusual ones first, and then the busiest.
    pub fn ranking(&self) -> Vec<(&String, &Signer)> {
        let mut ranking: Vec<_> = self.signers.iter().collect();
        ranking.sort_by_key(|(_, signer)| {
            (signer.unusual.is_empty(), std::cmp::Reverse(signer.total.requests))
        });
        ranking
    }
}

impl Use {
    /// The column headings for [`Self::figures`].
    pub const HEADINGS: [&str; 5] = ["Requests", "Refused", "Rows", "Bytes", "Changed"];

    /// Returns the totals in the order of [`Self::HEADINGS`].
    pub fn figures(&self) -> [u64; 5] {
        [self.requests, self.refused, self.rows, self.bytes, self.changed]
    }

    fn add(&mut self, more: Self) {
        let totals = [
            &mut self.requests,
            &mut self.refused,
            &mut self.rows,
            &mut self.bytes,
            &mut self.changed,
        ];
        for (total, amount) in totals.into_iter().zip(more.figures()) {
            *total = total.saturating_add(amount);
        }
    }
}
