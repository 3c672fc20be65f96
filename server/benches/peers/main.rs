//! Measures SecSS beside its peers in one run, on loopback. `docs/performance.md` has the method.
//!
//! Words after `--` choose the parts by name. Linux only.
#![cfg(test)]

mod bare;
mod engine;
#[path = "../../tests/registry/kit/mod.rs"]
#[allow(dead_code, unused_imports, reason = "the tests use the rest")]
mod kit;
mod load;
mod notes;
mod others;
mod reads;
mod report;
mod rewrites;
mod writes;

use report::Report;

type Part = (&'static str, fn(&mut Report));

const PARTS: [Part; 9] = [
    ("sqlite", reads::on_sqlite),
    ("postgres", reads::on_postgres),
    ("write", writes::playground),
    ("rewrite", rewrites::beside_row_security),
    ("engine", engine::parse_to_print),
    ("insert", writes::many_rows),
    ("separation", writes::separations),
    ("fairness", reads::beside_slow_reads),
    ("growth", reads::growth),
];

fn main() {
    let words: Vec<String> = std::env::args().skip(1).filter(|word| word != "--bench").collect();
    if let [word, url] = &words[..]
        && word == "bare"
    {
        return bare::serve(url);
    }
    let names = PARTS.map(|(name, _)| name);
    assert!(words.iter().all(|word| names.contains(&&**word)), "the parts are {names:?}");
    let mut report = Report::default();
    for (name, part) in
        PARTS.iter().filter(|it| words.is_empty() || words.iter().any(|word| word == it.0))
    {
        eprintln!("==> {name}");
        part(&mut report);
    }
    println!("{}\n{}", report.table(), report.chart());
}
