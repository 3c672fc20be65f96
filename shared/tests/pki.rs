//! Checks that odd certificates, signatures, lists and key files are read, with their bytes unchanged.
//!
//! Real issuers and tools write all of these forms, and strict decoders refuse many of them. The
//! inputs are put together byte by byte, so that they owe nothing to the code under test.
#![cfg(test)]

use std::process::Command;
use std::time::Duration;

use secss_shared::encoding::fingerprint;
use secss_shared::pki::certificate::{Certificate, Part, RevocationList, Signed, Usage};
use secss_shared::pki::key::{Hash, Kind, Scheme};
use secss_shared::pki::keyfile::{Contents, Error};
use secss_shared::pki::signed_data::{CmsSignature, Draft, Malformed};
use sha2::{Digest, Sha256};

const SQL: &[u8] = b"SELECT 1";
const DATA: &str = "2a864886f70d010701";
const SHA_256: &str = "608648016503040201";
const ECDSA_WITH_SHA_256: &str = "2a8648ce3d040302";
/// This is 2.25 and then a UUID, an arc of 128 bits.
const UUID_OID: &str = "6983f09da7ebcfdee0c7a1a7b2c0948cc8f9d776";
/// The start of 2030, counted from 1970.
const YEAR_2030: Duration = Duration::from_secs(1_893_456_000);

fn value(tag: u8, parts: &[&[u8]]) -> Vec<u8> {
    let content = parts.concat();
    let length = match u16::try_from(content.len()).unwrap().to_be_bytes() {
        [0, short @ ..0x80] => vec![short],
        [0, low] => vec![0x81, low],
        [high, low] => vec![0x82, high, low],
    };
    [&[tag][..], &length, &content].concat()
}

fn sequence(parts: &[&[u8]]) -> Vec<u8> {
    value(0x30, parts)
}

fn oid(digits: &str) -> Vec<u8> {
    value(6, &[&hex::decode(digits).unwrap()])
}

/// Splits DER into its first value's tag and content, and what follows that value.
fn split(der: &[u8]) -> (u8, &[u8], &[u8]) {
    let (length, start) = match der[1] {
        0x81 => (usize::from(der[2]), 3),
        0x82 => (usize::from(u16::from_be_bytes([der[2], der[3]])), 4),
        short => (usize::from(short), 2),
    };
    (der[0], &der[start..start + length], &der[start + length..])
}

/// Rewrites DER as streaming writers would: with indefinite lengths, and long strings in pieces.
///
/// A value for which `keep` holds stays as it is, as one under a signature must.
fn streamed(mut der: &[u8], keep: &dyn Fn(&[u8]) -> bool) -> Vec<u8> {
    let mut ber = Vec::new();
    while !der.is_empty() {
        let (tag, content, rest) = split(der);
        let whole = &der[..der.len() - rest.len()];
        let pieces = |bytes: &[u8]| bytes.chunks(50).flat_map(|piece| value(4, &[piece])).collect();
        let holds_sequence = content.starts_with(&[0x30, 0x82]) && split(content).2.is_empty();
        let inner: Option<Vec<u8>> = match tag {
            _ if keep(whole) => None,
            0x04 if holds_sequence => Some(pieces(&streamed(content, keep))),
            0x04 | 0x80 if content.len() > 64 => Some(pieces(content)),
            _ if tag & 0x20 != 0 => Some(streamed(content, keep)),
            _ => None,
        };
        ber.extend(
            inner.map_or(whole.to_vec(), |content| {
                [&[tag | 0x20, 0x80], &*content, &[0, 0]].concat()
            }),
        );
        der = rest;
    }
    ber
}

fn common_name(tag: u8, text: &[u8]) -> Vec<u8> {
    value(0x31, &[&sequence(&[&oid("550403"), &value(tag, &[text])])])
}

/// The parts of a certificate that the tests vary. Each is in DER, or empty if it is left out.
struct Template {
    version: Vec<u8>,
    serial: Vec<u8>,
    name: Vec<u8>,
    valid_from: Vec<u8>,
    extensions: Vec<u8>,
}

impl Default for Template {
    fn default() -> Self {
        Self {
            version: value(0xa0, &[&[2, 1, 2]]),
            serial: vec![2, 1, 7],
            name: sequence(&[&common_name(0x0c, b"Ana")]),
            valid_from: value(0x17, &[b"300101000000Z"]),
            extensions: Vec::new(),
        }
    }
}

impl Template {
    fn with_extension(name: &str, critical: &[u8], content: &[u8]) -> Self {
        let extension = sequence(&[&oid(name), critical, &value(4, &[content])]);
        Self { extensions: value(0xa3, &[&sequence(&[&extension])]), ..Self::default() }
    }

