//! Repeats one of the gateway's own transactions after a conflict, such as a deadlock.

use std::time::Duration;

use super::{Cause, Failure};

/// How many times a transaction is tried in all.
const ATTEMPTS: usize = 10;

/// Calls `attempt` until it ends in anything but a conflict or the attempts run out, and returns
/// its last result. Each call of `attempt` must begin and commit its own transaction.
pub async fn retry_on_conflict<T, Attempt: Future<Output = Result<T, Failure>>>(
    attempt: impl Fn() -> Attempt,
) -> Result<T, Failure> {
    for _ in 1..ATTEMPTS {
        match attempt().await {
            Err(failure) if failure.cause == Cause::Conflict => {}
            result => return result,
        }
        // The pause is random, so that the same two transactions do not collide again.
        tokio::time::sleep(Duration::from_millis(fastrand::u64(1..20))).await;
    }
    attempt().await
}
