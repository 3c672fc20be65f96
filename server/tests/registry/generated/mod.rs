//! Generated schemas, acts and requests. `SECSS_SEED` and `SECSS_ROUNDS` choose which, and how many.

mod model;
mod query;
mod reads;
mod values;
mod writes;

use fastrand::Rng;

/// Runs each round with a generator of its own. A failing test shows the seed that repeats it.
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

fn pick<T: Clone>(rng: &mut Rng, choices: &[T]) -> T {
    choices[rng.usize(..choices.len())].clone()
}

fn sorted<T: Ord>(mut rows: Vec<T>) -> Vec<T> {
    rows.sort();
    rows
}
