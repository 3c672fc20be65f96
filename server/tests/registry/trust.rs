//! Checks which certificates and forwarded addresses a gateway believes.
//!
//! OpenSSL issues the authorities' certificates, the signers' certificates and the revocation
//! lists.

use secss_shared::encoding::to_pem;
use secss_shared::pki::certificate::Certificate;
use secss_shared::pki::key::{Kind, ecdsa_from_der, ecdsa_to_der};
use secss_signing::SigningKey;

use crate::kit::{ANA, Backend, Gateway, body_of, signed, wait_until};

on_every_backend!(a_certificates_names_count_only_if_it_chains_to_an_authority);

/// A read of what an authority vouches for about the signer.
const WHO: &str = "SELECT @sx_authority, @sx_name, @sx_organization, @sx_unit, @sx_country";
/// The answer to [`WHO`] for a pseudonym.
const NOBODY: &str = "NULL, NULL, NULL, NULL, NULL";
/// The extensions of an authority's certificate.
const CA: &str = "basicConstraints=critical,CA:true";
/// The extensions of a person's certificate.
const PERSON: &str = "basicConstraints=CA:false";

/// Creates `NAME.key` and the certificate `NAME.pem`, signed by `issuer`, which may be `name`
/// itself.
///
/// A trailing `2` is left out of the subject, so `root2` has the same name as `root` but another
/// key. Without extensions, OpenSSL 3.0 makes a certificate of version 1.
fn issue(gateway: &Gateway, name: &str, issuer: &str, extensions: &str) {
    let new = format!("-newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout {name}.key");
    let subject =
        format!("-utf8 -subj '/C=SI/O=Občina/OU=Roads/OU=Parks/CN={}'", name.trim_end_matches('2'));
    let by = if issuer == name {
        format!("-key {name}.key")
    } else {
        format!("-CA {issuer}.pem -CAkey {issuer}.key")
    };
    gateway.write("extensions", extensions.replace(' ', "\n"));
    let extensions = if extensions.is_empty() { "" } else { "-extfile extensions" };
    gateway.openssl(&format!("req -new {new} {subject} -out request\nx509 -req -in request {by} {extensions} -out {name}.pem"));
}

/// Sends [`WHO`] and returns the answer's summary. The first of `names` signs, and the others are
/// the issuers whose certificates the signature carries.
fn ask(gateway: &Gateway, names: &str) -> String {
    let key = format!("{}.key", names.split(' ').next().unwrap());
    let files: Vec<_> = names
        .split(' ')
        .map(|name| format!("{name}.pem"))
        .chain([key])
        .map(|file| gateway.read(&file))
        .collect();
    gateway.send(&signed(WHO, &SigningKey::read(&files, "").unwrap(), "")).summary()
}

