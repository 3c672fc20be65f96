//! Checks that the database's own triggers, policies and search paths do not change what a registry
//! means.

use crate::kit::{ANA, Backend, Database, Gateway, STEP, act, open_act, signed};

on_every_backend!(the_verifier_allows_for_what_triggers_write_and_for_nothing_else);

/// Creates a PostgreSQL account that owns nothing, and returns its name and a URL for it.
fn account(database: &Database, suffix: &str) -> (String, String) {
    let name = database.value("SELECT current_database()") + suffix;
    database.run(&format!(
        "CREATE ROLE {name} LOGIN; GRANT ALL ON ALL TABLES IN SCHEMA public TO {name}"
    ));
    let (_, place) = database.url.split_once('@').unwrap();
    (name.clone(), format!("postgres://{name}@{place}"))
}

/// Returns a gateway that connects by `url`, and is not yet started.
fn gateway_at(database: &Database, url: &str, act: &str) -> Gateway {
    let mut database = database.reconnect();
    database.url = url.to_owned();
    Gateway::new(database, act)
}

fn tally_in(schema: &str) -> String {
    format!(
        "CREATE TABLE {schema}.tally (id INTEGER PRIMARY KEY, n INTEGER); INSERT INTO {schema}.tally VALUES (1, 0)"
    )
}

