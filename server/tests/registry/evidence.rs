//! Checks what the journal records, and how it is searched, proved, backed up and upgraded.

use secss_shared::encoding::{fingerprint, for_address, from_base64, to_base64};
use secss_shared::merkle::proves_consistency;
use secss_shared::protocol::proof::{Checkpoint, Consistency, Inclusion, hashes};
use serde_json::{Value, json};
use sha2::{Digest, Sha256};

use crate::kit::{
    ANA, BOR, Backend, Gateway, SECRET, STEP, clinic, clinic_act, clinic_with_history, numbers,
    open_act, signed, tally, wait_until,
};

on_every_backend!(
    an_entry_holds_whole_rows_and_can_be_found_by_each_of_its_parts,
    a_signer_sees_only_their_own_history,
    gateways_that_seal_at_once_build_one_consistent_tree,
    rows_of_every_kind_and_size_are_recorded,
    a_backup_is_restored_whole,
    a_journal_of_format_1_is_upgraded_and_keeps_its_entries,
);

fn an_entry_holds_whole_rows_and_can_be_found_by_each_of_its_parts(backend: Backend) {
    let gateway = clinic_with_history(backend.database());
    let search =
        |flags: &str| gateway.secss(&format!("journal search --json {flags}")).sound().json();
    let all = search("--changes");
    let row = |age: u32| json!({"id": 1, "name": "Ida", "age": age, "diagnosis": SECRET});
    assert_eq!(
        all[0]["Changes"],
        json!([{"Table": "patients", "Key": "id=1", "Before": row(30), "After": row(31)}])
    );
    assert_eq!(
        all[2]["Changes"][0]["After"],
        json!({"id": 3, "name": "Žiga 🧸", "age": 5, "diagnosis": "none"})
    );
    assert_eq!(
        (&all[5]["Changes"][0]["Before"]["name"], &all[5]["Changes"][0]["After"]),
        (&json!("Jan"), &Value::Null)
    );
    let rows = r#"[[{"Name":"name","Value":"Ida"}],[{"Name":"name","Value":"Jan"}]]"#;
    assert_eq!((&all[1]["Rows"], &all[1]["Bytes"]), (&json!(2), &json!(rows.len())));
    assert!(!search("").to_string().contains(SECRET));

    let bor = BOR.certificate().identity();
    for (flags, expected) in [
        (format!("--signer {bor}"), &[1, 3, 5][..]),
        (format!("--signer {bor} --outcome ok --newest-first --limit 1"), &[5]),
        (format!("--request {}", all[2]["Request"]), &[2]),
        (format!("--since {} --before {}", all[1]["Time"], all[4]["Time"]), &[1, 2, 3]),
        ("--table patients --outcome refused".to_owned(), &[3, 4]),
        ("--table others".to_owned(), &[]),
        ("--table patients --key 4".to_owned(), &[2]),
        ("--key id=2".to_owned(), &[5]),
        ("--rule young".to_owned(), &[3]),
        ("--outcome not_permitted".to_owned(), &[4]),
    ] {
        let found: Vec<_> =
            search(&flags).as_array().unwrap().iter().map(|entry| entry["Entry"].clone()).collect();
        assert_eq!(found, expected, "{flags}");
    }

    // An export must be enough to recompute each commitment, by the recipe in docs/journal.md.
    gateway.secss("journal export --out all.jsonl").sound();
    let lines = String::from_utf8(gateway.read("all.jsonl")).unwrap();
    let lines: Vec<Value> = lines.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    assert_eq!(lines.len(), 8);
    for entry in &lines[2..] {
        let field = |name: &str| match (name, &entry[name]) {
            ("Pkcs7", Value::String(text)) => from_base64(text).unwrap(),
            ("Changes", Value::String(text)) => Sha256::digest(text).to_vec(),
            (_, Value::String(text)) => text.clone().into_bytes(),
            (_, number) => number.to_string().into_bytes(),
        };
        let fields =
            "Salt Time Identity SQL Pkcs7 Act Writes Code Outcome Tables Rows Bytes Changes"
                .split(' ')
                .map(field);
        let netstring =
            |bytes: Vec<u8>| [format!("{}:", bytes.len()).into_bytes(), bytes, vec![b',']].concat();
        let all: Vec<u8> =
            std::iter::once(b"secss entry 1".to_vec()).chain(fields).flat_map(netstring).collect();
        assert_eq!(entry["Commitment"], fingerprint(&all));
    }
}

