//! Decrypts what a password protects: by PBES2, by PKCS#12's own schemes, or by OpenSSL's old PEM.

use aes::{Aes128, Aes192, Aes256};
use cbc::cipher::block_padding::Pkcs7;
use cbc::cipher::{BlockCipherDecrypt, BlockModeDecrypt, KeyInit, KeyIvInit};
use der::Tag;
use des::TdesEde3;
use md5::{Digest, Md5};
use pkcs5::pbes2::{self, Kdf};
use pkcs12::kdf::{Pkcs12KeyType, derive_key};
use pkcs12::pbe_params::Pkcs12PbeParams;
use rc2::Rc2;
use sha1::Sha1;
use spki::AlgorithmIdentifierOwned;

use super::Error;
use crate::pki::encoded::Encoded;

/// The most rounds of derivation that a file may ask for. More would hang the program that opens it.
const MAX_ROUNDS: u32 = 5_000_000;
/// The same limit for scrypt, whose blocks take memory as well as time.
const MAX_SCRYPT_BLOCKS: u64 = 1 << 21;
/// The block size of 3DES and RC2, which is also the length of the salt in an encrypted PEM block.
const LEGACY_BLOCK_BYTES: usize = 8;

/// Decrypts data with a key and an initialisation vector, or returns `None` for bad padding.
type Decrypt = fn(&[u8], &[u8], &[u8]) -> Option<Vec<u8>>;

/// Decrypts one ASN.1 sequence that was encrypted by `algorithm`.
pub(super) fn decrypt(
    algorithm: &AlgorithmIdentifierOwned,
    data: &[u8],
    password: &str,
) -> Result<Vec<u8>, Error> {
    let parameters = algorithm.parameters.as_ref().ok_or(Error::Damaged)?;
    let (key_bytes, decrypt): (usize, Decrypt) = match algorithm.oid {
        pbes2::PBES2_OID => {
            return decrypt_pbes2(
                &parameters.decode_as().map_err(|_| Error::Cipher)?,
                data,
                password,
            );
        }
        pkcs12::PKCS_12_PBE_WITH_SHAAND3_KEY_TRIPLE_DES_CBC => (24, cbc::<TdesEde3>),
        pkcs12::PKCS_12_PBE_WITH_SHAAND128_BIT_RC2_CBC => (16, cbc::<Rc2>),
        pkcs12::PKCS_12_PBEWITH_SHAAND40_BIT_RC2_CBC => (5, cbc::<Rc2>),
        _ => return Err(Error::Cipher),
    };
    let Pkcs12PbeParams { salt, iterations } = parameters.decode_as()?;
    check_rounds(iterations)?;
    let attempt = |password: &Vec<u8>| {
        let derive = |purpose, length| {
            derive_key::<Sha1>(password, salt.as_bytes(), purpose, iterations, length).ok()
        };
        let key = derive(Pkcs12KeyType::EncryptionKey, key_bytes)?;
        let vector = derive(Pkcs12KeyType::Iv, LEGACY_BLOCK_BYTES)?;
        whole_sequence(decrypt(&key, &vector, data)).ok()
    };
    password_encodings(password).iter().find_map(attempt).ok_or(Error::WrongPassword)
}

/// Decrypts a PEM block whose header `DEK-Info` has the value `named`.
pub(super) fn decrypt_pem(named: &str, data: &[u8], password: &str) -> Result<Vec<u8>, Error> {
    let (cipher, vector) = named.split_once(',').ok_or(Error::Damaged)?;
    let (key_bytes, decrypt): (usize, Decrypt) = match cipher {
        "DES-EDE3-CBC" => (24, cbc::<TdesEde3>),
        "AES-128-CBC" => (16, cbc::<Aes128>),
        "AES-192-CBC" => (24, cbc::<Aes192>),
        "AES-256-CBC" => (32, cbc::<Aes256>),
        _ => return Err(Error::Cipher),
    };
    // OpenSSL derives the key by one round of MD5, with the vector's start as the salt.
    let vector = hex::decode(vector).map_err(|_| Error::Damaged)?;
    let salt = vector.get(..LEGACY_BLOCK_BYTES).ok_or(Error::Damaged)?;
    let salted = [password.as_bytes(), salt].concat();
    let mut key = Md5::digest(&salted).to_vec();
    key.extend(Md5::digest([key.as_slice(), &salted].concat()));
    key.truncate(key_bytes);
    whole_sequence(decrypt(&key, &vector, data))
}

/// Refuses a number of rounds that is negative or past the limit.
pub(super) fn check_rounds(rounds: i32) -> Result<(), Error> {
    match u32::try_from(rounds) {
        Ok(..=MAX_ROUNDS) => Ok(()),
        _ => Err(Error::Cipher),
    }
}

/// Returns the password in the UTF-16 from which PKCS#12 derives keys.
///
/// Tools disagree on whether the empty password ends in a zero, so that one has two encodings.
pub(super) fn password_encodings(password: &str) -> Vec<Vec<u8>> {
    let terminated = password.encode_utf16().chain([0]).flat_map(u16::to_be_bytes).collect();
    if password.is_empty() { vec![terminated, Vec::new()] } else { vec![terminated] }
}

fn decrypt_pbes2(
    scheme: &pbes2::Parameters,
    data: &[u8],
    password: &str,
) -> Result<Vec<u8>, Error> {
    let is_within_limits = match &scheme.kdf {
        Kdf::Pbkdf2(work) => work.iteration_count <= MAX_ROUNDS,
        Kdf::Scrypt(work) => {
            let lanes = u64::from(work.block_size) * u64::from(work.parallelization);
            work.cost_parameter.saturating_mul(lanes) <= MAX_SCRYPT_BLOCKS
        }
        _ => false,
    };
    if !is_within_limits {
        return Err(Error::Cipher);
    }
    whole_sequence(scheme.decrypt(password, data).ok())
}

fn cbc<C: BlockCipherDecrypt + KeyInit>(key: &[u8], vector: &[u8], data: &[u8]) -> Option<Vec<u8>> {
    let cipher = cbc::Decryptor::<C>::new_from_slices(key, vector).ok()?;
    cipher.decrypt_padded::<Pkcs7>(&mut data.to_vec()).ok().map(<[u8]>::to_vec)
}

/// Takes decrypted bytes only if they are exactly one well-formed sequence.
///
/// One wrong password in 256 gives good padding, so the padding alone cannot tell a wrong password.
fn whole_sequence(decrypted: Option<Vec<u8>>) -> Result<Vec<u8>, Error> {
    let is_whole = |bytes: &Vec<u8>| {
        let sequence = Encoded::read(bytes).and_then(|value| value.expect(Tag::Sequence));
        sequence.is_ok_and(|value| value.whole.len() == bytes.len() && value.fields().is_ok())
    };
    decrypted.filter(is_whole).ok_or(Error::WrongPassword)
}
