//! The registry that is read: notes, each of which only its owner may see.

use secss_signing::SigningKey;

use crate::kit::{Backend, Database, Gateway, act, body_of, numbers, signed};
use crate::load::Shot;

pub const FLAGS: &str = "--rate-limit 0";

pub struct Notes {
    pub gateway: Gateway,
    pub signers: Vec<SigningKey>,
    rows: usize,
}

impl Notes {
    /// On PostgreSQL, the role `citizen` has the same rule as row-level security.
    pub fn new(database: Database, rows: usize, signers: usize) -> Self {
        let keys: Vec<_> = (0..signers).map(|_| SigningKey::create("Citizen").unwrap()).collect();
        let people = keys
            .iter()
            .enumerate()
            .map(|(at, key)| format!("({at}, '{}')", key.certificate().identity()));
        database.run(&format!(
            "CREATE TABLE people (number INTEGER PRIMARY KEY, holder TEXT); INSERT INTO people VALUES {};
             CREATE TABLE topics (topic INTEGER PRIMARY KEY, title TEXT);
             INSERT INTO topics {} SELECT i - 1, 'topic ' || i FROM numbers;
             CREATE TABLE notes (id INTEGER PRIMARY KEY, owner TEXT, topic INTEGER, stars INTEGER, body TEXT);
             INSERT INTO notes {} SELECT i, holder, i % 97, i % 7, 'note ' || i || '.'
               FROM numbers JOIN people ON number = i % {signers} ORDER BY i;
             CREATE INDEX notes_by_owner ON notes (owner); ANALYZE",
            people.collect::<Vec<_>>().join(", "),
            numbers(97),
            numbers(rows),
        ));
        if database.backend == Backend::Postgres {
            database.run(
                "CREATE ROLE citizen; GRANT SELECT ON notes, topics TO citizen; ALTER TABLE notes ENABLE ROW LEVEL SECURITY;
                 CREATE POLICY own ON notes TO citizen USING (owner = current_setting('jwt.claims.who'))",
            );
            database.run("VACUUM");
        }
        let table = |name: &str, user: &str| {
            format!(
                r#"<Table name="{name}"><Field name="*"><Permission user="{user}" type="SELECT"/></Field></Table>"#
            )
        };
        let gateway =
            Gateway::new(database, act("", &(table("notes", "@owner") + &table("topics", "anon"))));
        Self { gateway: gateway.start_with(FLAGS), signers: keys, rows }
    }

    /// Requests for random notes. `shot` gets the note's key, its owner, and what the answer must hold.
    pub fn shots(
        &self,
        count: usize,
        shot: impl Fn(usize, &SigningKey, String) -> Shot,
    ) -> Vec<Shot> {
        let ids = (0..count).map(|_| fastrand::usize(1..=self.rows));
        ids.map(|id| shot(id, &self.signers[id % self.signers.len()], format!("\"note {id}.\"")))
            .collect()
    }

    pub fn signed_reads(&self, count: usize) -> Vec<Shot> {
        self.shots(count, |id, owner, expected| {
            Shot::post("/query", "", &read(id, owner), expected)
        })
    }

    pub fn rate(&self, count: usize) -> f64 {
        crate::load::rate(&self.gateway.address, &self.signed_reads(count))
    }

    pub fn entries(&self) -> usize {
        self.gateway.database.value("SELECT count(*) FROM secss_journal").parse().unwrap()
    }

    /// In MB, by its name in `/proc`.
    pub fn memory(&self, name: &str) -> f64 {
        let status = std::fs::read_to_string(format!(
            "/proc/{}/status",
            self.gateway.process.as_ref().unwrap().id()
        ))
        .unwrap();
        let line = status.lines().find_map(|line| line.strip_prefix(name)).unwrap();
        line.split_whitespace().nth(1).unwrap().parse::<f64>().unwrap() * 1024.0 / 1e6
    }
}

pub fn read(id: usize, owner: &SigningKey) -> Vec<u8> {
    body_of(&signed(&format!("SELECT body FROM notes WHERE id = {id}"), owner, "registry=test"))
}
