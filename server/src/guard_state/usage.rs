//! `secss_usage`: a row for each request in each account of a `Quota` or an `Apart`.
//!
//! A request is entered before it runs, so that it counts even if it fails or its gateway dies. Its
//! rows and bytes are added before any is released. Both happen under the accounts' locks.

use std::collections::BTreeSet;
use std::time::Duration;

use jiff::Timestamp;
use secss_engine::guards::{Claim, Extent};
use secss_engine::{Quota, Quotas, Rows, Value};
use secss_shared::Refusal;
use secss_shared::encoding::fingerprint;
use serde_json::json;
use sha2::{Digest, Sha256};

use super::Principals;
use crate::database::{Access, Database, Failure, Transaction, count, despite_conflicts};

/// One request's claims.
pub struct Usage<'a> {
    pub claims: Vec<Claim<'a>>,
    pub principals: &'a Principals,
    /// The same for a request that is sent again, which therefore counts once.
    pub request: String,
    pub now: Timestamp,
}

/// What the other requests in a window have used.
struct Used {
    amounts: [u64; 3],
    /// Until the oldest of them leaves the window.
    wait: Duration,
}

impl Usage<'_> {
    /// Enters the request, and gives the accounts that did not have it yet.
    pub async fn reserve<Halt: From<Failure> + From<Refusal>>(
        &self,
        transaction: &mut dyn Transaction,
    ) -> Result<Vec<String>, Halt> {
        self.lock(transaction).await?;
        let mut entered = Vec::new();
        for claim in &self.claims {
            for person in self.bound_by(claim) {
                let account = |part: &str| account(claim.id(), person, part);
                let (window, accounts) = match &claim.extent {
                    Extent::Quota(quota, _) => {
                        self.check::<Halt>(transaction, claim, &account(""), [1, 0, 0]).await?;
                        (quota.window, vec![account("")])
                    }
                    Extent::Apart { window, used: fields, others } => {
                        let mut is_complete = true;
                        for other in others {
                            let earlier =
                                self.used(transaction, &account(other), *window, "").await?;
                            is_complete &= earlier.amounts != [0; 3];
                        }
                        if is_complete {
                            return Err(claim.refusal(*window).into());
                        }
                        (*window, fields.iter().map(|field| account(field)).collect())
                    }
                };
                for account in accounts {
                    entered.extend(
                        self.enter(transaction, &account, window).await?.then_some(account),
                    );
                }
            }
        }
        Ok(entered)
    }

    /// Takes back what [`Self::reserve`] entered, for a request that was refused before it ran.
    pub async fn release(
        &self,
        database: &dyn Database,
        entered: &[String],
    ) -> Result<(), Failure> {
        despite_conflicts(|| async {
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

    pub fn has_quotas(&self) -> bool {
        self.claims.iter().any(|claim| matches!(claim.extent, Extent::Quota(..)))
    }

    /// Adds each statement's rows and bytes, or refuses them all.
    pub async fn charge<Halt: From<Failure> + From<Refusal>>(
        &self,
        transaction: &mut dyn Transaction,
        amounts: &[[u64; 2]],
    ) -> Result<(), Halt> {
        const RAISE: &str = "UPDATE secss_usage SET rows_used = ?, bytes_used = ? \
            WHERE account = ? AND request_key = ? AND rows_used = 0 AND bytes_used = 0";
        self.lock(transaction).await?;
        for claim in &self.claims {
            let Extent::Quota(quota, statements) = &claim.extent else { continue };
            let own = statements.iter().filter_map(|index| amounts.get(*index));
            let [rows, bytes] = own.fold([0, 0], |[r, b], [rows, bytes]| [r + rows, b + bytes]);
            for person in self.bound_by(claim) {
                let account = account(claim.id(), person, "");
                self.check::<Halt>(transaction, claim, &account, [1, rows, bytes]).await?;
                self.enter(transaction, &account, quota.window).await?;
                let values =
                    [count(rows), count(bytes), Value::Text(account), self.request.as_str().into()];
                transaction.run(&[RAISE], values.into()).await?;
            }
        }
        Ok(())
    }

    /// The rows of `SHOW QUOTAS`. Under a mandate, whoever has used more decides.
    pub async fn statement(
        &self,
        transaction: &mut dyn Transaction,
        quotas: &Quotas,
    ) -> Result<Rows, Failure> {
        let mut rows = Rows::new();
        for (id, quota) in &quotas.all {
            let mut most = [0; 3];
            for person in self.principals.counted(quota.per_address) {
                let own = self
                    .used(transaction, &account(id, person, ""), quota.window, "")
                    .await?
                    .amounts;
                most.iter_mut().zip(own).for_each(|(most, own)| *most = own.max(*most));
            }
            for ((measure, limit), used) in Quota::MEASURES.into_iter().zip(quota.limits).zip(most)
            {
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

    async fn used(
        &self,
        transaction: &mut dyn Transaction,
        account: &str,
        window: Duration,
        except: &str,
    ) -> Result<Used, Failure> {
        const SUM: &str = "SELECT count(*), sum(rows_used), sum(bytes_used), min(used_at) \
        FROM secss_usage WHERE account = ? AND request_key <> ? AND used_at > ?";
        let start = since_1970(self.now).saturating_sub(millis(window));
        let mut rows =
            transaction.rows(&[SUM], vec![account.into(), except.into(), count(start)]).await?;
        let mut next = || rows.first_mut().and_then(|row| row.number());
        let amounts = [(); 3].map(|()| next().unwrap_or_default());
        let wait =
            next().map_or(window, |oldest| Duration::from_millis(oldest.saturating_sub(start)));
        Ok(Used { amounts, wait })
    }

    async fn check<Halt: From<Failure> + From<Refusal>>(
        &self,
        transaction: &mut dyn Transaction,
        claim: &Claim<'_>,
        account: &str,
        wanted: [u64; 3],
    ) -> Result<(), Halt> {
        let Extent::Quota(quota, _) = &claim.extent else { return Ok(()) };
        let Used { amounts, wait } =
            self.used(transaction, account, quota.window, &self.request).await?;
        let totals = amounts.into_iter().zip(wanted).map(|(used, more)| used.saturating_add(more));
        match totals.zip(quota.limits).any(|(total, most)| most.is_some_and(|most| total > most)) {
            true => Err(claim.refusal(wait).into()),
            false => Ok(()),
        }
    }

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

    /// Takes the locks in one order, so that two requests never wait for each other.
    async fn lock(&self, transaction: &mut dyn Transaction) -> Result<(), Failure> {
        let principals = self.claims.iter().flat_map(|claim| self.bound_by(claim));
        let numbers: BTreeSet<u8> =
            principals.filter_map(|person| Sha256::digest(person).first().copied()).collect();
        for number in numbers {
            let take = ["UPDATE secss_locks SET turns = turns + 1 WHERE number = ?"];
            transaction.run(&take, vec![count(number.into())]).await?;
        }
        Ok(())
    }

    fn bound_by(&self, claim: &Claim<'_>) -> Vec<&String> {
        self.principals
            .counted(matches!(claim.extent, Extent::Quota(Quota { per_address: true, .. }, _)))
    }
}

impl Principals {
    fn counted(&self, per_address: bool) -> Vec<&String> {
        if per_address { vec![&self.address] } else { self.all.iter().collect() }
    }
}

/// Removes what has left its window.
pub async fn sweep(database: &dyn Database) -> Result<(), Failure> {
    let remove = ["DELETE FROM secss_usage WHERE expires_at < ?"];
    despite_conflicts(|| async {
        let mut transaction = database.begin(Access::Journal).await?;
        transaction.run(&remove, vec![count(since_1970(Timestamp::now()))]).await?;
        transaction.commit().await
    })
    .await
}

fn account(rule: &str, person: &str, field: &str) -> String {
    fingerprint(json!([rule, person, field]).to_string().as_bytes())
}

/// In milliseconds.
fn since_1970(instant: Timestamp) -> u64 {
    instant.as_millisecond().try_into().unwrap_or_default()
}

fn millis(window: Duration) -> u64 {
    window.as_secs().saturating_mul(1_000)
}
