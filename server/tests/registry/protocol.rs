//! Checks the wire protocol: signatures, directives, encodings of the body and places of errors.
//!
//! OpenSSL makes and verifies signatures here, as an implementation independent of ours.

use secss_shared::encoding::{fingerprint, from_base64, to_base64, to_pem};
use secss_shared::pki::certificate::Certificate;
use secss_shared::{Code, SIGNATURE_HEADER, exchange};
use serde_json::json;

use crate::kit::{ANA, Backend, Gateway, STEP, open_act, openssl, signed, tally, unsigned};

/// The argument of OpenSSL's `-newkey` for a P-256 key.
const P256: &str = "ec -pkeyopt ec_paramgen_curve:P-256";

/// Starts a gateway for `tally` on SQLite.
fn registry() -> Gateway {
    tally(Backend::Sqlite.database()).start()
}

/// Returns the JSON body of a request with this SQL and this CMS signature.
fn body(sql: &str, signature: &[u8]) -> Vec<u8> {
    json!({"SQL": sql, "Pkcs7": to_base64(signature)}).to_string().into_bytes()
}

/// Has OpenSSL write a new key of this kind to the file `key`, and a self-signed certificate for it
/// to the file `certificate`.
fn make_key(gateway: &Gateway, kind: &str) {
    assert!(openssl(
        gateway.folder.path(),
        &format!("req -x509 -newkey {kind} -nodes -subj /CN=Citizen -keyout key -out certificate")
    ));
}

/// Returns OpenSSL's CMS signature over `sql`, made with the latest key from [`make_key`].
fn sign(gateway: &Gateway, sql: &str, flags: &str) -> Vec<u8> {
    gateway.write("sql", sql);
    let words = format!(
        "cms -sign -binary -in sql -signer certificate -inkey key {flags} -outform DER -out signature"
    );
    assert!(openssl(gateway.folder.path(), &words));
    gateway.read("signature")
}

#[test]
fn an_openssl_signature_passes_only_with_a_strong_key_and_hash_and_a_valid_form() {
    let gateway = registry();
    for (kind, cases) in [
        (
            P256,
            &[
                ("", "ok"),
                ("-md sha512 -cades", "ok"),
                ("-nodetach -stream -keyid", "ok"),
                ("-md sha1", "signature_weak"),
                ("-noattr", "signature_invalid"),
                ("-nocerts", "signature_invalid"),
            ][..],
        ),
        ("ec -pkeyopt ec_paramgen_curve:P-384", &[("-md sha384", "ok")]),
        ("ec -pkeyopt ec_paramgen_curve:P-224", &[("", "signature_weak")]),
        ("ec -pkeyopt ec_paramgen_curve:secp256k1", &[("", "signature_invalid")]),
        (
            "rsa:2048",
            &[
                ("-md sha384", "ok"),
                ("-keyopt rsa_padding_mode:pss", "ok"),
                ("-md sha512 -keyopt rsa_padding_mode:pss -keyopt rsa_pss_saltlen:20", "ok"),
            ],
        ),
        ("rsa:2040", &[("", "signature_weak")]),
    ] {
        make_key(&gateway, kind);
        for (flags, code) in cases {
            let sql = format!("SELECT 'ž {flags}'\r\n");
            let signature = sign(&gateway, &sql, flags);
            assert_eq!(gateway.send_raw(&body(&sql, &signature)).code(), *code, "{kind} {flags}");
            // No signature may pass for other SQL than it was made over.
            assert!(
                gateway.send_raw(&body(STEP, &signature)).code().starts_with("signature_"),
                "{kind} {flags}"
            );
        }
    }
}

/// Anybody can replace the certificate in a signature with another for the same key. If the result
/// counted as a new request, a captured write would take effect twice.
///
/// With `-cades` the signature covers the certificate's hash, so the swap makes it invalid. Without
/// that flag, the journal must recognise the request.
#[test]
fn a_certificate_swapped_on_the_way_neither_passes_nor_repeats() {
    let gateway = registry();
    for (flags, code) in [("-cades", "signature_invalid"), ("", "replayed")] {
        make_key(&gateway, P256);
        let mut signature = sign(&gateway, STEP, flags);
        assert_eq!(gateway.send_raw(&body(STEP, &signature)).summary(), "changed 1");
        // Nobody checks the issuer's signature on a pseudonym, so changing its last byte gives
        // another usable certificate.
        let certificate = Certificate::all_in(&gateway.read("certificate")).unwrap().remove(0);
        let start = signature
            .windows(certificate.der().len())
            .position(|part| part == certificate.der())
            .unwrap();
        signature[start + certificate.der().len() - 1] ^= 1;
        assert_eq!(gateway.send_raw(&body(STEP, &signature)).code(), code);
    }
    assert_eq!(gateway.database.value("SELECT n FROM tally"), "2");
}