    fn der(&self) -> Vec<u8> {
        let algorithm = sequence(&[&oid(ECDSA_WITH_SHA_256)]);
        let curve = sequence(&[&oid("2a8648ce3d0201"), &oid("2a8648ce3d030107")]);
        let key = sequence(&[&curve, &value(3, &[&[0, 4], &[9; 64]])]);
        let validity = sequence(&[&self.valid_from, &value(0x18, &[b"99991231235959Z"])]);
        let Self { version, serial, name, extensions, .. } = self;
        let content =
            sequence(&[version, serial, &algorithm, name, &validity, name, &key, extensions]);
        sequence(&[&content, &algorithm, &value(3, &[&[0], &sequence(&[&[2, 1, 5, 2, 1, 1]])])])
    }

    fn read(&self) -> Certificate {
        let certificate = Certificate::from_der(self.der()).unwrap();
        assert_eq!(certificate.identity(), fingerprint(&self.der()));
        certificate
    }
}

fn attribute(name: &str, content: &[u8]) -> Vec<u8> {
    sequence(&[&oid(name), &value(0x31, &[content])])
}

/// Returns signed attributes for `SQL`, in the reverse of the order that DER asks for.
fn unsorted_attributes() -> Vec<u8> {
    let digest = attribute("2a864886f70d010904", &value(4, &[&Sha256::digest(SQL)]));
    let time = attribute("2a864886f70d010905", &value(0x17, &[b"300101000000Z"]));
    [digest, time, attribute("2a864886f70d010903", &oid(DATA))].concat()
}

/// Returns a signature under the template's certificate, which carries `others` before that one.
fn signature(signer: &Template, attributes: &[u8], algorithm: &[u8], others: &[u8]) -> Vec<u8> {
    let digest = sequence(&[&oid(SHA_256)]);
    let info = sequence(&[
        &[2, 1, 1],
        &sequence(&[&signer.name, &signer.serial]),
        &digest,
        &value(0xa0, &[attributes]),
        algorithm,
        &value(4, &[&[8; 70]]),
        &value(0xa1, &[&attribute(UUID_OID, &[5, 0])]),
    ]);
    let data = sequence(&[
        &[2, 1, 1],
        &value(0x31, &[&digest]),
        &sequence(&[&oid(DATA)]),
        &value(0xa0, &[others, &signer.der()]),
        &value(0x31, &[&info]),
    ]);
    sequence(&[&oid("2a864886f70d010702"), &value(0xa0, &[&data])])
}

fn ecdsa_signature(signer: &Template, attributes: &[u8]) -> Vec<u8> {
    signature(signer, attributes, &sequence(&[&oid(ECDSA_WITH_SHA_256)]), &[])
}

#[test]
fn signed_attributes_keep_the_order_in_which_they_were_signed() {
    let attributes = [unsorted_attributes(), attribute(UUID_OID, &[0x1c, 0])].concat();
    let opened =
        CmsSignature::open(&ecdsa_signature(&Template::default(), &attributes), SQL).unwrap();
    assert_eq!(opened.signed_attributes, value(0x31, &[&attributes]));
    assert_eq!(opened.signing_time, Some(YEAR_2030));
    let compressed_key = [&[3][..], &[9; 32]].concat();
    assert_eq!(
        opened.key(),
        Ok(fingerprint(&[compressed_key, opened.signed_attributes.clone()].concat()))
    );
}

#[test]
fn an_attribute_that_comes_twice_is_refused() {
    let attributes = [unsorted_attributes(), unsorted_attributes()].concat();
    let opened = CmsSignature::open(&ecdsa_signature(&Template::default(), &attributes), SQL);
    assert_eq!(opened.err(), Some(Malformed::Attribute("messageDigest")));
}

#[test]
fn a_signature_in_ber_is_the_same_signature() {
    let signer = Template::default();
    let attributes = unsorted_attributes();
    let der = ecdsa_signature(&signer, &attributes);
    let signed_parts = [signer.der(), signer.name.clone(), value(0xa0, &[&attributes])];
    let ber = streamed(&der, &|part| signed_parts.iter().any(|signed| signed == part));
    let [from_der, from_ber] = [&der, &ber].map(|bytes| CmsSignature::open(bytes, SQL).unwrap());
    assert_eq!((from_ber.key(), from_ber.signature), (from_der.key(), from_der.signature));
    assert_eq!(CmsSignature::to_der(&ber).unwrap(), der);
}

#[test]
fn carried_values_that_are_no_certificates_are_passed_over() {
    let others = [value(0xa2, &[&[5, 0]]), sequence(&[&[5, 0]])].concat();
    let algorithm = sequence(&[&oid(ECDSA_WITH_SHA_256)]);
    let bytes = signature(&Template::default(), &unsorted_attributes(), &algorithm, &others);
    assert_eq!(CmsSignature::open(&bytes, SQL).unwrap().carried, [Template::default().read()]);
}

