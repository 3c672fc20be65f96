//! The PKCS#12 container (RFC 7292), read in DER or BER and written as OpenSSL 3 would.
//!
//! The libraries that read it whole refuse the BER of Firefox and Java, and outweigh the web client.

use const_oid::db::{rfc5911, rfc5912};
use der::{Encode, Tag};
use hmac::digest::block_api::{BlockSizeUser, EagerHash};
use hmac::digest::{Digest, FixedOutputReset};
use hmac::{Hmac, KeyInit, Mac};
use pkcs5::pbes2;
use pkcs12::kdf::{Pkcs12KeyType, derive_key};
use sha1::Sha1;
use sha2::{Sha256, Sha384, Sha512};

use super::{Contents, Error, MAX_PARTS, cipher};
use crate::pki::asn1::{FIRST, Node, octets, oid, sequence, value};
use crate::pki::certificate::Certificate;

const LOCAL_KEY_ID: der::oid::ObjectIdentifier =
    der::oid::ObjectIdentifier::new_unwrap("1.2.840.113549.1.9.21");
/// Of each derivation from the password in a file that we write.
const ROUNDS: u32 = 600_000;

pub(super) fn read(parts: &[Node<'_>], password: &str, into: &mut Contents) -> Result<(), Error> {
    let safes = parts.get(1).ok_or(Error::Damaged)?.at(&[1, 0])?.octets()?;
    if let Some(seal) = parts.get(2) {
        check(*seal, &safes, password)?;
    }
    let safes = Node::read(&safes)?.parts()?;
    if safes.len() > MAX_PARTS {
        return Err(Error::TooLarge);
    }
    for safe in safes {
        let bags = if safe.at(&[0])?.is(rfc5911::ID_DATA) {
            safe.at(&[1, 0])?.octets()?
        } else {
            let encrypted = safe.at(&[1, 0, 1])?;
            cipher::open(encrypted.at(&[1])?, &encrypted.at(&[2])?.octets()?, password)?
        };
        for bag in Node::read(&bags)?.parts()? {
            let name = bag.at(&[0])?;
            let content = bag.at(&[1, 0])?;
            if name.is(pkcs12::PKCS_12_KEY_BAG_OID) {
                into.take_key(content.whole)?;
            } else if name.is(pkcs12::PKCS_12_PKCS8_KEY_BAG_OID) {
                into.take_encrypted_key(content.whole, password)?;
            } else if name.is(pkcs12::PKCS_12_CERT_BAG_OID) {
                into.take_certificate(content.at(&[1, 0])?.octets()?);
            }
        }
    }
    Ok(())
}

/// Under a seal of another kind, a wrong password shows when the key is decrypted.
fn check(seal: Node<'_>, safes: &[u8], password: &str) -> Result<(), Error> {
    let compute = match seal.at(&[0, 0, 0])? {
        hash if hash.is(rfc5912::ID_SHA_1) => mac::<Sha1>,
        hash if hash.is(rfc5912::ID_SHA_256) => mac::<Sha256>,
        hash if hash.is(rfc5912::ID_SHA_384) => mac::<Sha384>,
        hash if hash.is(rfc5912::ID_SHA_512) => mac::<Sha512>,
        _ => return Ok(()),
    };
    let expected = seal.at(&[0, 1])?.content;
    let salt = seal.at(&[1])?.content;
    let rounds = seal.at(&[2]).map_or(Ok(1), cipher::rounds)?;
    let fits =
        |password: &Vec<u8>| compute(password, salt, rounds, safes).is_some_and(|m| m == expected);
    cipher::spellings(password).iter().any(fits).then_some(()).ok_or(Error::WrongPassword)
}

fn mac<Hash: Digest + EagerHash + FixedOutputReset + BlockSizeUser>(
    password: &[u8],
    salt: &[u8],
    rounds: i32,
    data: &[u8],
) -> Option<Vec<u8>> {
    let length = <Hash as Digest>::output_size();
    let key = derive_key::<Hash>(password, salt, Pkcs12KeyType::Mac, rounds, length).ok()?;
    Some(Hmac::<Hash>::new_from_slice(&key).ok()?.chain_update(data).finalize().as_bytes().to_vec())
}

/// A `.p12` file of a PKCS#8 key and its certificates, the key's own first.
pub fn write_p12(
    pkcs8: &[u8],
    certificates: &[Certificate],
    password: &str,
    random: [[u8; 16]; 3],
) -> Result<Vec<u8>, Error> {
    let [key_salt, vector, seal_salt] = random;
    let scheme = pbes2::Parameters::generate_pbkdf2_sha256_aes256cbc(ROUNDS, &key_salt, vector)
        .map_err(|_| Error::Cipher)?;
    let encrypted = scheme.encrypt(password, pkcs8).map_err(|_| Error::Cipher)?;
    let algorithm = sequence(&[&oid(pbes2::PBES2_OID)?, &scheme.to_der()?])?;
    let key = sequence(&[&algorithm, &octets(&encrypted)?])?;

    let named = |name, content: &[u8], attributes: &[u8]| {
        sequence(&[&oid(name)?, &value(FIRST, &[content])?, attributes])
    };
    let id = sequence(&[&oid(LOCAL_KEY_ID)?, &value(Tag::Set, &[&octets(&[1])?])?])?;
    let mut pairing = value(Tag::Set, &[&id])?;
    let mut bags = named(pkcs12::PKCS_12_PKCS8_KEY_BAG_OID, &key, &pairing)?;
    for certificate in certificates {
        let content = named(pkcs12::PKCS_12_X509_CERT_OID, &octets(certificate.der())?, &[])?;
        bags.extend(named(pkcs12::PKCS_12_CERT_BAG_OID, &content, &std::mem::take(&mut pairing))?);
    }
    let data = |content: &[u8]| named(rfc5911::ID_DATA, &octets(content)?, &[]);
    let safes = sequence(&[&data(&sequence(&[&bags])?)?])?;

    let spelled = cipher::spellings(password).concat();
    let seal = mac::<Sha256>(&spelled, &seal_salt, ROUNDS.cast_signed(), &safes);
    let hash = sequence(&[&oid(rfc5912::ID_SHA_256)?, &[5, 0]])?;
    let seal = sequence(&[
        &sequence(&[&hash, &octets(&seal.ok_or(Error::Cipher)?)?])?,
        &octets(&seal_salt)?,
        &ROUNDS.to_der()?,
    ])?;
    Ok(sequence(&[&3_u32.to_der()?, &data(&safes)?, &seal])?)
}