#[test]
fn a_stale_or_postdated_signature_or_a_future_certificate_is_refused() {
    use aws_lc_rs::encoding::AsDer;
    use aws_lc_rs::rand::SystemRandom;
    use aws_lc_rs::signature::{ECDSA_P256_SHA256_ASN1_SIGNING, EcdsaKeyPair, KeyPair};
    use secss_shared::pki::certificate::{Certificate, Unsigned};
    use secss_shared::pki::signed_data::Draft;

    let gateway = registry();
    let key = EcdsaKeyPair::generate(&ECDSA_P256_SHA256_ASN1_SIGNING).unwrap();
    let sign = |message: Vec<u8>| key.sign(&SystemRandom::new(), &message).unwrap();
    let minutes_from_now = |minutes: i64| {
        (jiff::Timestamp::now().as_duration() + jiff::SignedDuration::from_mins(minutes))
            .unsigned_abs()
    };
    // Each case gives the times of the certificate and of the signature, in minutes from now.
    for (issued, signed, code) in [
        (0, -4, "ok"),
        (0, 4, "ok"),
        (0, -6, "request_stale"),
        (0, 6, "request_stale"),
        (3_000, 0, "certificate_rejected"),
    ] {
        let draft = Unsigned::certificate(
            "Citizen",
            key.public_key().as_der().unwrap().as_ref(),
            [1; 16],
            minutes_from_now(issued),
        )
        .unwrap();
        let signature = sign(draft.to_be_signed().to_vec());
        let certificate = Certificate::from_der(draft.finish(signature.as_ref()).unwrap()).unwrap();
        let draft = Draft::new(STEP.as_bytes(), &certificate, minutes_from_now(signed)).unwrap();
        let signature = sign(draft.to_be_signed().unwrap());
        assert_eq!(
            gateway.send_raw(&body(STEP, &draft.finish(signature.as_ref(), &[]).unwrap())).code(),
            code,
            "{issued} {signed}"
        );
    }
}

#[test]
fn openssl_verifies_replies_and_refusals_and_the_published_act() {
    let gateway = registry();
    let verifies = |content: &[u8], signature: &[u8], certificate: &[u8]| {
        gateway.write("content", content);
        gateway.write("signature", signature);
        gateway.write("signer", certificate);
        openssl(
            gateway.folder.path(),
            "cms -verify -binary -inform DER -in signature -content content -CAfile signer",
        )
    };
    let act = gateway.get("/act").body;
    let registry = gateway.get("/registry.pem").body;
    assert!(verifies(&act, &gateway.get("/act.p7s").body, &gateway.read("official.pem")));
    for answer in [
        gateway.ask("SELECT 1"),
        gateway.ask("DROP TABLE tally"),
        gateway.send_raw(b"{"),
        gateway.get("/query"),
    ] {
        let signature = from_base64(answer.headers[SIGNATURE_HEADER].to_str().unwrap()).unwrap();
        assert!(verifies(&answer.body, &signature, &registry));
        assert!(!verifies(b"{}", &signature, &registry));
        assert_eq!(answer.reply().receipt.act, fingerprint(&act));
    }
}

/// If a misplaced or misspelt directive were ignored as a comment, a write that the signer meant as
/// a dry run would take effect.
#[test]
fn a_request_that_only_seems_to_be_a_dry_run_does_not_run() {
    let gateway = registry();
    assert_eq!(gateway.send(&signed(STEP, &ANA, "dry-run")).summary(), "changed 1");
    for start in [
        "-- secss dry-run\n",
        "--SECSS dry-run\n",
        "/** secss\ndry-run */",
        "-- only this row\rSELECT 1;\n",
    ] {
        assert_eq!(gateway.ask(&format!("{start}{STEP}")).code(), "bad_request", "{start}");
    }
    for (directives, code) in [
        ("dry_run", "bad_request"),
        ("registry=other", "wrong_registry"),
        ("role=chief", "not_permitted"),
        ("for=QQ==", "not_permitted"),
    ] {
        // The client library would not sign a mistyped directive.
        let sql = format!("-- secss {directives}\n{STEP}");
        let signature = ANA.sign(sql.as_bytes()).unwrap();
        assert_eq!(gateway.send(&exchange::request(sql, Some(&signature))).code(), code);
    }
    assert_eq!(gateway.database.value("SELECT n FROM tally"), "0");
    assert_eq!(
        gateway.send(&signed("SELECT @sx_app, @sx_ip", &ANA, "registry=test app=kiosk")).summary(),
        "kiosk, 127.0.0.1"
    );
}

