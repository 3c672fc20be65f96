//! Measures SecSS beside its peers in one run, on loopback.
//!
//! Words after `--` choose the parts by name, and with none all parts run. Prints a Markdown table
//! and a chart. It runs only on Linux. `docs/performance.md` describes the method.
//!
//! - `reads`, `writes`, `rewrites` and `engine` hold the measurements.
//! - `notes` sets up the registry that is read, and `load` sends the requests.
//! - `others` starts the peers, of which `bare` is one.
//! - `report` collects and prints the figures.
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

/// A part of the benchmark: its name on the command line, and the function that measures it.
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
    // `Peer::bare` starts this same program again, to run the bare server in a process of its own.
    if let [word, url] = &words[..]
        && word == "bare"
    {
        return bare::serve(url);
    }
    let names = PARTS.map(|(name, _)| name);
    assert!(words.iter().all(|word| names.contains(&&**word)), "the parts are {names:?}");
    let mut report = Report::default();
    for (name, part) in
        PARTS.iter().filter(|part| words.is_empty() || words.iter().any(|word| word == part.0))
    {
        eprintln!("==> {name}");
        part(&mut report);
    }
    println!("{}\n{}", report.table(), report.chart());
}
