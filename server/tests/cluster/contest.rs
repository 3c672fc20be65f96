//! Citizens on different gateways contend for two toys, and each request also leaves a mark.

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
const CHILDREN: usize = 6;
/// The requests that must succeed before, between and after the faults.
const STRETCH: usize = 150;
const SHARED: &str = "SELECT count(item) - count(DISTINCT item) FROM sandbox";

#[derive(Default)]
struct Contest {
    addresses: Vec<String>,
    begun: AtomicUsize,
    refused: AtomicUsize,
    marks: Mutex<BTreeSet<String>>,
    is_over: AtomicBool,
}

/// Ends the contest even if a part of it fails.
struct Ending<'c>(&'c Contest);

impl Drop for Ending<'_> {
    fn drop(&mut self) {
        self.0.is_over.store(true, SeqCst);
    }
}

/// One gateway for each of `urls`. `crash` kills a database server, and gives a link to what is left.
pub fn hold(database: &Database, counter: &str, urls: &[String], crash: impl FnOnce() -> Database) {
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
        addresses: gateways.iter().map(|it| it.address.clone()).collect(),
        ..Contest::default()
    };
    let survivor = std::thread::scope(|scope| {
        let _ending = Ending(contest);
        let toys = &toys;
        (0..CHILDREN).for_each(|child| drop(scope.spawn(move || contest.play(child, toys))));
        contest.let_run();
        gateways.last_mut().unwrap().kill();
        contest.let_run();
        let survivor = crash();
        contest.let_run();
        survivor
    });

    let marks = contest.marks.lock().unwrap();
    let refused = contest.refused.load(SeqCst);
    let mut stored = survivor.run("SELECT name FROM toychest WHERE name LIKE 'mark%'").concat();
    stored.sort();
    assert_eq!(stored, Vec::from_iter(marks.clone()));
    assert!(refused > 0 && survivor.value(SHARED) == "0");
    gateways[0].secss("journal seal").sound();
    assert!(gateways[0].findings("--data --official official.pem").is_empty());
    println!(
        "{} writes done and {refused} refused, of which none was lost or repeated",
        marks.len()
    );
}

impl Contest {
    fn let_run(&self) {
        let done = || self.marks.lock().unwrap().len();
        let goal = done() + STRETCH;
        wait_until("writes flow", || done() >= goal || self.is_over.load(SeqCst));
    }

    fn play(&self, child: usize, toys: &[String]) {
        let _ending = Ending(self);
        let key = SigningKey::create("Citizen").unwrap();
        while !self.is_over.load(SeqCst) {
            let mark = format!("mark{}", self.begun.fetch_add(1, SeqCst));
            let toy = &toys[fastrand::usize(..toys.len())];
            let sql = format!(
                "INSERT INTO toychest (name, suitable4age) VALUES ('{mark}', 0); UPDATE sandbox SET item = {toy} WHERE ninu = 'C{child}'"
            );
            match self.settle(child, &signed(&sql, &key, "")).error {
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
            let seen = self.settle(child, &unsigned(SHARED));
            assert_eq!(seen.results[0].rows[0][0].value, 0, "a toy went to two children");
        }
    }

    /// Sends the same request to one gateway after another, the citizen's own first.
    fn settle(&self, own: usize, request: &Request) -> Reply {
        for address in self.addresses.iter().cycle().skip(own).take(600) {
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
