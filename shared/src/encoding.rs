//! Converts between bytes and text: Base64, PEM, dates, and the protocol's SHA-256 fingerprints.
//!
//! The writers produce one canonical form. The readers also accept the variations that editors,
//! shells and other tools introduce.

use base64::Engine;
use base64::engine::general_purpose::{STANDARD, STANDARD_PAD_INDIFFERENT};
use sha2::{Digest, Sha256};

const SHA256_BYTES: usize = 32;
/// The number of bytes that fill one line of PEM, which has 64 characters of Base64.
const PEM_LINE_BYTES: usize = 48;

/// Encodes bytes as standard Base64, padded and on one line.
pub fn to_base64(bytes: &[u8]) -> String {
    STANDARD.encode(bytes)
}

/// Decodes standard Base64, with or without padding, and ignores white space. Returns `None` if the
/// text is not Base64.
pub fn from_base64(text: &str) -> Option<Vec<u8>> {
    STANDARD_PAD_INDIFFERENT.decode(text.split_whitespace().collect::<String>()).ok()
}

/// Returns the Base64 of the SHA-256 of `bytes`.
///
/// The protocol names identities, acts, SQL and requests by such fingerprints.
pub fn fingerprint(bytes: &[u8]) -> String {
    to_base64(&Sha256::digest(bytes))
}

/// Returns a fingerprint in the form that fits in a URL: with `-` for `+`, `_` for `/`, and no `=`.
pub fn for_address(fingerprint: &str) -> String {
    fingerprint.replace('+', "-").replace('/', "_").replace('=', "")
}

/// Reads a fingerprint in standard Base64, URL-safe Base64 or hexadecimal, and returns it in
/// standard Base64. Returns `None` unless the text encodes exactly 32 bytes.
pub fn read_fingerprint(text: &str) -> Option<String> {
    // A `+` that was not escaped in a URL's query arrives as a space.
    let base64 = || from_base64(&text.replace(['-', ' '], "+").replace('_', "/"));
    let bytes = hex::decode(text.replace(':', "")).ok().or_else(base64)?;
    (bytes.len() == SHA256_BYTES).then(|| to_base64(&bytes))
}

/// One block of a PEM file.
pub struct Pem {
    /// The label after `BEGIN`, such as `CERTIFICATE`.
    pub label: String,
    /// The block's content, decoded from Base64.
    pub bytes: Vec<u8>,
    /// The value of the header `DEK-Info`, which names the cipher and the IV of a key in OpenSSL's
    /// legacy encryption.
    pub cipher: Option<String>,
}

/// Returns the PEM blocks in `text`, and skips any that cannot be read.
///
/// Lines may have any length and any line ending, and text between blocks is ignored.
pub fn from_pem(text: &str) -> Vec<Pem> {
    let read = |block: &str| {
        let (label, rest) = block.split_once("-----")?;
        let (body, _) = rest.split_once("-----END")?;
        let (cipher, body) = match body.split_once("DEK-Info:") {
            Some((_, rest)) => rest.trim_start().split_once(char::is_whitespace)?,
            None => ("", body),
        };
        let cipher = (!cipher.is_empty()).then(|| cipher.to_owned());
        Some(Pem { label: label.trim().to_owned(), bytes: from_base64(body)?, cipher })
    };
    text.split("-----BEGIN").skip(1).filter_map(read).collect()
}

/// Returns `bytes` as one PEM block with this label.
pub fn to_pem(label: &str, bytes: &[u8]) -> String {
    let lines: Vec<String> = bytes.chunks(PEM_LINE_BYTES).map(to_base64).collect();
    format!("-----BEGIN {label}-----\n{}\n-----END {label}-----\n", lines.join("\n"))
}

/// Returns the DER values in a file that may be in PEM or DER.
///
/// If the file has PEM blocks, the values are the blocks with one of the `labels`. Otherwise the
/// whole file is returned as one value, unchecked.
pub fn pem_or_der(file: &[u8], labels: &[&str]) -> Vec<Vec<u8>> {
    match from_pem(&ascii(file)) {
        blocks if blocks.is_empty() => vec![file.to_vec()],
        blocks => blocks
            .into_iter()
            .filter(|block| labels.contains(&block.label.as_str()))
            .map(|block| block.bytes)
            .collect(),
    }
}

/// Returns the file as text in which to look for PEM blocks.
///
/// PEM is ASCII, so dropping the zero bytes is enough to read the UTF-16 that PowerShell saves.
pub(crate) fn ascii(file: &[u8]) -> String {
    file.iter().filter(|byte| **byte != 0).map(|byte| char::from(*byte)).collect()
}

/// Formats a time since the Unix epoch as a date in UTC, such as `2027-01-31`.
///
/// Any time after the year 9999 gives `9999-12-31`.
pub fn date(instant: std::time::Duration) -> String {
    let moment = der::DateTime::from_unix_duration(instant).unwrap_or(der::DateTime::INFINITY);
    format!("{}-{:02}-{:02}", moment.year(), moment.month(), moment.day())
}

/// Returns whether a character could hide or disguise text, and so should be shown as an escape.
///
/// Such characters are the controls, unusual spaces, and Unicode's "default ignorable" characters,
/// which include those that change the direction of text. The plain space, the tab and the line
/// feed do not count.
pub fn is_invisible(character: char) -> bool {
    match character {
        ' ' | '\t' | '\n' => false,
        '\u{ad}'
        | '\u{34f}'
        | '\u{61c}'
        | '\u{115f}'
        | '\u{1160}'
        | '\u{17b4}'
        | '\u{17b5}'
        | '\u{180b}'..='\u{180f}'
        | '\u{200b}'..='\u{200f}'
        | '\u{202a}'..='\u{202e}'
        | '\u{2060}'..='\u{206f}'
        | '\u{2800}'
        | '\u{3164}'
        | '\u{fe00}'..='\u{fe0f}'
        | '\u{feff}'
        | '\u{ffa0}'
        | '\u{fff0}'..='\u{fffb}'
        | '\u{1bca0}'..='\u{1bca3}'
        | '\u{1d173}'..='\u{1d17a}'
        | '\u{e0000}'..='\u{e0fff}' => true,
        other => other.is_control() || other.is_whitespace(),
    }
}

/// Returns the identity in its canonical spelling, or `None` if `text` is not the Base64 of a
/// SHA-256.
///
/// Identities are compared as text, so padding and white space must not give one signer two
/// spellings.
pub fn identity(text: &str) -> Option<String> {
    from_base64(text).filter(|hash| hash.len() == SHA256_BYTES).map(|hash| to_base64(&hash))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pem_is_read_in_the_forms_that_editors_save() {
        let bytes: Vec<u8> = (0..=200).collect();
        let pem = to_pem("KEY", b"other") + "subject=me\n" + &to_pem("CERTIFICATE", &bytes);
        let windows = format!("\u{feff}{}", pem.replace('\n', " \r\n"));
        let utf16: Vec<u8> = windows.encode_utf16().flat_map(u16::to_le_bytes).collect();
        for file in [pem.as_bytes(), windows.as_bytes(), &utf16, &bytes] {
            assert_eq!(pem_or_der(file, &["CERTIFICATE"]), std::slice::from_ref(&bytes));
        }
    }
}
