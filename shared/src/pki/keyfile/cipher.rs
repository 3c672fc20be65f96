//! Decrypts what a password protects: by PBES2, by PKCS#12's own schemes, or by OpenSSL's old PEM.

use aes::{Aes128, Aes192, Aes256};
use cbc::cipher::block_padding::Pkcs7;
use cbc::cipher::{BlockCipherDecrypt, BlockModeDecrypt, KeyInit, KeyIvInit};
use const_oid::ObjectIdentifier;
use der::Decode;
use des::TdesEde3;
use md5::{Digest, Md5};
use pkcs5::pbes2::{self, Kdf};
use pkcs12::kdf::{Pkcs12KeyType, derive_key};
use rc2::Rc2;
use sha1::Sha1;

use super::Error;
use crate::pki::asn1::Node;

const TRIPLE_DES: ObjectIdentifier = pkcs12::PKCS_12_PBE_WITH_SHAAND3_KEY_TRIPLE_DES_CBC;
const RC2_128: ObjectIdentifier = pkcs12::PKCS_12_PBE_WITH_SHAAND128_BIT_RC2_CBC;
const RC2_40: ObjectIdentifier = pkcs12::PKCS_12_PBEWITH_SHAAND40_BIT_RC2_CBC;

/// A file may ask for this much work, and no more.
const MAX_ROUNDS: u32 = 5_000_000;
const MAX_SCRYPT_BLOCKS: u64 = 1 << 21;

/// Decrypts one ASN.1 value.
pub(super) fn open(algorithm: Node<'_>, data: &[u8], password: &str) -> Result<Vec<u8>, Error> {
    let name = algorithm.at(&[0])?;
    let parameters = algorithm.at(&[1])?;
    if name.is(pbes2::PBES2_OID) {
        let scheme = pbes2::Parameters::from_der(parameters.whole).map_err(|_| Error::Cipher)?;
        let is_bearable = match &scheme.kdf {
            Kdf::Pbkdf2(work) => work.iteration_count <= MAX_ROUNDS,
            Kdf::Scrypt(work) => {
                let lanes = u64::from(work.block_size) * u64::from(work.parallelization);
                work.cost_parameter.saturating_mul(lanes) <= MAX_SCRYPT_BLOCKS
            }
            _ => false,
        };
        let plain = is_bearable.then(|| scheme.decrypt(password, data).ok());
        return whole_value(plain.ok_or(Error::Cipher)?);
    }
    let (length, decrypt): (usize, Decrypt) = match name {
        name if name.is(TRIPLE_DES) => (24, cbc::<TdesEde3>),
        name if name.is(RC2_128) => (16, cbc::<Rc2>),
        name if name.is(RC2_40) => (5, cbc::<Rc2>),
        _ => return Err(Error::Cipher),
    };
    let salt = parameters.at(&[0])?.content;
    let rounds = rounds(parameters.at(&[1])?)?;
    let attempt = |password: &Vec<u8>| {
        let key = derive_key::<Sha1>(password, salt, Pkcs12KeyType::EncryptionKey, rounds, length);
        let vector = derive_key::<Sha1>(password, salt, Pkcs12KeyType::Iv, rounds, 8);
        whole_value(decrypt(&key.ok()?, &vector.ok()?, data)).ok()
    };
    spellings(password).iter().find_map(attempt).ok_or(Error::WrongPassword)
}

/// Decrypts a PEM block whose `DEK-Info` is `named`.
pub(super) fn open_pem(named: &str, data: &[u8], password: &str) -> Result<Vec<u8>, Error> {
    let (name, vector) = named.split_once(',').ok_or(Error::Damaged)?;
    let (length, decrypt): (usize, Decrypt) = match name {
        "DES-EDE3-CBC" => (24, cbc::<TdesEde3>),
        "AES-128-CBC" => (16, cbc::<Aes128>),
        "AES-192-CBC" => (24, cbc::<Aes192>),
        "AES-256-CBC" => (32, cbc::<Aes256>),
        _ => return Err(Error::Cipher),
    };
    let vector = hex::decode(vector).map_err(|_| Error::Damaged)?;
    let salted = [password.as_bytes(), vector.get(..8).ok_or(Error::Damaged)?].concat();
    let mut key = Md5::digest(&salted).to_vec();
    key.extend(Md5::digest([key.as_slice(), &salted].concat()));
    key.truncate(length);
    whole_value(decrypt(&key, &vector, data))
}

pub(super) fn rounds(count: Node<'_>) -> Result<i32, Error> {
    let rounds = count.number().ok().filter(|rounds| *rounds <= MAX_ROUNDS);
    rounds.map(u32::cast_signed).ok_or(Error::Cipher)
}

/// The password as PKCS#12 derives keys from it. Tools disagree on the empty one.
pub(super) fn spellings(password: &str) -> Vec<Vec<u8>> {
    let ended = password.encode_utf16().chain([0]).flat_map(u16::to_be_bytes).collect();
    if password.is_empty() { vec![ended, Vec::new()] } else { vec![ended] }
}

type Decrypt = fn(&[u8], &[u8], &[u8]) -> Option<Vec<u8>>;

fn cbc<C: BlockCipherDecrypt + KeyInit>(key: &[u8], vector: &[u8], data: &[u8]) -> Option<Vec<u8>> {
    let cipher = cbc::Decryptor::<C>::new_from_slices(key, vector).ok()?;
    cipher.decrypt_padded::<Pkcs7>(&mut data.to_vec()).ok().map(<[u8]>::to_vec)
}

/// One wrong password in 256 gives good padding, but none gives a well-formed sequence as well.
fn whole_value(plain: Option<Vec<u8>>) -> Result<Vec<u8>, Error> {
    let is_whole = |plain: &Vec<u8>| {
        let fills = |node: Node<'_>| node.whole.len() == plain.len() && node.parts().is_ok();
        plain.first() == Some(&0x30) && Node::read(plain).is_ok_and(fills)
    };
    plain.filter(is_whole).ok_or(Error::WrongPassword)
}
