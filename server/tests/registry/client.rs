//! Checks the commands that a signer or a judge uses: `secss key`, `query` and `receipt`.

use secss_shared::encoding::{from_base64, to_base64};
use serde_json::{Value, json};

use crate::kit::{Backend, Gateway, clinic};

/// The flags that pin the registry's and the official's certificates.
const PINNED: &str = "--registry registry.pem --official official.pem";

/// Starts the clinic, and saves the registry's certificate as `registry.pem`, a new signer's key as
/// `me.pem`, and that signer's certificate alone as `public.pem`.
fn clinic_with_key() -> Gateway {
    let gateway = clinic(Backend::Sqlite.database()).start();
    gateway.write("registry.pem", gateway.get("/registry.pem").body);
    gateway.secss("key new --name 'Ida Ž' --out me.pem --cert public.pem").sound();
    gateway
}

#[test]
fn a_query_prints_each_format_and_reports_its_outcome_in_the_exit_status() {
    let gateway = clinic_with_key();
    let query =
        |words: &str| gateway.secss(&format!("query --key me.pem --registry registry.pem {words}"));
    // Printed as it is, this name would be a formula in a spreadsheet and would clear a terminal.
    query("\"UPDATE patients SET name = '=1' || char(27) || '[2J' WHERE id = 2\"")
        .fails(0, "1 row changed.");
    let select = "'SELECT id, name FROM patients ORDER BY id'";
    assert_eq!(
        query(select).out,
        "id | name\n---+------------\n1  | Ida\n2  | =1\\u{1b}[2J\n\n2 rows returned.\n"
    );
    assert_eq!(
        query(&format!("--format csv {select}")).out,
        "\"id\",\"name\"\r\n1,\"Ida\"\r\n2,\"'=1\u{1b}[2J\"\r\n"
    );
    assert_eq!(
        query(&format!("--format json {select}")).json()[0],
        json!({"id": 1, "name": "Ida"})
    );
    assert_eq!(query(&format!("--json {select}")).json()["OK"], true);

    query("--dry-run 'DELETE FROM patients'").fails(0, "2 rows would be changed");
    query("'-- secss dry-run\nDELETE FROM patients'").fails(0, "2 rows would be changed");
    query("--dryrun").fails(2, "no such flag");
    query("'UPDATE patients SET age = 200'").fails(1, "Refused (restricted, rule young)");
    let utf16 =
        "\u{feff}SELECT 1,\r\n diagnosis FROM patients".encode_utf16().flat_map(u16::to_le_bytes);
    gateway.write("typed.sql", utf16.collect::<Vec<_>>());
    query("- < typed.sql").fails(1, "Line 2, column 2");
    gateway.secss("query 'SELECT 1'").fails(1, "signature_missing");
    gateway.secss("query --key me.pem 'SELECT 1'").fails(0, "Taken on faith");
    gateway
        .secss("query --key me.pem --registry official.pem 'SELECT 1'")
        .fails(1, "cannot be believed");
    gateway.secss("query --key public.pem 'SELECT 1'").fails(2, "No file holds a private key");
    gateway.secss("key new --name Other --out me.pem").fails(2, "is there already");
}

#[test]
fn keys_in_each_openssl_format_can_sign_and_openssl_reads_our_keys() {
    let gateway = clinic_with_key();
    gateway.write("password", "gesło\r\n");
    let secret = "-passout pass:gesło";
    for kind in ["rsa:2048", "ec -pkeyopt ec_paramgen_curve:P-384"] {
        gateway.openssl(&format!(
            "req -x509 -newkey {kind} -nodes -subj /CN=Jan -keyout plain -out jan.pem
             pkey -in plain -traditional -aes128 {secret} -out traditional
             pkcs8 -topk8 -in plain {secret} -outform DER -out encrypted
             pkcs12 -export -inkey plain -in jan.pem {secret} -out modern
             pkcs12 -export -legacy -inkey plain -in jan.pem {secret} -out legacy"
        ));
        // Firefox and Java write the outermost value with BER's indefinite length.
        gateway
            .write("open-ended", [&[0x30, 0x80], &gateway.read("legacy")[4..], &[0, 0]].concat());
        for key in [
            "plain --cert jan.pem",
            "traditional --cert jan.pem",
            "encrypted --cert jan.pem",
            "modern",
            "legacy",
            "open-ended",
        ] {
            gateway
                .secss(&format!("query --password-file password --key {key} 'SELECT 1'"))
                .sound();
        }
    }
    gateway.secss("query --key modern 'SELECT 1'").fails(2, "needs a password");
    gateway
        .secss("query --key modern --password-file act.xml 'SELECT 1'")
        .fails(2, "password is wrong");
    gateway.secss("query --key plain --cert public.pem 'SELECT 1'").fails(2, "is for another key");

    gateway.secss("key new --name Lea --out lea.p12 --password-file password").sound();
    gateway.openssl("pkcs12 -in lea.p12 -passin pass:gesło -nodes -out lea.pem\ncms -sign -in act.xml -signer lea.pem");
    assert_eq!(gateway.shell("ls -l lea.p12 me.pem | cut -c 1-10").out, "-rw-------\n".repeat(2));
}