#[test]
fn a_pss_salt_may_be_longer_than_255_bytes() {
    let hash = sequence(&[&oid(SHA_256), &[5, 0]]);
    let mask = sequence(&[&oid("2a864886f70d010108"), &hash]);
    let parameters =
        [value(0xa0, &[&hash]), value(0xa1, &[&mask]), value(0xa2, &[&[2, 2, 1, 222]])];
    let algorithm = sequence(&[&oid("2a864886f70d01010a"), &sequence(&[&parameters.concat()])]);
    let bytes = signature(&Template::default(), &unsorted_attributes(), &algorithm, &[]);
    let opened = CmsSignature::open(&bytes, SQL).unwrap();
    assert_eq!(opened.algorithm, Some((Scheme::Pss { salt: 478 }, Hash::Sha256)));
}

#[test]
fn any_serial_number_can_sign_and_be_verified() {
    for digits in [&[0][..], &[0xff, 0x85], &[0, 0, 5], &[0x7f; 32]] {
        let signer = Template { serial: value(2, &[digits]), ..Template::default() };
        let certificate = signer.read();
        assert_eq!(certificate.serial(), signer.serial);
        let own = Draft::new(SQL, &certificate, YEAR_2030).unwrap().finish(&[8; 70], &[]).unwrap();
        for bytes in [own, ecdsa_signature(&signer, &unsorted_attributes())] {
            assert_eq!(CmsSignature::open(&bytes, SQL).unwrap().certificate, certificate);
        }
    }
}

#[test]
fn a_date_before_1970_counts_as_the_start_of_1970() {
    for (tag, date, expected) in [
        (0x17, "500101000000Z", Duration::ZERO),
        (0x17, "691231235959Z", Duration::ZERO),
        (0x18, "16010101000000Z", Duration::ZERO),
        (0x17, "700101000001Z", Duration::from_secs(1)),
        (0x18, "20300101000000Z", YEAR_2030),
    ] {
        let template =
            Template { valid_from: value(tag, &[date.as_bytes()]), ..Template::default() };
        assert_eq!(*template.read().validity().start(), expected, "{date}");
    }
    let garbled = Template { valid_from: value(0x17, &[b"301301000000Z"]), ..Template::default() };
    assert!(Certificate::from_der(garbled.der()).is_err());
}

#[test]
fn a_name_is_read_in_any_kind_of_string_and_beside_parts_that_are_not_understood() {
    let strange = value(0x31, &[&sequence(&[&oid(UUID_OID), &value(0x1c, &[&[0, 0, 0, 65]])])]);
    for (tag, text, expected) in [
        (0x0c, "Žiga".as_bytes(), "Žiga"),
        (0x1e, &[1, 0x7d, 0, b'i'], "Ži"),
        (0x14, b"Jos\xe9", "José"),
        (0x13, b"a_b@c", "a_b@c"),
    ] {
        let name = sequence(&[&strange, &common_name(tag, text)]);
        let certificate = Template { name: name.clone(), ..Template::default() }.read();
        assert_eq!(certificate.subject().values(Part::CommonName), [expected]);
        assert_eq!(certificate.subject().der(), name);
    }
}

#[test]
fn key_usage_counts_however_its_extension_is_spelt() {
    for critical in [&[][..], &[1, 1, 0], &[1, 1, 1], &[1, 1, 0xff]] {
        let padded = [3, 5, 0, 0x80, 0, 0, 0];
        let miscounted = [3, 2, 7, 0x40];
        for bits in
            [&[3, 2, 6, 0x40][..], &[3, 2, 0, 0x80], &[3, 3, 7, 0x80, 0], &padded, &miscounted]
        {
            let certificate = Template::with_extension("551d0f", critical, bits).read();
            assert!(certificate.may_sign(Usage::Documents));
            assert!(!certificate.may_sign(Usage::Certificates));
        }
    }
    let unknown = Template::with_extension(UUID_OID, &[], b"not ASN.1").read();
    let version_1 = Template { version: Vec::new(), ..Template::default() }.read();
    assert!(unknown.may_sign(Usage::Certificates) && version_1.may_sign(Usage::Certificates));
}

#[test]
fn a_certificate_has_a_twin_for_each_curve_that_its_issuer_could_use() {
    let der = Template::default().der();
    let signed = Signed::read(&der).unwrap();
    // The template's `s` is 1, so its negation on P-256 is that curve's order less 1.
    let negated = hex::decode("00ffffffff00000000ffffffffffffffffbce6faada7179e84f3b9cac2fc632550");
    let signature = sequence(&[&[2, 1, 5], &value(2, &[&negated.unwrap()])]);
    let twin =
        sequence(&[signed.content, &sequence(&[signed.algorithm]), &value(3, &[&[0], &signature])]);
    let twins = signed.twins().unwrap();
    assert_eq!((twins.len(), &twins[0]), (3, &fingerprint(&twin)));
    assert_eq!(Signed::read(&twin).unwrap().twins().unwrap()[0], fingerprint(&der));
}

