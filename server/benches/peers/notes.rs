//! Sets up the registry that the benchmarks read: notes, each of which only its owner may see.

use secss_signing::SigningKey;

use crate::kit::{Backend, Database, Gateway, act, body_of, numbers, signed};
use crate::load::PreparedRequest;

/// The gateway's flags in every benchmark. The rate limit is off, since all load comes from one
/// address.
pub const FLAGS: &str = "--rate-limit 0";

/// A running gateway over a database of notes.
pub struct Notes {
    /// The gateway, with its database.
    pub gateway: Gateway,
    /// The owners' keys. A note's `id` modulo their number is the index of its owner.
    pub signers: Vec<SigningKey>,
    rows: usize,
}

impl Notes {
    /// Fills a database with `rows` notes shared among `signers` owners, and starts a gateway on
    /// it.
    ///
    /// On PostgreSQL, the role `citizen` gets the same rule as a policy of row-level security.
    pub fn new(database: Database, rows: usize, signers: usize) -> Self {
        let keys: Vec<_> = (0..signers).map(|_| SigningKey::create("Citizen").unwrap()).collect();
        let people = keys
            .iter()
            .enumerate()
            .map(|(number, key)| format!("({number}, '{}')", key.certificate().identity()));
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

    /// Prepares `count` requests for random notes. `prepare` gets the note's key, its owner, and
    /// the text that the answer must contain.
    pub fn requests(
        &self,
        count: usize,
        prepare: impl Fn(usize, &SigningKey, String) -> PreparedRequest,
    ) -> Vec<PreparedRequest> {
        let ids = (0..count).map(|_| fastrand::usize(1..=self.rows));
        ids.map(|id| prepare(id, &self.signers[id % self.signers.len()], format!("\"note {id}.\"")))
            .collect()
    }

    /// Prepares `count` requests to the gateway for random notes, each signed by the note's owner.
    pub fn signed_reads(&self, count: usize) -> Vec<PreparedRequest> {
        self.requests(count, |id, owner, expected| {
            PreparedRequest::post("/query", "", &read(id, owner), expected)
        })
    }

    /// Sends `count` signed reads to the gateway, and returns the answers a second. Signing is not
    /// timed.
    pub fn rate(&self, count: usize) -> f64 {
        crate::load::rate(&self.gateway.address, &self.signed_reads(count))
    }

    /// Returns the number of entries in the journal.
    pub fn entries(&self) -> usize {
        self.gateway.database.value("SELECT count(*) FROM secss_journal").parse().unwrap()
    }

    /// Returns a figure of the gateway's memory in MB, by its name in `/proc/PID/status`.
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

/// Returns the body of a request for one note, signed by `owner`.
pub fn read(id: usize, owner: &SigningKey) -> Vec<u8> {
    body_of(&signed(&format!("SELECT body FROM notes WHERE id = {id}"), owner, "registry=test"))
}
