//! Sends the same requests to two registries that differ only in what the signer may not know.
//!
//! Every reply must be the same in both, with its rows in the same order and the same estimates,
//! unless the signer was charged for the difference.

use fastrand::Rng;
use serde_json::Value;

use super::shop::Shop;
use super::{pick, rounds};
use crate::kit::{ANA, BOR, Backend, Gateway, signed};

on_every_backend!(twins_give_the_same_replies_unless_the_signer_pays);

const REQUESTS_PER_ROUND: usize = 90;

fn twins_give_the_same_replies_unless_the_signer_pays(backend: Backend) {
    let mut paid_differences = 0;
    let mut answered = 0;
    rounds(|rng| {
        let shop = Shop::generate(rng, backend);
        let twins = [(); 2].map(|()| shop.serve(&mut Rng::with_seed(rng.u64(..))));
        for _ in 0..REQUESTS_PER_ROUND {
            let sql =
                if rng.bool() { shop.request_on_bids(rng) } else { shop.request_on_articles(rng) };
            let directives = pick(rng, &["", "", "dry-run"]);
            // Bor has no credit, and so can never pay for a difference.
            let request = signed(&sql, pick(rng, &[&*ANA, &*BOR]), directives);
            let [(first, first_price), (second, second_price)] = twins.each_ref().map(|twin| {
                let before = credit(twin);
                let reply = twin.send(&request).json();
                (telling_parts(reply), before - credit(twin))
            });
            assert_eq!(first_price, second_price, "{directives} {sql}");
            assert!(first == second || first_price > 0, "{directives} {sql}\n{first}\n{second}");
            paid_differences += usize::from(first != second);
            answered += usize::from(first["OK"] == true);
            // What was bought and stored would show again later, for nothing.
            for twin in &twins {
                twin.database.run("DELETE FROM pad");
            }
        }
    });
    assert!(
        paid_differences > 0 && answered > REQUESTS_PER_ROUND / 4,
        "the generator no longer reaches both outcomes"
    );
}

fn credit(gateway: &Gateway) -> i64 {
    gateway.database.value("SELECT sum(credit) FROM purse").parse().unwrap()
}

/// Returns a reply without the parts that differ between any two registries.
fn telling_parts(mut reply: Value) -> Value {
    reply["GenerationDate"].take();
    reply["Receipt"].take();
    if reply["OK"] == false {
        reply["Error"]["RetryAfter"].take();
    }
    // On MariaDB, the SQL that ran has the database's name in it.
    for result in reply["Results"].as_array_mut().unwrap() {
        result["ExecutedSQL"] = result["ExecutedSQL"].as_str().unwrap().lines().count().into();
    }
    reply
}