fn a_signer_sees_only_their_own_history(backend: Backend) {
    let gateway = clinic_with_history(backend.database()).start();
    let answer = gateway.send(&signed("SHOW HISTORY", &BOR, ""));
    let rows = answer.try_rows().unwrap();
    let seen: Vec<_> = rows.iter().map(|row| [&row[2..7], &row[8..]].concat().join(" ")).collect();
    assert_eq!(
        seen,
        ["ok NULL patients 0 1 5", "restricted young patients 0 0 3", "ok NULL patients 2 0 1"]
    );
    assert!(rows[0][1].ends_with("DELETE FROM patients WHERE id = 2"));

    // Neither replies nor the log may reveal a hidden value or an entry's salt. With the salt, a
    // signer could test guesses at a row's hidden fields against the commitment.
    let write = gateway.ask("UPDATE patients SET age = 1 WHERE id = 1");
    let shown = [
        answer.body,
        write.body,
        gateway.ask("SHOW HISTORY").body,
        gateway.get("/journal/checkpoint").body,
    ];
    let shown = String::from_utf8(shown.concat()).unwrap() + &gateway.log();
    for hidden in gateway
        .database
        .run("SELECT salt FROM secss_journal")
        .concat()
        .iter()
        .map(String::as_str)
        .chain([SECRET])
    {
        assert!(!shown.contains(hidden), "{hidden}");
    }
    let page = gateway.send(&signed("SHOW HISTORY LIMIT 1 OFFSET 2", &BOR, "")).try_rows().unwrap();
    assert_eq!(page, rows[1..2]);
}

/// Two gateways and two `journal seal` commands seal the same journal. If they built different
/// trees, some proofs of inclusion or consistency would fail.
fn gateways_that_seal_at_once_build_one_consistent_tree(backend: Backend) {
    let first = clinic(backend.database()).start();
    let gateways = [Gateway::new(first.database.reconnect(), clinic_act()).start(), first];
    let checkpoint = || {
        serde_json::from_slice::<Checkpoint>(&gateways[0].get("/journal/checkpoint").body).unwrap()
    };
    let write = |id: usize| signed(&format!("INSERT INTO patients (id) VALUES ({id})"), &ANA, "");
    let mut answers = Vec::new();
    let mut checkpoints = vec![checkpoint()];
    for round in 1..=3 {
        std::thread::scope(|scope| {
            let sealing = gateways
                .each_ref()
                .map(|gateway| scope.spawn(|| gateway.secss("journal seal").sound()));
            for number in 0..7 {
                let gateway = &gateways[number % 2];
                let body = write(round * 10 + number);
                answers.extend([gateway.send(&body), gateway.send(&body)]);
            }
            for thread in sealing {
                thread.join().unwrap();
            }
        });
        wait_until("the gateways have sealed it all", || checkpoint().size == 7 * round as u64);
        checkpoints.push(checkpoint());
    }

    // A replayed reply is covered by the proof for the first reply, whose bytes differ from its
    // own.
    for answer in &answers {
        let reply = answer.reply();
        let path = format!(
            "/journal/inclusion?request={}",
            for_address(reply.receipt.request.as_ref().unwrap())
        );
        let proof: Inclusion = serde_json::from_slice(&gateways[1].get(&path).body).unwrap();
        assert!(proof.covers(&reply, &answer.body) && proof.checkpoint.size == 21);
        assert_eq!(proof.covers(&reply, b"another reply"), reply.replayed);
    }
    for (old, new) in
        [(0, 3), (1, 2), (1, 3), (3, 3)].map(|(old, new)| (&checkpoints[old], &checkpoints[new]))
    {
        let proof =
            gateways[1].get(&format!("/journal/consistency?from={}&to={}", old.size, new.size));
        let proof: Consistency = serde_json::from_slice(&proof.body).unwrap();
        assert!(proves_consistency(
            old.head().unwrap(),
            &hashes(&proof.path).unwrap(),
            new.head().unwrap()
        ));
    }
    for (path, status) in [
        (format!("inclusion?request={}", "0".repeat(64)), 404),
        ("inclusion?request=short".to_owned(), 400),
        ("consistency?from=1&to=22".to_owned(), 400),
        ("consistency?from=5&to=4".to_owned(), 400),
        ("consistency?from=-1".to_owned(), 400),
    ] {
        assert_eq!(gateways[0].get(&format!("/journal/{path}")).status, status, "{path}");
    }
    gateways[0].write("signature", from_base64(&checkpoints[3].signature).unwrap());
    gateways[0].write("text", checkpoints[3].text());
    gateways[0].write("registry.pem", gateways[0].get("/registry.pem").body);
    gateways[0].openssl("cms -verify -binary -inform DER -in signature -content text -nointern -noverify -certfile registry.pem");
    assert!(gateways[0].findings("--registry registry.pem --data").is_empty());
}

