//! Times the rewritten SQL in PostgreSQL, beside the request's own SQL under row-level security.

use crate::kit::{Backend, Server, signed};
use crate::notes::Notes;
use crate::report::{Report, Target, medians, millis};

const JOIN: &str = "FROM notes n JOIN topics t ON t.topic = n.topic WHERE n.stars = 3";

/// Times a read by key, a join and an aggregate, each with and without a fence.
///
/// The gateway only supplies the rewritten SQL. Both sides then run as prepared statements, and
/// must return the same rows.
pub fn beside_row_security(report: &mut Report) {
    let server = Server::with_durability(Backend::Postgres, true);
    let notes = Notes::new(server.database(), 1_000_000, 100);
    // Both sides share one session. Two sessions could run on cores at different distances from
    // this process, which would skew the comparison.
    let session = &notes.gateway.database;
    let signer = &notes.signers[7];
    let identity = signer.certificate().identity();
    session.run(&format!("SET jit = off; SET jwt.claims.who = '{identity}'"));
    for (work, sql, times) in [
        ("read by key", "SELECT body FROM notes WHERE id = 500007", 500),
        ("read by key, fenced", "SELECT upper(body) FROM notes WHERE id = 500007", 500),
        ("join", &format!("SELECT n.body, t.title {JOIN}"), 3),
        ("join, fenced", &format!("SELECT upper(n.body), t.title {JOIN}"), 3),
        ("aggregate", "SELECT stars, count(*) FROM notes GROUP BY stars", 3),
        ("aggregate, fenced", "SELECT stars, sum(length(body)) FROM notes GROUP BY stars", 3),
    ] {
        let rewritten =
            notes.gateway.send(&signed(sql, signer, "")).reply().results.remove(0).executed_sql;
        assert_eq!(rewritten.contains("OFFSET 0"), work.ends_with("fenced"), "{rewritten}");
        session.run(&format!("RESET ROLE; DEALLOCATE ALL; PREPARE ours (text) AS {rewritten}; PREPARE native AS {sql}"));
        let sides = [
            ("NONE", format!("EXECUTE ours ('{identity}')")),
            ("citizen", "EXECUTE native".to_owned()),
        ];
        let [ours, native] = sides.each_ref().map(|(role, sql)| {
            let mut rows = session.run(&format!("SET ROLE {role}; {sql}"));
            rows.sort();
            rows
        });
        assert!(!ours.is_empty() && ours == native, "{sql}");
        let time = |(role, sql): &(&str, String)| {
            session.run(&format!("SET ROLE {role}; {sql}"));
            millis(|| (0..times).for_each(|_| _ = session.run(sql))) * 1e3 / f64::from(times)
        };
        let figures = medians(31, [&mut || time(&sides[0]), &mut || time(&sides[1])]);
        report.add(
            format!("Rewritten {work}, 1,000,000 rows"),
            "row-level security",
            "µs",
            figures,
            Target::AtMost(1.1),
        );
    }
}
