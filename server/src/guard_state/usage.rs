//! Counts requests, rows, bytes and cost for `Quota` guards, and the fields used for `Apart`
//! guards.
//!
//! An *account* is the usage of one principal under one guard, and for `Apart` of one field.
//! `secss_usage` has a row for each request in each account. A quota's cost has an account of its
//! own, whose rows are those examined.
//!
//! A request is entered before it runs, so that it counts even if it fails or its gateway dies. Its
//! rows and bytes are added before any of them reaches the signer. Both steps hold the principals'
//! locks, so that concurrent requests cannot each pass a limit that they exceed together.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use jiff::Timestamp;
use secss_engine::guards::{Claim, Extent, Footprint, GuardPlan};
use secss_engine::{Measures, Quota, Quotas, Rows, Value};
use secss_shared::Refusal;
use secss_shared::encoding::fingerprint;
use serde_json::json;
use sha2::{Digest, Sha256};

use super::Principals;
use crate::database::{Access, Database, Failure, Transaction, count, retry_on_conflict};

/// One request's claims on the `Quota` and `Apart` guards that apply to it.
pub struct Usage<'a> {
    /// What the request uses under each guard.
    pub claims: Vec<Claim<'a>>,
    /// The principals that the request counts against.
    pub principals: &'a Principals,
    /// The request's key, or a random text if it is unsigned. A signed request that is sent again
    /// has the same key, and therefore counts once.
    pub request: String,
    /// The time of the request, at which every window ends.
    pub now: Timestamp,
    /// For each quota with a limit on cost, what was left of that when the request was entered, and
    /// the time until more is.
    cost_left: Mutex<BTreeMap<String, (u64, Duration)>>,
}

/// What a request's statements have used of each quota, by the quota's `Id`.
#[derive(Clone, Default)]
pub struct Charges(BTreeMap<String, Measures>);

/// The field of the account that holds a quota's cost.
const COST: &str = "cost";

impl Charges {
    /// Adds one statement's use of its quotas.
    pub fn add(&mut self, plan: &GuardPlan<'_>, footprint: &Footprint) {
        for (id, used) in plan.quota_use(footprint) {
            let total = self.0.entry(id.to_owned()).or_default();
            total.rows = total.rows.saturating_add(used.rows);
            total.bytes = total.bytes.saturating_add(used.bytes);
            total.cost = total.cost.saturating_add(used.cost);
        }
    }
}

/// What an account has used within a window.
struct Used {
    /// The requests, rows and bytes, in the order of `Quota::MEASURES`.
    amounts: [u64; 3],
    /// The time until the oldest request leaves the window.
    wait: Duration,
}

impl<'a> Usage<'a> {
    /// Starts with a request that has not been entered yet.
    pub fn new(
        claims: Vec<Claim<'a>>,
        principals: &'a Principals,
        request: String,
        now: Timestamp,
    ) -> Self {
        Self { claims, principals, request, now, cost_left: Mutex::default() }
    }

    /// Enters the request in its accounts before it runs, and returns the accounts that did not
    /// have it yet.
    ///
    /// Refuses if one more request would exceed a quota, or if the request would complete the
    /// fields that an `Apart` keeps apart. The caller must then roll the transaction back.
    pub async fn reserve<Halt: From<Failure> + From<Refusal>>(
        &self,
        transaction: &mut dyn Transaction,
    ) -> Result<Vec<String>, Halt> {
        self.lock(transaction).await?;
        let mut entered = Vec::new();
        for claim in &self.claims {
            for principal in self.principals_for(claim) {
                let account = |field: &str| account(claim.id(), principal, field);
                let (window, accounts) = match &claim.extent {
                    Extent::Quota(quota, _) => {
                        self.check::<Halt>(
                            transaction,
                            claim,
                            &account(""),
                            quota.limits,
                            [1, 0, 0],
                        )
                        .await?;
                        if let Some(limit) = claim.cost_limit() {
                            let used = self
                                .used(transaction, &account(COST), quota.window, &self.request)
                                .await?;
                            self.note_cost(claim, limit, used);
                        }
                        (quota.window, vec![account("")])
                    }
                    Extent::Apart { window, used: fields, others } => {
                        let mut used_all_others = true;
                        for other in others {
                            let earlier =
                                self.used(transaction, &account(other), *window, "").await?;
                            used_all_others &= earlier.amounts != [0; 3];
                        }
                        if used_all_others {
                            return Err(claim.refusal(*window).into());
                        }
                        (*window, fields.iter().map(|field| account(field)).collect())
                    }
                };
                for account in accounts {
                    if self.enter(transaction, &account, window).await? {
                        entered.push(account);
                    }
                }
            }
        }
        Ok(entered)
    }