fn act_over(schema: &str) -> String {
    open_act(&["tally"])
        .replace(r#" registry="test""#, "")
        .replace(r#""registry""#, &format!("\"{schema}\""))
}

fn journals(database: &Database) -> Vec<String> {
    database
        .run("SELECT schemaname FROM pg_tables WHERE tablename = 'secss_journal' ORDER BY 1")
        .concat()
}

fn the_verifier_allows_for_what_triggers_write_and_for_nothing_else(backend: Backend) {
    let database = backend.database();
    database.run(
        "CREATE TABLE orders (id INTEGER PRIMARY KEY, total INTEGER, note VARCHAR(9));
         CREATE TABLE items (id INTEGER PRIMARY KEY, price INTEGER)",
    );
    database.trigger(
        "AFTER INSERT",
        "items",
        "UPDATE orders SET total = total + NEW.price WHERE id = 1",
    );
    let gateway = Gateway::new(database, open_act(&["orders", "items"])).start();
    assert_eq!(
        gateway
            .ask("INSERT INTO orders VALUES (1, 0, 'a'); INSERT INTO items VALUES (1, 7)")
            .code(),
        "ok"
    );
    assert_eq!(gateway.database.value("SELECT total FROM orders"), "7");
    gateway.secss("journal verify --data").fails(0, "A trigger on a recorded write would do that");

    gateway.database.run("UPDATE orders SET note = 'b'");
    assert_eq!(gateway.findings("--data").len(), 1);

    // No trigger has run since the journal recorded the row anew.
    assert_eq!(gateway.ask("UPDATE orders SET note = 'c'; DELETE FROM items").code(), "ok");
    assert!(gateway.findings("--data").is_empty());
    gateway.database.run("UPDATE orders SET total = 99");
    assert_eq!(gateway.findings("--data").len(), 1);
}

#[test]
fn row_security_stops_an_act_only_where_it_would_blind_a_rule() {
    let database = Backend::Postgres.database();
    database.run(&tally_in("public"));
    database.run(
        "CREATE TABLE banned (n INTEGER); ALTER TABLE banned ENABLE ROW LEVEL SECURITY;
         CREATE VIEW as_owner AS SELECT n FROM banned;
         CREATE VIEW as_user WITH (security_invoker) AS SELECT n FROM banned;
         CREATE VIEW nested AS SELECT n FROM as_user",
    );
    let (name, url) = account(&database, "_narrow");
    let gateway = gateway_at(&database, &url, "");
    let loads = |sections: &str| {
        gateway.write(
            "act.xml",
            open_act(&["tally", "banned"]).replace("<Restrictions></Restrictions>", sections),
        );
        let ran = gateway.secss("act check act.xml");
        assert_eq!(ran.status == 1, ran.out.contains("Row-level security"), "{ran:?}");
        ran.status == 0
    };
    let rule = |table: &str| {
        format!(
            r#"<Restrictions><Restriction Id="r" type="UPDATE" table="tally">
               <condition>n NOT IN (SELECT b.n FROM {table} b)</condition></Restriction></Restrictions>"#
        )
    };
    let role = r#"<Roles><Role name="a"><Members>SELECT CAST(n AS text) FROM banned</Members></Role></Roles>"#;
    let effect = r#"<Effects><Effect Id="e"><sql>UPDATE banned SET n = 1</sql></Effect></Effects>"#;
    assert!(loads("") && loads(&rule("as_owner")));
    for blinded in [&*rule("banned"), &rule("as_user"), &rule("nested"), role, effect] {
        assert!(!loads(blinded), "{blinded}");
    }

    database.run(&format!("CREATE POLICY everything ON banned FOR SELECT TO {name} USING (true)"));
    assert!(loads(&rule("banned")) && !loads(effect));
    database.run("CREATE POLICY some_rows ON banned AS RESTRICTIVE USING (n > 0)");
    assert!(!loads(&rule("banned")));
    database.run(&format!("ALTER ROLE {name} BYPASSRLS"));
    assert!(loads(&rule("banned")) && loads(effect));
}

/// Each account's own schema comes first on its search path. The first account may or may not
/// create the gateway's tables beside the data, and an earlier release left them without a label.
#[test]
fn every_account_finds_the_same_journal() {
    for (may_create, has_label) in [(true, true), (false, true), (false, false)] {
        let database = Backend::Postgres.database();
        database.run(&tally_in("public"));
        let [(first, first_url), (second, second_url)] =
            ["_a", "_b"].map(|suffix| account(&database, suffix));
        database.run(&format!(
            "CREATE SCHEMA AUTHORIZATION {first}; CREATE SCHEMA AUTHORIZATION {second}"
        ));
        database.run(&match may_create {
            true => format!("GRANT CREATE ON SCHEMA public TO {first}"),
            false => "REVOKE CREATE ON SCHEMA public FROM PUBLIC".to_owned(),
        });
        let write = signed(STEP, &ANA, "");
        let one = gateway_at(&database, &first_url, &act_over("public")).start();
        assert_eq!(one.send(&write).code(), "ok");
        let home = if may_create { "public" } else { &first };

        let mut other = gateway_at(&database, &second_url, &act_over("public"));
        assert!(other.complaint().contains("secss_*"));
        database.run(&format!("GRANT USAGE ON SCHEMA {home} TO {second}; GRANT ALL ON ALL TABLES IN SCHEMA {home} TO {second}"));
        if !has_label {
            database.run(&format!("COMMENT ON TABLE {home}.secss_format IS NULL"));
        }
        let other = other.start();
        assert!(other.send(&write).reply().replayed);
        assert_eq!(database.value("SELECT n FROM public.tally"), "1");
        assert_eq!(journals(&database), [home]);
        assert!(other.findings("--data").is_empty());
    }
}

#[test]
fn registries_over_different_schemas_keep_their_own_journals() {
    let database = Backend::Postgres.database();
    database.run(&format!("CREATE SCHEMA east; {}; {}", tally_in("public"), tally_in("east")));
    let gateways = ["public", "east"]
        .map(|schema| gateway_at(&database, &database.url, &act_over(schema)).start());
    let write = signed(STEP, &ANA, "");
    for gateway in &gateways {
        let reply = gateway.send(&write).reply();
        assert!(reply.ok && !reply.replayed, "{reply:?}");
    }
    assert_eq!(journals(&database), ["east", "public"]);
    assert_eq!(
        database.run("SELECT n FROM public.tally UNION ALL SELECT n FROM east.tally").concat(),
        ["1", "1"]
    );

    // A command without an act goes by the search path.
    database.run("UPDATE east.tally SET n = 9");
    let east = gateway_at(&database, &format!("{}&options=-csearch_path%3Deast", database.url), "");
    assert_eq!([&gateways[0], &east].map(|gateway| gateway.findings("--data").len()), [0, 1]);
}

/// MariaDB can add a column before the others. The act's masks must stay on their own columns, and
/// the order of rows must not follow the new column's index.
#[test]
fn a_column_added_in_front_moves_no_mask_and_orders_no_rows() {
    let database = Backend::MariaDb.database();
    database.run("CREATE TABLE people (id INTEGER PRIMARY KEY, name VARCHAR(9), ssn VARCHAR(9)); INSERT INTO people VALUES (1, 'Ana', 'S-1'), (2, 'Bor', 'S-2')");
    let fields = r#"<Table name="people"><Field name="id"><Permission user="anon" type="SELECT"/></Field>
        <Field name="name"><Permission user="anon" type="SELECT" mask="'?'"><Apply-Restriction ref="second"/></Permission>
        <Permission user="anon" type="SELECT"><Apply-Restriction ref="first"/></Permission></Field></Table>"#;
    let rules = ["first", "second"].iter().zip(1..).map(|(id, number)| {
        format!(r#"<Restriction Id="{id}" type="SELECT" table="people"><condition>id = {number}</condition></Restriction>"#)
    });
    let gateway = Gateway::new(database, act(&rules.collect::<String>(), fields)).start();
    gateway.database.run("ALTER TABLE people ADD wealth INTEGER FIRST, ADD INDEX (wealth); UPDATE people SET wealth = -id");
    let gateway = gateway.start();
    assert_eq!(gateway.ask("SELECT name FROM people ORDER BY id").summary(), "Ana\n?");
    assert_eq!(gateway.ask("SELECT id FROM people").summary(), "1\n2");
}
