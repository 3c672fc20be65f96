//! Repeats a transaction of the gateway's own that lost to another, as in a deadlock.

use std::time::Duration;

use super::{Cause, Failure};

const ATTEMPTS: usize = 10;

/// Each call of `attempt` begins and commits a transaction.
pub async fn despite_conflicts<T, Attempt: Future<Output = Result<T, Failure>>>(
    attempt: impl Fn() -> Attempt,
) -> Result<T, Failure> {
    for _ in 1..ATTEMPTS {
        match attempt().await {
            Err(failure) if failure.cause == Cause::Conflict => {}
            done => return done,
        }
        tokio::time::sleep(Duration::from_millis(fastrand::u64(1..20))).await;
    }
    attempt().await
}
