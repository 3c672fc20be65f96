//! What the journal tells of each signer's use, and of deeds that an act would have refused.

use std::collections::BTreeMap;

use secss_shared::Refusal;
use secss_shared::pki::signed_data::CmsSignature;
use serde::Serialize;

use crate::journal::{Outcome, Stored};
use crate::toolkit::draft::Draft;
use crate::toolkit::replay::Replay;

const LISTED: usize = 1_000;
/// A figure is unusual from this multiple of the other signers' median.
const FACTOR: u64 = 10;

#[derive(Default, Serialize)]
#[serde(rename_all = "PascalCase")]
pub struct History {
    pub entries: u64,
    /// By identity.
    pub signers: BTreeMap<String, Signer>,
    /// By the date in UTC.
    pub days: BTreeMap<String, Use>,
    pub violations: Vec<Event>,
    pub more_violations: u64,
    /// The entries that hang on a live role or a mandate that their signer no longer has.
    pub unjudged: u64,
    /// The rules that read data of which the journal keeps no past.
    pub undecidable: Vec<String>,
}

#[derive(Default, Serialize)]
#[serde(rename_all = "PascalCase")]
pub struct Signer {
    /// The certificate's own claim.
    pub name: String,
    #[serde(flatten)]
    pub total: Use,
    /// A request counts in full for each table that it used.
    pub tables: BTreeMap<String, Use>,
    pub unusual: Vec<String>,
}

#[derive(Clone, Copy, Default, Serialize)]
#[serde(rename_all = "PascalCase")]
pub struct Use {
    pub requests: u64,
    pub refused: u64,
    pub rows: u64,
    pub bytes: u64,
    pub changed: u64,
}

/// A refusal that was given, or that the act would have given.
#[derive(Clone, Serialize)]
#[serde(rename_all = "PascalCase")]
pub struct Event {
    pub time: String,
    pub identity: String,
    pub request: String,
    #[serde(rename = "SQL")]
    pub sql: String,
    pub code: String,
    pub rule: Option<String>,
    pub message: String,
}

impl Event {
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
                .take(300)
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
    /// Counts an entry, and gives its refusal if it had one.
    pub fn count(&mut self, entry: &Stored) -> Option<Event> {
        let content = &entry.content;
        let outcome = entry.content.outcome()?;
        let refused = u64::from(outcome.refusal().is_some());
        let own = Use {
            requests: 1,
            refused,
            rows: content.rows,
            bytes: content.bytes,
            changed: outcome.rows_changed(),
        };
        let signer = self.signers.entry(content.identity.clone()).or_insert_with(|| {
            let envelope = CmsSignature::open(&content.signature, content.sql.as_bytes());
            Signer {
                name: envelope.map(|it| it.certificate.holder()).unwrap_or_default(),
                ..Signer::default()
            }
        });
        signer.total.add(own);
        content
            .tables()
            .into_iter()
            .for_each(|table| signer.tables.entry(table).or_default().add(own));
        self.days.entry(content.recorded_at.chars().take(10).collect()).or_default().add(own);
        self.entries += 1;
        let Outcome::Refused(refusal) = outcome else { return None };
        Some(Event::of(entry, &refusal))
    }

    /// Puts an entry to the act, and notes a violation of `rules`, or of any if there are none.
    pub async fn judge(
        &mut self,
        entry: &Stored,
        (draft, replay): (&Draft, &mut Replay<'_>),
        rules: &[String],
    ) -> anyhow::Result<Option<Event>> {
        let mut refusal = replay.judge(entry, None).await?;
        let live = draft.act.live_roles();
        // The signer may have held, at the time, a role that the data gives them no longer.
        for role in &live {
            if refusal.as_ref().is_some_and(|refusal| refusal.rule.is_none()) {
                refusal = replay.judge(entry, Some(role)).await?;
            }
        }
        let Some(refusal) = refusal else { return Ok(None) };
        if refusal.rule.is_none()
            && (entry.content.client().is_some()
                || (!live.is_empty() && entry.content.chooses_roles()))
        {
            self.unjudged += 1;
            return Ok(None);
        }
        if !rules.is_empty() && !refusal.rule.as_ref().is_some_and(|rule| rules.contains(rule)) {
            return Ok(None);
        }
        let event = Event::of(entry, &refusal);
        match self.violations.len() < LISTED {
            true => self.violations.push(event.clone()),
            false => self.more_violations += 1,
        }
        Ok(Some(event))
    }

    /// Marks the unusual signers, and gives those that were not marked before.
    pub fn mark(&mut self) -> Vec<String> {
        type Measure = (&'static str, u64, fn(&Use) -> u64);
        const MEASURES: [Measure; 4] = [
            ("requests", 50, |it| it.requests),
            ("rows read", 100, |it| it.rows),
            ("bytes read", 100_000, |it| it.bytes),
            ("rows changed", 50, |it| it.changed),
        ];
        // Whoever is far above the middle is not the middle, so the others' median is the lower one.
        let medians = MEASURES.map(|(_, _, of)| {
            let mut all: Vec<u64> = self.signers.values().map(|signer| of(&signer.total)).collect();
            all.sort_unstable();
            all.len()
                .checked_sub(2)
                .filter(|rest| *rest > 0)
                .and_then(|rest| all.get(rest / 2).copied())
        });
        let mut newly = Vec::new();
        for (identity, Signer { total, unusual, .. }) in &mut self.signers {
            let was_marked = !std::mem::take(unusual).is_empty();
            for ((name, least, of), median) in MEASURES.iter().zip(medians) {
                if let Some(median) =
                    median.filter(|it| of(total) >= it.saturating_mul(FACTOR).max(*least))
                {
                    unusual.push(format!(
                        "{} {name}, where the others' median is {median}",
                        of(total)
                    ));
                }
            }
            if total.refused >= 5 && total.refused >= total.requests.div_ceil(2) {
                unusual.push(format!("{} of {} requests refused", total.refused, total.requests));
            }
            newly.extend((!was_marked && !unusual.is_empty()).then(|| identity.clone()));
        }
        newly
    }

    /// The unusual first, and then the busiest.
    pub fn ranking(&self) -> Vec<(&String, &Signer)> {
        let mut all: Vec<_> = self.signers.iter().collect();
        all.sort_by_key(|(_, it)| (it.unusual.is_empty(), std::cmp::Reverse(it.total.requests)));
        all
    }
}

impl Use {
    pub const HEADINGS: [&str; 5] = ["Requests", "Refused", "Rows", "Bytes", "Changed"];

    pub fn figures(&self) -> [u64; 5] {
        [self.requests, self.refused, self.rows, self.bytes, self.changed]
    }

    fn add(&mut self, more: Self) {
        let own = [
            &mut self.requests,
            &mut self.refused,
            &mut self.rows,
            &mut self.bytes,
            &mut self.changed,
        ];
        own.into_iter().zip(more.figures()).for_each(|(own, more)| *own = own.saturating_add(more));
    }
}