#[test]
fn revocation_lists_of_both_versions_give_their_serials_as_written() {
    let date = value(0x17, &[b"300101000000Z"]);
    let serials = [value(2, &[&[0, 0, 5]]), value(2, &[&[0x7f; 32]])];
    let old_date = value(0x17, &[b"690101000000Z"]);
    let entries =
        sequence(&[&serials.each_ref().map(|serial| sequence(&[serial, &old_date])).concat()]);
    let algorithm = sequence(&[&oid(ECDSA_WITH_SHA_256)]);
    let issuer = Template::default().name;
    for version in [&[][..], &[2, 1, 1]] {
        for next_update in [&[][..], &date] {
            let content = sequence(&[version, &algorithm, &issuer, &date, next_update, &entries]);
            let der = sequence(&[&content, &algorithm, &[3, 1, 0]]);
            let list = RevocationList::read(&der).unwrap();
            assert_eq!(list.issuer.der(), issuer);
            assert_eq!(list.serials, serials);
            assert_eq!(list.next_update, (!next_update.is_empty()).then_some(YEAR_2030));
        }
    }
}

/// Runs a shell script of `openssl` commands in a new folder, and returns a reader of its files.
fn made_by_openssl(script: &str) -> impl Fn(&str) -> Vec<u8> + use<> {
    let folder = tempfile::tempdir().unwrap();
    let output = Command::new("sh").args(["-ec", script]).current_dir(&folder).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    move |name| std::fs::read(folder.path().join(name)).unwrap()
}

#[test]
fn every_form_of_a_key_file_gives_the_same_key() {
    for (new_key, kind) in [
        ("rsa:2048", Kind::Rsa),
        ("ec -pkeyopt ec_paramgen_curve:P-256", Kind::P256),
        ("ec -pkeyopt ec_paramgen_curve:P-384", Kind::P384),
    ] {
        let file = made_by_openssl(&format!(
            "openssl req -x509 -newkey {new_key} -nodes -subj /CN=Ana -keyout key -out certificate
             in='-in key -passout pass:sécret'
             openssl pkcs8 -topk8 -in key -nocrypt -outform DER -out plain
             openssl pkey -in key -traditional -out traditional
             openssl pkey $in -traditional -aes128 -out encrypted
             openssl pkcs8 -topk8 $in -out pbes2
             openssl pkcs8 -topk8 $in -scrypt -outform DER -out scrypt
             openssl pkcs8 -topk8 $in -v1 PBE-SHA1-3DES -out pbes1
             export='pkcs12 -export -inkey key -in certificate -passout pass:sécret'
             openssl $export -out modern
             openssl $export -legacy -out legacy
             openssl $export -nomaciter -macalg sha512 -out one-round
             openssl $export -nomac -keypbe NONE -certpbe NONE -out open
             openssl $export -nomac -certpbe AES-256-CBC -out no-mac"
        ));
        let certificate = Certificate::all_in(&file("certificate")).unwrap();
        let plain = Contents::read(&[file("plain")], "").unwrap().keys.remove(0);
        assert_eq!((plain.kind, &plain.pkcs8), (kind, &file("plain")));
        for name in ["traditional", "encrypted", "pbes2", "scrypt", "pbes1"] {
            let key = Contents::read(&[file(name)], "sécret").unwrap().keys.remove(0);
            // SEC1 names the curve inside the key too, so only the end is the same.
            assert!(
                key.kind == kind && key.pkcs8.ends_with(&plain.pkcs8[plain.pkcs8.len() - 60..]),
                "{name}"
            );
        }
        let names_pbes2 = |part: &[u8]| split(part).1.starts_with(&oid("2a864886f70d01050d"));
        let in_ber = streamed(&file("no-mac"), &names_pbes2);
        let bundles = ["modern", "legacy", "one-round", "open"].map(&file);
        for (index, bundle) in bundles.into_iter().chain([in_ber]).enumerate() {
            let contents = Contents::read(&[bundle], "sécret").unwrap();
            assert_eq!(contents.keys[0].pkcs8, plain.pkcs8, "bundle {index}");
            assert_eq!(contents.certificates, certificate, "bundle {index}");
        }
        for name in ["encrypted", "pbes2", "pbes1", "modern", "legacy"] {
            let error = |password| Contents::read(&[file(name)], password).err();
            assert_eq!(error("secret"), Some(Error::WrongPassword), "{name}");
            assert_eq!(error(""), Some(Error::NeedsPassword), "{name}");
        }
    }
}
