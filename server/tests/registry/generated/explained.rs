//! Holds `secss act explain` to the gateway's verdict, on a registry whose credit, quotas and deeds
//! change from request to request.

use std::collections::BTreeSet;

use serde_json::json;

use super::shop::Shop;
use super::{pick, rounds};
use crate::kit::{ANA, BOR, Backend, signed};

on_every_backend!(explain_gives_the_gateways_verdict);

const REQUESTS_PER_ROUND: usize = 25;

fn explain_gives_the_gateways_verdict(backend: Backend) {
    let mut codes = BTreeSet::new();
    rounds(|rng| {
        let shop = Shop::generate(rng, backend);
        let gateway = shop.serve(rng);
        gateway.database.run("UPDATE purse SET credit = 30");
        for _ in 0..REQUESTS_PER_ROUND {
            let sql = if rng.u8(..3) == 0 {
                shop.request_on_bids(rng)
            } else {
                shop.request_on_articles(rng)
            };
            let signer = pick(rng, &[&*ANA, &*ANA, &*BOR]);
            let request = signed(&sql, signer, pick(rng, &["", "", "dry-run"]));
            gateway.write("request.sql", &request.sql);
            let who = signer.certificate().identity();
            let explained = gateway
                .secss(&format!("act explain act.xml --json --as {who} - <request.sql"))
                .json();

            let answer = gateway.send(&request);
            let reply = answer.reply();
            let error = &answer.json()["Error"];
            let returned: usize = reply.results.iter().map(|result| result.rows.len()).sum();
            let changed: u64 = reply.results.iter().map(|result| result.affected_rows).sum();
            let told = &explained["Error"];
            assert_eq!(
                json!([
                    told["Code"],
                    told["Rule"],
                    told["Statement"],
                    explained["Returned"],
                    explained["Changed"]
                ]),
                json!([error["Code"], error["Rule"], error["Statement"], returned, changed]),
                "{}",
                request.sql
            );
            codes.insert(answer.code());
        }
    });
    assert!(codes.len() >= 3, "the generator reaches only {codes:?}");
}
