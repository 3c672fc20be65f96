//! Checks that registries in one process share no state.

use std::net::Ipv4Addr;

use secss_client::{Reply, Request};
use tempfile::TempDir;

use super::*;
use crate::database::Access;

/// Opens a registry called `name`, with one table that anybody may read and add to.
async fn open(name: &str, large_answers: &LargeAnswers) -> (Registry, TempDir) {
    let folder = tempfile::tempdir().unwrap();
    let path = |file: &str| folder.path().join(file);
    let connection = rusqlite::Connection::open(path("data.db")).unwrap();
    connection.execute_batch("CREATE TABLE notes (id INTEGER PRIMARY KEY)").unwrap();
    let act = format!(
        r#"<Configuration registry="{name}"><Permissions><Schema name="main"><Table name="notes">
        <Field name="*"><Permission user="anon" type="SELECT/INSERT"/></Field>
        </Table></Schema></Permissions></Configuration>"#
    );
    let official = SigningKey::create("Official").unwrap();
    std::fs::write(path("act.xml.p7s"), official.sign(act.as_bytes()).unwrap()).unwrap();
    std::fs::write(path("act.xml"), act).unwrap();
    std::fs::write(path("official.pem"), official.certificate().pem()).unwrap();
    let config = Config {
        database: format!("sqlite://{}", path("data.db").display()),
        act: SignedAct::read(&path("act.xml"), &path("official.pem")).unwrap(),
        act_path: path("act.xml"),
        officials_path: path("official.pem"),
        revocation_paths: Vec::new(),
        limits: Limits {
            time: Duration::from_secs(30),
            rows: Limits::ROWS,
            changes: Limits::ROWS,
            reply_bytes: Limits::REPLY_BYTES,
        },
        large_answers: large_answers.clone(),
    };
    (Registry::open(config, |holder| Ok(SigningKey::create(holder)?)).await.unwrap(), folder)
}

/// Passes `request` straight to the registry's gateway, and returns the reply.
async fn send(registry: &Registry, request: &Request) -> Reply {
    let body = serde_json::to_vec(request).unwrap();
    let signed = registry.gateway.answer(&body, Ipv4Addr::LOCALHOST.into()).await.unwrap();
    serde_json::from_slice(signed.as_ref()).unwrap()
}

/// Returns the number of entries in the registry's journal.
async fn count_entries(registry: &Registry) -> usize {
    let query = ["SELECT id FROM secss_journal"];
    registry.gateway.database.rows(Access::Read, &query, Vec::new()).await.unwrap().len()
}

#[tokio::test(flavor = "multi_thread")]
async fn two_registries_in_one_process_keep_their_own_journals_and_metrics() {
    let large_answers = LargeAnswers::default();
    let (north, _north_folder) = open("north", &large_answers).await;
    let (south, _south_folder) = open("south", &large_answers).await;
    let key = SigningKey::create("Citizen").unwrap();
    let sign = |sql| secss_client::sign(sql, Some(&key)).unwrap();

    // The same request is new to each registry.
    let insert = sign("INSERT INTO notes VALUES (1)");
    for registry in [&north, &south] {
        let reply = send(registry, &insert).await;
        assert!(reply.ok && !reply.replayed, "{reply:?}");
    }
    assert!(send(&north, &sign("INSERT INTO notes VALUES (2)")).await.ok);
    assert_eq!((count_entries(&north).await, count_entries(&south).await), (2, 1));

    // Closing one seals its last entries, and leaves the other running.
    north.close().await;
    let read = sign("SELECT id FROM notes");
    assert_eq!(send(&north, &read).await.error.unwrap().code.name(), "unavailable");
    assert_eq!(send(&south, &read).await.results[0].rows.len(), 1);
    assert!(send(&south, &sign("SELECT 1")).await.ok);
    south.close().await;
    for (registry, count) in [(&north, 2), (&south, 3)] {
        let metrics = registry.metrics.text().unwrap();
        assert!(metrics.contains(&format!("requests_total{{code=\"ok\"}} {count}\n")), "{metrics}");
        assert!(metrics.contains(&format!("journal_sealed_entries {count}\n")), "{metrics}");
    }
}