/// Enacts an act that names `root` as the authority `state`. `attributes` and the elements `more`
/// are added to its `Trust` section.
fn enact_trust(gateway: &Gateway, attributes: &str, more: &str) {
    let root = String::from_utf8(gateway.read("root.pem")).unwrap().replace('\n', "\n    ");
    gateway.enact(format!(r#"<Configuration><Trust {attributes}><Authority name="state">{root}</Authority>{more}</Trust></Configuration>"#));
}

/// Returns a gateway, not yet started, that trusts `root`. `root` has issued the certificates of
/// `jan` and of the intermediate authority `town`, and `town` that of `ida`.
fn with_authority(backend: Backend) -> Gateway {
    let gateway = Gateway::new(backend.database(), "");
    for (name, issuer, extensions) in [
        ("root", "root", CA),
        ("town", "root", CA),
        ("ida", "town", PERSON),
        ("jan", "root", PERSON),
    ] {
        issue(&gateway, name, issuer, extensions);
    }
    enact_trust(&gateway, "", "");
    gateway
}

/// Anybody can put any name in a certificate, so rules must not see a name that no authority
/// vouches for.
fn a_certificates_names_count_only_if_it_chains_to_an_authority(backend: Backend) {
    let gateway = with_authority(backend).start();
    assert_eq!(ask(&gateway, "ida town"), "state, ida, Občina, Roads, SI");
    assert_eq!(ask(&gateway, "ida"), NOBODY);
    assert_eq!(gateway.ask(WHO).summary(), NOBODY);
}

#[test]
fn an_act_that_bars_pseudonyms_admits_only_a_valid_certificate_path() {
    let gateway = with_authority(Backend::Sqlite);
    for (name, issuer, extensions) in [
        ("plain", "root", ""),
        (
            "mail",
            "town",
            "basicConstraints=CA:false keyUsage=nonRepudiation extendedKeyUsage=emailProtection",
        ),
        ("root2", "root2", CA),
        ("forged", "root2", PERSON),
        ("plainforged", "root2", ""),
        ("child", "jan", PERSON),
        ("clerk", "root", "basicConstraints=CA:true keyUsage=digitalSignature"),
        ("clerked", "clerk", PERSON),
        ("short", "root", "basicConstraints=CA:true,pathlen:0"),
        ("long", "short", CA),
        ("far", "long", PERSON),
        ("server", "root", "basicConstraints=CA:false extendedKeyUsage=serverAuth"),
        ("cipher", "root", "basicConstraints=CA:false keyUsage=keyAgreement"),
        ("odd", "root", "basicConstraints=CA:false 1.2.3.4=critical,ASN1:NULL"),
        ("lapsed", "root", CA),
        ("late", "lapsed", PERSON),
    ] {
        issue(&gateway, name, issuer, extensions);
    }
    gateway.write("authority", CA);
    gateway.openssl("req -new -key lapsed.key -utf8 -subj /C=SI/O=Občina/OU=Roads/OU=Parks/CN=lapsed -out request\nx509 -req -in request -extfile authority -CA root.pem -CAkey root.key -days -1 -out lapsed.pem");
    enact_trust(&gateway, r#"anyCertificate="false""#, "");
    let gateway = gateway.start();
    for names in ["ida town", "ida town root", "jan", "plain", "mail town"] {
        assert!(ask(&gateway, names).starts_with("state, "), "{names}");
    }
    // These paths lack an issuer, end at a look-alike root, pass through an issuer that may not
    // issue or has expired, are too long, or have an unsuitable usage or an unknown critical
    // extension.
    for names in [
        "ida",
        "root2",
        "forged root2",
        "plainforged",
        "child jan",
        "clerked clerk",
        "far long short",
        "server",
        "cipher",
        "odd",
        "late lapsed",
    ] {
        assert_eq!(ask(&gateway, names), "certificate_rejected", "{names}");
    }
    assert!(gateway.ask(WHO).error().message.contains("leads to none of them"));
}

/// Returns the same certificate with `s` negated in its ECDSA signature, which stays valid.
///
/// The subtraction from the order of P-256 is done here, so that the test does not rely on the code
/// that it checks.
fn twin(certificate: &Certificate) -> Vec<u8> {
    const ORDER: [u128; 2] =
        [0xffffffff00000000ffffffffffffffff, 0xbce6faada7179e84f3b9cac2fc632551];
    let signed = secss_shared::pki::certificate::Signed::read(certificate.der()).unwrap();
    let pair = ecdsa_from_der(signed.signature, Kind::P256).unwrap();
    let [high, low] = [32, 48].map(|at| u128::from_be_bytes(pair[at..at + 16].try_into().unwrap()));
    let (low, borrow) = ORDER[1].overflowing_sub(low);
    let s = [(ORDER[0] - high - u128::from(borrow)).to_be_bytes(), low.to_be_bytes()].concat();
    let signature = ecdsa_to_der(&pair[..32], &s).unwrap();
    let algorithm = [&[0x30, signed.algorithm.len() as u8], signed.algorithm].concat();
    let body =
        [signed.content, &algorithm, &[3, signature.len() as u8 + 1, 0], &signature].concat();
    [&[0x30, 0x82], &(body.len() as u16).to_be_bytes()[..], &body].concat()
}

/// Anybody can make a certificate's twin, which is just as valid but has another hash. If only the
/// listed hash were revoked, the holder could go on signing with the twin.
#[test]
fn the_act_revokes_a_certificate_under_both_of_its_hashes() {
    let gateway = with_authority(Backend::Sqlite).start();
    let [jan, town] = ["jan.pem", "town.pem"]
        .map(|name| Certificate::all_in(&gateway.read(name)).unwrap().remove(0));
    gateway.write("twin.pem", to_pem("CERTIFICATE", &twin(&jan)));
    gateway.write("twin.key", gateway.read("jan.key"));
    assert!(ask(&gateway, "twin").starts_with("state, jan"));

    let revoked = [&jan, &town, ANA.certificate()]
        .map(|certificate| format!(r#"<Revoked user="{}"/>"#, certificate.identity()));
    enact_trust(&gateway, "", &revoked.concat());
    let gateway = gateway.start();
    for names in ["jan", "twin", "ida town"] {
        assert_eq!(ask(&gateway, names), "certificate_rejected", "{names}");
    }
    assert_eq!(gateway.ask(WHO).code(), "certificate_rejected");

    // An authority can be revoked too, although no signature has to carry its certificate.
    let root = Certificate::all_in(&gateway.read("root.pem")).unwrap().remove(0);
    enact_trust(&gateway, "", &format!(r#"<Revoked user="{}"/>"#, root.identity()));
    assert_eq!(ask(&gateway.start(), "jan"), "certificate_rejected");
}

/// Otherwise a revoked signer could leave out the issuer's certificate and pass as a pseudonym,
/// under the same identity.
#[test]
fn a_revocation_list_is_reloaded_and_applies_with_or_without_the_chain() {
    let mut gateway = with_authority(Backend::Sqlite);
    issue(&gateway, "root2", "root2", CA);
    gateway.write("index", "");
    gateway
        .write("ca.cnf", "[ca]\ndefault_ca = own\n[own]\ndatabase = index\ndefault_md = sha256\n");
    let ca = |name: &str| format!("ca -config ca.cnf -cert {name}.pem -keyfile {name}.key");
    let list = |name: &str, out: &str| format!("{} -gencrl -crldays 1 -out {out}.crl\n", ca(name));
    gateway
        .openssl(&[list("root", "root"), list("town", "town"), list("root2", "forged")].concat());
    let serve = "serve --act act.xml --official official.pem --crl";
    assert!(
        gateway
            .launch(&format!("{serve} forged.crl"))
            .unwrap_err()
            .contains("whose key did not sign it")
    );
    assert!(
        gateway
            .launch(&format!("{serve} root.pem"))
            .unwrap_err()
            .contains("holds no revocation list")
    );
    let gateway = gateway.start_with("--crl root.crl --crl town.crl");
    assert!(ask(&gateway, "ida town").starts_with("state, "));

    gateway.openssl(&format!(
        "{} -revoke ida.pem\n{}crl -in new.crl -outform DER -out town.crl",
        ca("town"),
        list("town", "new")
    ));
    wait_until("the list is read", || ask(&gateway, "ida town") == "certificate_rejected");
    assert_eq!(ask(&gateway, "ida"), "certificate_rejected");
    // A damaged file must not lift the revocations that are already known.
    gateway.write("town.crl", &gateway.read("town.crl")[..80]);
    gateway.wait_for_log("the present revocation lists stay in use");
    assert_eq!(ask(&gateway, "ida"), "certificate_rejected");
    assert!(ask(&gateway, "jan").starts_with("state, "));

    // Once a list has expired, its authority's signers are refused, but pseudonyms are still
    // served.
    let dates = "-crl_lastupdate 20010101000000Z -crl_nextupdate 20020101000000Z";
    gateway.openssl(&format!(
        "{}{} -gencrl {dates} -out root.crl",
        list("town", "town"),
        ca("root")
    ));
    wait_until("the list is out of date", || ask(&gateway, "jan") == "unavailable");
    assert_eq!(gateway.ask(WHO).summary(), NOBODY);
}

#[test]
fn a_faulty_trust_section_stops_the_gateway_with_a_reason() {
    let mut gateway = with_authority(Backend::Sqlite);
    let [key, root] =
        ["root.key", "root.pem"].map(|name| String::from_utf8(gateway.read(name)).unwrap());
    for (more, complaint) in [
        (r#"<Revoked user="anon"/>"#.to_owned(), "is no identity"),
        (r#"<Authority name="other">none</Authority>"#.to_owned(), "this is none, or is damaged"),
        (format!(r#"<Authority name="other">{key}</Authority>"#), "holds a private key"),
        (format!(r#"<Authority name="other">{root}</Authority>"#), "`state` has the same key"),
    ] {
        enact_trust(&gateway, "", &more);
        assert!(gateway.complaint().contains(complaint), "{}", gateway.log());
    }
}

/// A client can write anything in `X-Forwarded-For`. If the gateway believed it, the client could
/// evade rules and limits that depend on its address.
#[test]
fn only_a_trusted_proxy_is_believed_about_an_address() {
    let mut gateway = Gateway::new(Backend::Sqlite.database(), "<Configuration/>");
    for (flags, forwarded, expected) in [
        ("", "192.0.2.1", "127.0.0.1"),
        ("--trusted-proxy 198.51.100.0/24", "192.0.2.1", "127.0.0.1"),
        ("--trusted-proxy 127.0.0.1", "203.0.113.9, 192.0.2.1", "192.0.2.1"),
        (
            "--trusted-proxy 127.0.0.1,198.51.100.0/24",
            "203.0.113.9, 192.0.2.1:4711, 198.51.100.7",
            "192.0.2.1",
        ),
        ("--trusted-proxy 127.0.0.1", "[2001:db8::1]:4711", "2001:db8::1"),
        ("--trusted-proxy 127.0.0.1", "192.0.2.1, nonsense", "127.0.0.1"),
    ] {
        gateway = gateway.start_with(flags);
        let answer = gateway.send_with(
            &body_of(&signed("SELECT @sx_ip", &ANA, "")),
            ("X-Forwarded-For", forwarded),
        );
        assert_eq!(answer.summary(), expected, "{flags}: {forwarded}");
    }
}