    /// Removes the request from the accounts that [`Self::reserve`] returned, in a transaction of
    /// its own. This is for a request that was refused before it ran.
    pub async fn release(
        &self,
        database: &dyn Database,
        entered: &[String],
    ) -> Result<(), Failure> {
        retry_on_conflict(|| async {
            let mut transaction = database.begin(Access::Journal).await?;
            self.lock(&mut *transaction).await?;
            for account in entered {
                let remove = ["DELETE FROM secss_usage WHERE account = ? AND request_key = ?"];
                transaction
                    .run(&remove, vec![account.as_str().into(), self.request.as_str().into()])
                    .await?;
            }
            transaction.commit().await
        })
        .await
    }

    /// Returns whether any claim is on a quota, so that the request's rows and bytes must be
    /// charged.
    pub fn has_quotas(&self) -> bool {
        self.claims.iter().any(|claim| matches!(claim.extent, Extent::Quota(..)))
    }

    /// Refuses if the cost among `charges` exceeds what was left of a quota when the request was
    /// entered, so that such work is not even begun.
    pub fn check_cost(&self, charges: &Charges) -> Result<(), Refusal> {
        let cost_left = self.cost_left.lock().unwrap_or_else(PoisonError::into_inner);
        for claim in &self.claims {
            if let (Some(used), Some((left, wait))) =
                (charges.0.get(claim.id()), cost_left.get(claim.id()))
                && used.cost > *left
            {
                return Err(claim.refusal(*wait));
            }
        }
        Ok(())
    }

    /// Notes what is left of a quota's cost in one of its accounts. The least that is left counts.
    fn note_cost(&self, claim: &Claim<'_>, limit: u64, Used { amounts: [_, cost, _], wait }: Used) {
        let left = (limit.saturating_sub(cost), wait);
        let mut cost_left = self.cost_left.lock().unwrap_or_else(PoisonError::into_inner);
        let known = cost_left.entry(claim.id().to_owned()).or_insert(left);
        *known = left.min(*known);
    }

    /// Charges the request's rows, bytes and cost to its quotas, or refuses the whole request if
    /// that would exceed one.
    pub async fn charge<Halt: From<Failure> + From<Refusal>>(
        &self,
        transaction: &mut dyn Transaction,
        charges: &Charges,
    ) -> Result<(), Halt> {
        // Amounts that are already set stay, so sending a request again cannot lower its charge.
        const SET_AMOUNTS: &str = "UPDATE secss_usage SET rows_used = ?, bytes_used = ? \
            WHERE account = ? AND request_key = ? AND rows_used = 0 AND bytes_used = 0";
        self.lock(transaction).await?;
        for claim in &self.claims {
            let (Extent::Quota(quota, _), Some(used)) = (&claim.extent, charges.0.get(claim.id()))
            else {
                continue;
            };
            let cost =
                claim.cost_limit().map(|limit| (COST, [None, Some(limit), None], [used.cost, 0]));
            for (field, limits, [rows, bytes]) in
                [("", quota.limits, [used.rows, used.bytes])].into_iter().chain(cost)
            {
                for principal in self.principals_for(claim) {
                    let account = account(claim.id(), principal, field);
                    self.check::<Halt>(transaction, claim, &account, limits, [1, rows, bytes])
                        .await?;
                    self.enter(transaction, &account, quota.window).await?;
                    let values = [
                        count(rows),
                        count(bytes),
                        Value::Text(account),
                        self.request.as_str().into(),
                    ];
                    transaction.run(&[SET_AMOUNTS], values.into()).await?;
                }
            }
        }
        Ok(())
    }

    /// Returns the rows of `SHOW QUOTAS`, one for each limit of each quota. Where a request has
    /// several principals, as under a mandate, the highest usage is shown, since that one decides.
    pub async fn statement(
        &self,
        transaction: &mut dyn Transaction,
        quotas: &Quotas,
    ) -> Result<Rows, Failure> {
        let mut rows = Rows::new();
        for (id, quota) in &quotas.all {
            let highest = self.highest_usage(transaction, (id, ""), quota).await?;
            let mut lines: Vec<_> =
                Quota::MEASURES.into_iter().zip(quota.limits).zip(highest).collect();
            if let Some(limit) = quotas.cost_limit(id) {
                let [_, cost, _] = self.highest_usage(transaction, (id, COST), quota).await?;
                lines.push(((COST, Some(limit)), cost));
            }
            for ((measure, limit), used) in lines {
                rows.extend(limit.map(|limit| {
                    let figures = [limit, used, limit.saturating_sub(used), quota.window.as_secs()];
                    [id.as_str().into(), measure.into()]
                        .into_iter()
                        .chain(figures.map(count))
                        .collect()
                }));
            }
        }
        Ok(rows)
    }

    /// Returns the most requests, rows and bytes that any of the principals has used in one of a
    /// quota's accounts.
    async fn highest_usage(
        &self,
        transaction: &mut dyn Transaction,
        (id, field): (&str, &str),
        quota: &Quota,
    ) -> Result<[u64; 3], Failure> {
        let mut highest = [0; 3];
        for principal in self.principals.counted(quota.per_address) {
            let used =
                self.used(transaction, &account(id, principal, field), quota.window, "").await?;
            for (highest, amount) in highest.iter_mut().zip(used.amounts) {
                *highest = amount.max(*highest);
            }
        }
        Ok(highest)
    }

