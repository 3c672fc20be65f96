//! Puts a cluster under contended load, and checks that failures lose and repeat no write.
//!
//! Signers on different gateways compete for two toys in the playground, whose act lets only one
//! child have each toy. Each request also inserts a uniquely named row, its mark. At the end, the
//! stored marks must be exactly those of the requests that were acknowledged.

use std::collections::BTreeSet;
use std::sync::Mutex;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::time::Duration;

use secss_client::{Error, Request};
use secss_shared::{Code, Reply};
use secss_signing::SigningKey;

use crate::kit::{Database, Gateway, client, signed, unsigned, wait_until};

const ACT: &str = include_str!("../../../examples/playground/act.xml");
const SCHEMA: &str = include_str!("../../../examples/playground/schema.sql");
/// The number of children in the sandbox, each with a signer and a thread of its own.
const CHILDREN: usize = 6;
/// The number of writes that must succeed before, between and after the two failures.
const WRITES_PER_PHASE: usize = 150;
/// A read that yields 0 unless two children have the same toy.
const COUNT_SHARED_TOYS: &str = "SELECT count(item) - count(DISTINCT item) FROM sandbox";

/// The state that the signers' threads share.
#[derive(Default)]
struct Contest {
    /// The address of each gateway.
    addresses: Vec<String>,
    /// The number of writes begun so far, which also numbers the marks.
    begun: AtomicUsize,
    /// The number of writes refused because the toy was in use.
    refused: AtomicUsize,
    /// The marks of the writes that succeeded.
    marks: Mutex<BTreeSet<String>>,
    /// Whether the threads should stop.
    is_over: AtomicBool,
}

/// Ends the contest when dropped, so that a panic in one thread does not leave the others running.
struct StopOnDrop<'c>(&'c Contest);

impl Drop for StopOnDrop<'_> {
    fn drop(&mut self) {
        self.0.is_over.store(true, SeqCst);
    }
}

/// Runs the contest with one gateway for each database URL in `urls`. Under load, it kills the last
/// gateway and then calls `crash`.
///
/// `crash` must kill a database server, and return a connection to one that survives. `counter` is
/// the backend's SQL for an automatically numbered key.
pub fn run(database: &Database, counter: &str, urls: &[String], crash: impl FnOnce() -> Database) {
    database.run(&SCHEMA.replace("{counter}", counter));
    database.run("INSERT INTO toychest (name, suitable4age) VALUES ('ball', 0), ('drum', 0)");
    for child in 0..CHILDREN {
        database.run(&format!(
            "INSERT INTO children VALUES ('C{child}', 'A', 'B', '2020-01-01'); INSERT INTO sandbox (ninu) VALUES ('C{child}')"
        ));
    }
    let toys =
        [database.run("SELECT item FROM toychest").concat(), vec!["NULL".to_owned(); 3]].concat();
    let start = |url: &String| {
        let mut gateway = Gateway::new(database.reconnect(), ACT);
        gateway.database.url.clone_from(url);
        gateway.start_with("--rate-limit 0")
    };
    let mut gateways: Vec<_> = urls.iter().map(start).collect();
    let contest = &Contest {
        addresses: gateways.iter().map(|gateway| gateway.address.clone()).collect(),
        ..Contest::default()
    };
    let survivor = std::thread::scope(|scope| {
        let _stop = StopOnDrop(contest);
        let toys = &toys;
        (0..CHILDREN).for_each(|child| drop(scope.spawn(move || contest.compete(child, toys))));
        contest.wait_for_writes();
        gateways.last_mut().unwrap().kill();
        contest.wait_for_writes();
        let survivor = crash();
        contest.wait_for_writes();
        survivor
    });

    let marks = contest.marks.lock().unwrap();
    let refused = contest.refused.load(SeqCst);
    let mut stored = survivor.run("SELECT name FROM toychest WHERE name LIKE 'mark%'").concat();
    stored.sort();
    assert_eq!(stored, Vec::from_iter(marks.clone()));
    assert!(refused > 0 && survivor.value(COUNT_SHARED_TOYS) == "0");
    gateways[0].secss("journal seal").sound();
    assert!(gateways[0].findings("--data --official official.pem").is_empty());
    println!(
        "{} writes done and {refused} refused, of which none was lost or repeated",
        marks.len()
    );
}

impl Contest {
    /// Waits until [`WRITES_PER_PHASE`] more writes have succeeded, or the contest is over.
    fn wait_for_writes(&self) {
        let done = || self.marks.lock().unwrap().len();
        let goal = done() + WRITES_PER_PHASE;
        wait_until("writes flow", || done() >= goal || self.is_over.load(SeqCst));
    }

    /// Gives one child a random toy, or none, again and again until the contest is over. After each
    /// write it checks that no two children have the same toy.
    fn compete(&self, child: usize, toys: &[String]) {
        let _stop = StopOnDrop(self);
        let key = SigningKey::create("Citizen").unwrap();
        while !self.is_over.load(SeqCst) {
            let mark = format!("mark{}", self.begun.fetch_add(1, SeqCst));
            let toy = &toys[fastrand::usize(..toys.len())];
            let sql = format!(
                "INSERT INTO toychest (name, suitable4age) VALUES ('{mark}', 0); UPDATE sandbox SET item = {toy} WHERE ninu = 'C{child}'"
            );
            match self.send_until_final(child, &signed(&sql, &key, "")).error {
                None => assert!(self.marks.lock().unwrap().insert(mark)),
                Some(refusal) => {
                    assert_eq!(
                        (refusal.code, refusal.rule.as_deref()),
                        (Code::Restricted, Some("toyInUse")),
                        "{refusal}"
                    );
                    self.refused.fetch_add(1, SeqCst);
                }
            }
            let seen = self.send_until_final(child, &unsigned(COUNT_SHARED_TOYS));
            assert_eq!(seen.results[0].rows[0][0].value, 0, "a toy went to two children");
        }
    }

    /// Sends the same request to one gateway after another, starting with the index `first`, and
    /// returns the first final reply.
    fn send_until_final(&self, first: usize, request: &Request) -> Reply {
        for address in self.addresses.iter().cycle().skip(first).take(600) {
            match client(address).send_once(request) {
                Ok(response) if response.answer.is_final() => return response.answer.reply,
                Ok(_) => std::thread::sleep(Duration::from_millis(50)),
                Err(Error::NoReply { .. }) => {}
                Err(error) => panic!("{error:?}"),
            }
        }
        panic!("no gateway settled the request");
    }
}