fn rows_of_every_kind_and_size_are_recorded(backend: Backend) {
    let database = backend.database();
    let (bytes, literal) = if backend == Backend::Postgres {
        ("BYTEA", r"'\x00ff'")
    } else {
        ("VARBINARY(8)", "X'00ff'")
    };
    database.run(&format!(
        "CREATE TABLE typed (code {bytes} NOT NULL, day DATE NOT NULL, price DECIMAL(6, 2), share DOUBLE PRECISION, PRIMARY KEY (code, day));
         CREATE TABLE loose (n INTEGER, m INTEGER); CREATE TABLE wide (id INTEGER PRIMARY KEY, n INTEGER, note TEXT)"
    ));
    database.run(&format!(
        "INSERT INTO wide {} SELECT i, 0, '{}' FROM numbers",
        numbers(100),
        "ž".repeat(5_000)
    ));
    let gateway =
        Gateway::new(database, open_act(&["typed", "loose", "wide"])).start_with("--time-limit 60");
    for sql in [
        &format!("INSERT INTO typed VALUES ({literal}, '2030-01-02', 1.50, 0.1)"),
        "INSERT INTO loose VALUES (1, 1), (1, 1), (2, 2); UPDATE loose SET m = n + 5; DELETE FROM loose WHERE n = 2",
        "UPDATE wide SET n = id WHERE id <= 20",
    ] {
        assert_eq!(gateway.ask(sql).code(), "ok", "{sql}");
    }
    assert_eq!(gateway.send(&signed("DELETE FROM wide", &ANA, "dry-run")).summary(), "changed 100");
    assert_eq!(gateway.database.value("SELECT count(*) FROM secss_changes"), "1");

    let all = gateway.secss("journal search --changes --json").json();
    let changes = |entry: usize| all[entry]["Changes"].as_array().unwrap();
    assert_eq!([0, 1, 2, 3].map(|entry| changes(entry).len()), [1, 7, 20, 0]);
    assert!(
        changes(1)[3..6]
            .iter()
            .all(|change| change["After"]["m"] == change["Before"]["n"].as_i64().unwrap() + 5)
    );
    assert!(changes(2).iter().all(|change| change["After"]["n"] == change["Before"]["id"]
        && change["After"]["note"] == "ž".repeat(5_000)));
    gateway.secss("journal verify --data").fails(0, "Compared 21 rows");
    gateway.database.run("UPDATE typed SET share = 0.2");
    gateway.secss("journal verify --data").fails(1, "differs in share");
    gateway.database.run("DELETE FROM secss_changes");
    assert!(gateway.findings("")[0].starts_with("altered"));
}