    /// Adds up an account's usage within `window`. The request with the key `except_request` is
    /// left out, and an empty key leaves out none.
    async fn used(
        &self,
        transaction: &mut dyn Transaction,
        account: &str,
        window: Duration,
        except_request: &str,
    ) -> Result<Used, Failure> {
        const SUM: &str = "SELECT count(*), sum(rows_used), sum(bytes_used), min(used_at) \
        FROM secss_usage WHERE account = ? AND request_key <> ? AND used_at > ?";
        let window_start = since_1970(self.now).saturating_sub(millis(window));
        let mut rows = transaction
            .rows(&[SUM], vec![account.into(), except_request.into(), count(window_start)])
            .await?;
        let mut next_number = || rows.first_mut().and_then(|row| row.number());
        let amounts = [(); 3].map(|()| next_number().unwrap_or_default());
        let wait = next_number()
            .map_or(window, |oldest| Duration::from_millis(oldest.saturating_sub(window_start)));
        Ok(Used { amounts, wait })
    }

    /// Refuses if the `wanted` requests, rows and bytes, added to what other requests have used,
    /// exceed their `limits` within the window of the claim's quota.
    async fn check<Halt: From<Failure> + From<Refusal>>(
        &self,
        transaction: &mut dyn Transaction,
        claim: &Claim<'_>,
        account: &str,
        limits: [Option<u64>; 3],
        wanted: [u64; 3],
    ) -> Result<(), Halt> {
        let Extent::Quota(quota, _) = &claim.extent else { return Ok(()) };
        let Used { amounts, wait } =
            self.used(transaction, account, quota.window, &self.request).await?;
        let totals = amounts.into_iter().zip(wanted).map(|(used, more)| used.saturating_add(more));
        match totals.zip(limits).any(|(total, limit)| limit.is_some_and(|limit| total > limit)) {
            true => Err(claim.refusal(wait).into()),
            false => Ok(()),
        }
    }

    /// Adds the request to an account with no rows or bytes, and returns whether it was new there.
    async fn enter(
        &self,
        transaction: &mut dyn Transaction,
        account: &str,
        window: Duration,
    ) -> Result<bool, Failure> {
        const INTO: &str = "INTO secss_usage (account, request_key, used_at, expires_at, \
            rows_used, bytes_used) VALUES (?, ?, ?, ?, 0, 0)";
        let request = self.request.as_str();
        let now = since_1970(self.now);
        let values = [account.into(), request.into(), count(now), count(now + millis(window))];
        transaction.add(INTO, values.into()).await
    }

    /// Locks the usage of the request's principals until the transaction ends.
    ///
    /// The first byte of a principal's hash picks one of the 256 rows of `secss_locks`. The rows
    /// are locked in ascending order, so that two requests cannot deadlock on them.
    async fn lock(&self, transaction: &mut dyn Transaction) -> Result<(), Failure> {
        let principals = self.claims.iter().flat_map(|claim| self.principals_for(claim));
        let numbers: BTreeSet<u8> =
            principals.filter_map(|principal| Sha256::digest(principal).first().copied()).collect();
        for number in numbers {
            let take_lock = ["UPDATE secss_locks SET turns = turns + 1 WHERE number = ?"];
            transaction.run(&take_lock, vec![count(number.into())]).await?;
        }
        Ok(())
    }

    /// Returns the principals that a claim counts against.
    fn principals_for(&self, claim: &Claim<'_>) -> Vec<&String> {
        self.principals
            .counted(matches!(claim.extent, Extent::Quota(Quota { per_address: true, .. }, _)))
    }
}

impl Principals {
    /// Returns the address alone if `per_address` is set, and otherwise all principals.
    fn counted(&self, per_address: bool) -> Vec<&String> {
        if per_address { vec![&self.address] } else { self.all.iter().collect() }
    }
}

/// Deletes the usage that has left its window.
pub async fn sweep(database: &dyn Database) -> Result<(), Failure> {
    let remove = ["DELETE FROM secss_usage WHERE expires_at < ?"];
    retry_on_conflict(|| async {
        let mut transaction = database.begin(Access::Journal).await?;
        transaction.run(&remove, vec![count(since_1970(Timestamp::now()))]).await?;
        transaction.commit().await
    })
    .await
}

/// Returns the hash that names a principal's account under a rule. For a quota, `field` is empty
/// or [`COST`].
fn account(rule: &str, principal: &str, field: &str) -> String {
    fingerprint(json!([rule, principal, field]).to_string().as_bytes())
}

/// Returns the milliseconds since the Unix epoch, or zero for an earlier instant.
fn since_1970(instant: Timestamp) -> u64 {
    instant.as_millisecond().try_into().unwrap_or_default()
}

/// Returns the length of a window in milliseconds, ignoring any fraction of a second.
fn millis(window: Duration) -> u64 {
    window.as_secs().saturating_mul(1_000)
}