#[test]
fn a_receipt_verifies_offline_and_fails_if_any_part_is_changed() {
    let mut gateway = clinic_with_key();
    for (name, age) in [("done", 31), ("refused", 200)] {
        gateway.secss(&format!("query --key me.pem --receipt {name}.json 'UPDATE patients SET age = {age} WHERE id = 1'"));
    }
    gateway
        .secss("query --key me.pem --receipt done.json 'DELETE FROM patients'")
        .fails(2, "is there already");
    assert_eq!(gateway.database.value("SELECT count(*) FROM patients"), "2");
    gateway
        .secss("journal verify --checkpoint done.json")
        .fails(0, "goes on from the kept checkpoint");
    gateway.kill();

    let report = gateway.secss(&format!("receipt verify done.json {PINNED}")).sound().out;
    for words in [
        "\"Ida Ž\"",
        "it is a pseudonym",
        "| UPDATE patients SET age = 31",
        "signed by \"Official\"",
        "| 1 row changed.",
        "includes it as entry 0",
    ] {
        assert!(report.contains(words) && !report.contains("faith"), "{words}: {report}");
    }
    gateway.secss("receipt verify refused.json").fails(0, "Refused (restricted, rule young)");
    assert_eq!(
        gateway.secss("receipt verify done.json --json").json()["TakenOnFaith"]
            .as_array()
            .unwrap()
            .len(),
        2
    );
    gateway
        .secss("receipt verify done.json --registry public.pem")
        .fails(1, "not among those of the registry");
    gateway
        .secss("receipt verify done.json --official public.pem")
        .fails(1, "not among those of the official");

    // Each forgery edits one part of the receipt, or swaps in another genuine part.
    let [done, other] = ["done.json", "refused.json"]
        .map(|name| serde_json::from_slice::<Value>(&gateway.read(name)).unwrap());
    let text = |pointer: &str, from: &str, to: &str| {
        json!(done.pointer(pointer).unwrap().as_str().unwrap().replace(from, to))
    };
    let act = [from_base64(done["Act"].as_str().unwrap()).unwrap(), vec![b' ']].concat();
    for (pointer, value, finding) in [
        ("/Request/SQL", text("/Request/SQL", "31", "32"), "request's signature is no good"),
        ("/Request", other["Request"].clone(), "does not answer this request"),
        ("/Reply", text("/Reply", "1 row", "0 row"), "reply's signature is no good"),
        ("/Act", json!(to_base64(&act)), "not the one that the reply names"),
        ("/ActSignature", done["Signature"].clone(), "The act is no good"),
        ("/Inclusion", other["Inclusion"].clone(), "does not lead from this reply"),
        ("/Inclusion/Checkpoint/Time", json!("2001"), "checkpoint's signature does not hold"),
    ] {
        let mut forged = done.clone();
        *forged.pointer_mut(pointer).unwrap() = value;
        gateway.write("forged.json", forged.to_string());
        gateway.secss("receipt verify forged.json").fails(1, finding);
    }
    let mut bare = done.clone();
    bare["Inclusion"] = Value::Null;
    gateway.write("bare.json", format!("\u{feff}{bare}\r\n"));
    gateway.secss("receipt verify bare.json").fails(0, "holds no proof");
    gateway.secss("receipt verify act.xml").fails(2, "not JSON");
}

#[test]
fn old_receipts_still_verify_after_the_registry_changes_its_key() {
    let gateway = clinic_with_key();
    gateway.secss("query --key me.pem --receipt old.json 'SELECT 1'").sound();
    gateway.openssl(
        "req -x509 -newkey rsa:2048 -nodes -subj /CN=Ministry -keyout own.key -out own.pem",
    );
    let key = "--registry-key own.key --registry-cert own.pem";
    gateway
        .secss(&format!("journal seal {key}"))
        .fails(2, "no gateway of this registry has used this key");
    let gateway = gateway.start_with(key);
    gateway.secss("query --key me.pem --registry own.pem --receipt new.json 'SELECT 1'").sound();
    gateway.secss(&format!("journal seal {key}")).sound();

    assert!(!gateway.findings(PINNED).is_empty());
    gateway.write("registry.pem", gateway.get("/registry.pem").body);
    assert!(gateway.read("registry.pem").starts_with(&gateway.read("own.pem")));
    assert!(gateway.findings(&format!("{PINNED} --checkpoint old.json")).is_empty());
    for name in ["old", "new"] {
        gateway.secss(&format!("receipt verify {name}.json {PINNED}")).fails(0, "includes it");
    }
}

#[test]
fn a_query_over_https_succeeds_only_with_a_trusted_certificate() {
    let mut gateway = clinic_with_key();
    let extensions = "-addext basicConstraints=CA:false -addext subjectAltName=IP:127.0.0.1";
    gateway.openssl(&format!("req -x509 -newkey rsa:2048 -nodes -subj /CN=gateway {extensions} -keyout tls.key -out tls.pem"));
    let mismatch = gateway
        .launch("serve --act act.xml --official official.pem --tls-cert tls.pem --tls-key me.pem");
    assert!(mismatch.unwrap_err().contains("is not for the key"));
    let gateway = gateway.start_with("--tls-cert tls.pem --tls-key tls.key");
    let query = format!("query --key me.pem --url https://{} 'SELECT 1'", gateway.address);
    gateway.secss(&query).fails(2, "UnknownIssuer");
    gateway.secss(&format!("{query} --tls-ca tls.pem")).sound();
}