/// Takes the backup while the gateway serves, with the commands in docs/operating.md. The restored
/// journal must verify and still detect a repeated write, and a checkpoint from after the backup
/// must show that entries were lost.
fn a_backup_is_restored_whole(backend: Backend) {
    let mut gateway = clinic_with_history(backend.database()).start();
    let target = backend.database();
    let write = signed("UPDATE patients SET age = age + 1 WHERE id = 1", &ANA, "");
    assert_eq!(gateway.send(&write).summary(), "changed 1");
    let [from, to] = [&gateway.database.url, &target.url].map(|url| url.split('?').next().unwrap());
    let client = |url: &str| {
        url.replace("mysql://root@", "--no-defaults -u root -h ")
            .replace(':', " -P ")
            .replace('/', " ")
    };
    let script = match backend {
        Backend::Sqlite => format!(
            "sqlite3 {} '.backup backup' && sqlite3 {} '.restore backup'",
            from.replace("sqlite://", ""),
            to.replace("sqlite://", "")
        ),
        Backend::Postgres => format!(
            "pg_dump --format=custom --file=backup {from} && pg_restore --single-transaction --dbname={to} backup"
        ),
        Backend::MariaDb => format!(
            "mariadb-dump {} --single-transaction --hex-blob > backup && mariadb {} < backup",
            client(from),
            client(to)
        ),
    };
    gateway.shell(&script).sound();
    assert_eq!(gateway.ask("DELETE FROM patients").summary(), "changed 3");
    gateway.secss("journal seal --json > later.json").sound();

    gateway.kill();
    gateway.database = target;
    assert!(gateway.findings("--checkpoint kept.json --data").is_empty());
    assert_eq!(gateway.findings("--checkpoint later.json"), ["rewritten null"]);
    let gateway = gateway.start();
    assert!(gateway.send(&write).reply().replayed);
    assert_eq!(gateway.ask("SELECT age FROM patients WHERE id = 1").summary(), "32");
    gateway.secss("journal seal").sound();
    assert!(gateway.findings("--checkpoint kept.json --data").is_empty());
}

/// If the upgrade lost an entry, that entry's write could be sent again and take effect twice.
fn a_journal_of_format_1_is_upgraded_and_keeps_its_entries(backend: Backend) {
    let gateway = tally(backend.database());
    let script =
        format!("{}/src/database/{}/journal-1.sql", env!("CARGO_MANIFEST_DIR"), backend.name());
    gateway.database.run("CREATE TABLE secss_format (version INTEGER NOT NULL PRIMARY KEY)");
    gateway.database.run(&std::fs::read_to_string(script).unwrap());
    let signature = ANA.sign(STEP.as_bytes()).unwrap();
    let key = secss_signing::verify(&signature, STEP.as_bytes()).unwrap().key().to_owned();
    let identity = ANA.certificate().identity();
    let hash = fingerprint(b"old");
    let digits = hex::encode(&signature);
    let bytes = if backend == Backend::Postgres {
        format!("'\\x{digits}'")
    } else {
        format!("X'{digits}'")
    };
    gateway.database.run(&format!(
        r#"INSERT INTO secss_journal (request_key, recorded_at, identity, sql_text, signature, act_hash, writes, code, outcome, reply_hash)
           VALUES ('{key}', '2026-01-01T00:00:00.000Z', '{identity}', '{STEP}', {bytes}, '{hash}', 1, 'ok', '{{"Done":{{"counts":[1],"dry_run":false}}}}', '{hash}')"#
    ));
    gateway.secss("journal verify").fails(2, "older format 1");

    let gateway = gateway.start();
    let again = json!({"SQL": STEP, "Pkcs7": to_base64(&signature)}).to_string();
    assert!(gateway.send_raw(again.as_bytes()).reply().replayed);
    assert_eq!(gateway.ask(&format!("{STEP} RETURNING n")).summary(), "1");
    gateway.secss("journal seal").fails(0, "size 2");
    assert!(gateway.findings("--data").is_empty());
}