#[test]
fn an_unsigned_request_is_accepted_only_as_a_read_that_the_act_allows() {
    let closed = registry();
    assert_eq!(closed.send(&unsigned("SELECT 1")).code(), "signature_missing");
    let act = open_act(&["tally"])
        .replace("<Restrictions>", r#"<Trust unsignedReads="TRUE"/><Restrictions>"#);
    let open = Gateway::new(closed.database.reconnect(), act).start();
    assert_eq!(open.send(&unsigned("SELECT n, @sx_identity FROM tally")).summary(), "0, NULL");
    assert_eq!(
        open.send(&unsigned(&format!("WITH one AS (SELECT 1) {STEP}"))).code(),
        "signature_missing"
    );
}

/// Editors and shells add byte order marks, use CRLF or write UTF-16. The signed SQL must come
/// through unchanged, or its signature would fail.
#[test]
fn a_body_is_read_as_editors_save_it_and_a_malformed_one_is_refused() {
    let gateway = registry();
    let text = |number: usize| {
        let sql = format!("\u{feff}-- secss nonce={number}\r\nSELECT 'Žiga';\r\n");
        let pem = to_pem("CMS", &ANA.sign(sql.as_bytes()).unwrap()).replace('\n', "\r\n");
        format!("\r\n {:#}\r\n", json!({"sql": sql, "PKCS7 ": pem, "comment": null}))
    };
    let utf16 = |text: String, bytes: fn(u16) -> [u8; 2]| {
        text.encode_utf16().flat_map(bytes).collect::<Vec<u8>>()
    };
    for saved in [
        text(0).into_bytes(),
        format!("\u{feff}{}", text(1)).into_bytes(),
        utf16(format!("\u{feff}{}", text(2)), u16::to_le_bytes),
        utf16(text(3), u16::to_be_bytes),
    ] {
        assert_eq!(gateway.send_raw(&saved).summary(), "Žiga");
    }
    for (saved, cause) in [
        (&b"{\"SQL\": \"SELECT '\x8eiga'\"}"[..], "not valid UTF-8"),
        (br#"{"SQL": "SELECT 1", "sql": "SELECT 2"}"#, "SQL is given twice"),
        (br#"{"SQL": "S\u0000E\u0000"}"#, "zero character"),
        (br#"{"Query": "SELECT 1"}"#, "has no SQL"),
    ] {
        let error = gateway.send_raw(saved).error();
        assert!(error.code == Code::BadRequest && error.message.contains(cause), "{error:?}");
    }
}

#[test]
fn a_mistake_is_located_within_the_signed_text() {
    let gateway = registry();
    // A place is a statement, a line and a column. Line 1 holds the directives.
    for (sql, code, place) in [
        ("SELECT 1;\r\nSELECT 'ž', idd FROM tally", Code::UnknownName, (2, 3, 13)),
        ("SELECT 1;\nSELECT n FROM tally WHERE )", Code::SyntaxError, (2, 3, 27)),
        ("SELECT n FROM\u{a0}tally", Code::SyntaxError, (1, 2, 10)),
        ("SELECT ‘n’", Code::SyntaxError, (1, 2, 8)),
        ("SELECT 1;; SELECT 'open", Code::SyntaxError, (2, 2, 19)),
        ("SELECT 1 END garbage", Code::SyntaxError, (1, 2, 14)),
        ("SELECT  load_extension('x')", Code::Unsupported, (1, 2, 9)),
    ] {
        let error = gateway.ask(sql).error();
        assert_eq!(
            (error.code, error.statement, error.line, error.column),
            (code, Some(place.0), Some(place.1), Some(place.2)),
            "{sql}"
        );
    }
}
