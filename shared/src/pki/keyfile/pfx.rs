//! Reads a PKCS#12 file (RFC 7292) in DER or BER, and writes one as OpenSSL 3 does.
//!
//! A file holds *safes*, each encrypted or not, and a safe holds *bags* of one key or certificate. A
//! MAC under the password covers all the safes.

use cms::content_info::ContentInfo;
use const_oid::ObjectIdentifier;
use const_oid::db::{rfc5911, rfc5912};
use der::asn1::{Any, OctetString};
use der::{Encode, Tag};
use hmac::digest::block_api::{BlockSizeUser, EagerHash};
use hmac::digest::{Digest, FixedOutputReset};
use hmac::{Hmac, KeyInit, Mac};
use pkcs5::pbes2;
use pkcs12::kdf::{Pkcs12KeyType, derive_key};
use pkcs12::pbe_params::EncryptedPrivateKeyInfo;
use pkcs12::pfx::{Pfx, Version};
use pkcs12::safe_bag::{SafeBag, SafeContents};
use pkcs12::{CertBag, DigestInfo, MacData};
use sha1::Sha1;
use sha2::{Sha256, Sha384, Sha512};
use spki::AlgorithmIdentifierOwned;
use x509_cert::attr::{Attribute, Attributes};

use super::{Contents, Error, MAX_PARTS, cipher};
use crate::pki::certificate::Certificate;
use crate::pki::encoded::Encoded;

/// The attribute by which other programs pair a key with its certificate.
const LOCAL_KEY_ID: ObjectIdentifier = ObjectIdentifier::new_unwrap("1.2.840.113549.1.9.21");
/// The rounds of each derivation from the password in a file that is written here.
const ROUNDS: u32 = 600_000;

/// Adds a file's keys and certificates to `contents`.
pub(super) fn read(
    file: Encoded<'_>,
    password: &str,
    contents: &mut Contents,
) -> Result<(), Error> {
    let Pfx { auth_safe, mac_data, .. } = file.decode()?;
    let safes = auth_safe.content.value();
    if let Some(mac) = &mac_data {
        check_mac(mac, safes, password)?;
    }
    let safes: Vec<ContentInfo> = Encoded::read(safes)?.decode()?;
    if safes.len() > MAX_PARTS {
        return Err(Error::TooLarge);
    }
    for safe in &safes {
        let bags: SafeContents = Encoded::read(&open_safe(safe, password)?)?.decode()?;
        for bag in &bags {
            // The library leaves the explicit tag around a bag's value when it reads one.
            let value = Encoded::read(&bag.bag_value)?.inner()?;
            match bag.bag_id {
                pkcs12::PKCS_12_KEY_BAG_OID => contents.add_key(value.whole)?,
                pkcs12::PKCS_12_PKCS8_KEY_BAG_OID => contents.add_encrypted_key(value, password)?,
                pkcs12::PKCS_12_CERT_BAG_OID if let Ok(bag) = value.decode::<CertBag>() => {
                    contents.add_certificate(bag.cert_value.as_bytes());
                }
                _ => {}
            }
        }
    }
    Ok(())
}

/// Returns a `.p12` file of a PKCS#8 key and its certificates, of which the key's own comes first.
///
/// `random` must be fresh random bytes, for the two salts and the initialisation vector.
pub fn write_p12(
    pkcs8: &[u8],
    certificates: &[Certificate],
    password: &str,
    random: [[u8; 16]; 3],
) -> Result<Vec<u8>, Error> {
    let [key_salt, vector, mac_salt] = random;
    let scheme = pbes2::Parameters::generate_pbkdf2_sha256_aes256cbc(ROUNDS, &key_salt, vector)
        .map_err(|_| Error::Cipher)?;
    let encrypted = scheme.encrypt(password, pkcs8).map_err(|_| Error::Cipher)?;
    let key = EncryptedPrivateKeyInfo {
        encryption_algorithm: AlgorithmIdentifierOwned {
            oid: pbes2::PBES2_OID,
            parameters: Some(Any::encode_from(&scheme)?),
        },
        encrypted_data: OctetString::new(encrypted)?,
    };

    let key_id = vec![Any::new(Tag::OctetString, [1])?].try_into()?;
    let pairing: Attributes = vec![Attribute { oid: LOCAL_KEY_ID, values: key_id }].try_into()?;
    let mut bags: SafeContents = vec![SafeBag {
        bag_id: pkcs12::PKCS_12_PKCS8_KEY_BAG_OID,
        bag_value: key.to_der()?,
        bag_attributes: Some(pairing.clone()),
    }];
    for (position, certificate) in certificates.iter().enumerate() {
        let cert_value = OctetString::new(certificate.der())?;
        bags.push(SafeBag {
            bag_id: pkcs12::PKCS_12_CERT_BAG_OID,
            bag_value: CertBag { cert_id: pkcs12::PKCS_12_X509_CERT_OID, cert_value }.to_der()?,
            bag_attributes: (position == 0).then(|| pairing.clone()),
        });
    }
    let safes = vec![plain_data(&bags.to_der()?)?].to_der()?;

    let encoded_password = cipher::password_encodings(password).concat();
    let iterations = ROUNDS.cast_signed();
    let digest = mac::<Sha256>(&encoded_password, &mac_salt, iterations, &safes);
    let mac = DigestInfo {
        algorithm: AlgorithmIdentifierOwned {
            oid: rfc5912::ID_SHA_256,
            parameters: Some(Any::null()),
        },
        digest: OctetString::new(digest.ok_or(Error::Cipher)?)?,
    };
    let mac_data = Some(MacData { mac, mac_salt: OctetString::new(mac_salt)?, iterations });
    Ok(Pfx { version: Version::V3, auth_safe: plain_data(&safes)?, mac_data }.to_der()?)
}

/// Returns the encoded bags of a safe, decrypted if need be.
fn open_safe(safe: &ContentInfo, password: &str) -> Result<Vec<u8>, Error> {
    if safe.content_type == rfc5911::ID_DATA {
        return Ok(safe.content.value().to_vec());
    }
    // Firefox and Java give the ciphertext in pieces, which `cms`'s EncryptedData refuses.
    let encrypted_data = safe.content.to_der()?;
    let [_version, info] = Encoded::read(&encrypted_data)?.first_fields()?;
    let [_content_type, algorithm, ciphertext] = info.first_fields()?;
    cipher::decrypt(&algorithm.decode()?, &ciphertext.octets()?, password)
}

/// Refuses a wrong password. Under a MAC of an unknown kind, that shows when the key is decrypted.
fn check_mac(stated: &MacData, safes: &[u8], password: &str) -> Result<(), Error> {
    let compute = match stated.mac.algorithm.oid {
        rfc5912::ID_SHA_1 => mac::<Sha1>,
        rfc5912::ID_SHA_256 => mac::<Sha256>,
        rfc5912::ID_SHA_384 => mac::<Sha384>,
        rfc5912::ID_SHA_512 => mac::<Sha512>,
        _ => return Ok(()),
    };
    cipher::check_rounds(stated.iterations)?;
    let fits = |password: &Vec<u8>| {
        let computed = compute(password, stated.mac_salt.as_bytes(), stated.iterations, safes);
        computed.is_some_and(|digest| digest == stated.mac.digest.as_bytes())
    };
    if cipher::password_encodings(password).iter().any(fits) {
        Ok(())
    } else {
        Err(Error::WrongPassword)
    }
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

fn plain_data(bytes: &[u8]) -> der::Result<ContentInfo> {
    Ok(ContentInfo { content_type: rfc5911::ID_DATA, content: Any::new(Tag::OctetString, bytes)? })
}
