//! Tests the gateway on randomly generated tables, acts and requests.
//!
//! `SECSS_SEED` sets the first round's seed, and `SECSS_ROUNDS` the number of rounds. The files
//! divide the work as follows:
//!
//! - `model` generates rows and permissions, and says in plain Rust what the permissions allow.
//! - `query` generates reads.
//! - `reads` and `writes` compare the gateway's answers with the model's.
//! - `shop` generates acts with masks, guards and effects, and requests for them. `twins` sends
//!   those to two registries that differ in secret, and `explained` to `act explain` as well.
//! - `values` checks that long and precise values are stored whole.

mod explained;
mod model;
mod query;
mod reads;
mod shop;
mod twins;
mod values;
mod writes;

use fastrand::Rng;

/// Calls `round` once for each seed, with a generator of its own. Each seed is printed first, so a
/// failing test shows the seed that repeats the failure.
fn rounds(mut round: impl FnMut(&mut Rng)) {
    let setting = |name: &str, default: u64| {
        std::env::var(name).map_or(default, |value| value.parse().unwrap())
    };
    let first = setting("SECSS_SEED", 1);
    for seed in first..first + setting("SECSS_ROUNDS", 4) {
        println!("SECSS_SEED={seed}");
        round(&mut Rng::with_seed(seed));
    }
}

/// Returns one of `choices` at random. A choice that is listed twice is twice as likely.
fn pick<T: Clone>(rng: &mut Rng, choices: &[T]) -> T {
    choices[rng.usize(..choices.len())].clone()
}

/// Sorts rows, so that results can be compared whatever order the database gave them.
fn sorted<T: Ord>(mut rows: Vec<T>) -> Vec<T> {
    rows.sort();
    rows
}
