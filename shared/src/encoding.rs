//! How bytes and text are written: Base64, PEM, dates, and the protocol's one hash.

use base64::Engine;
use base64::engine::general_purpose::{STANDARD, STANDARD_PAD_INDIFFERENT};
use sha2::{Digest, Sha256};

/// Standard Base64, padded, on one line.
pub fn to_base64(bytes: &[u8]) -> String {
    STANDARD.encode(bytes)
}

/// Reads Base64, wrapped or not.
pub fn from_base64(text: &str) -> Option<Vec<u8>> {
    STANDARD_PAD_INDIFFERENT.decode(text.split_whitespace().collect::<String>()).ok()
}

/// Base64(SHA-256(bytes)): how identities, acts, SQL and requests are named.
pub fn fingerprint(bytes: &[u8]) -> String {
    to_base64(&Sha256::digest(bytes))
}

/// A fingerprint as it can stand in an address: with `-` and `_` for `+` and `/`, and no `=`.
pub fn for_address(fingerprint: &str) -> String {
    fingerprint.replace('+', "-").replace('/', "_").replace('=', "")
}

/// Reads a fingerprint in either Base64, or in hexadecimal.
pub fn read_fingerprint(text: &str) -> Option<String> {
    let base64 = || from_base64(&text.replace(['-', ' '], "+").replace('_', "/"));
    let bytes = hex::decode(text.replace(':', "")).ok().or_else(base64)?;
    (bytes.len() == 32).then(|| to_base64(&bytes))
}

/// One block of a PEM file.
pub struct Pem {
    pub label: String,
    pub bytes: Vec<u8>,
    /// The header `DEK-Info`, under which OpenSSL used to encrypt keys.
    pub cipher: Option<String>,
}

/// The readable blocks in `text`. Line lengths, line ends and what stands between blocks are free.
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

/// Writes one PEM block.
pub fn to_pem(label: &str, bytes: &[u8]) -> String {
    let lines: Vec<String> = bytes.chunks(48).map(to_base64).collect();
    format!("-----BEGIN {label}-----\n{}\n-----END {label}-----\n", lines.join("\n"))
}

/// The DER values in a file: its PEM blocks with one of these labels, or else the file itself.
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

/// PEM is ASCII, so dropping the zero bytes also reads the UTF-16 that PowerShell saves.
pub(crate) fn ascii(file: &[u8]) -> String {
    file.iter().filter(|byte| **byte != 0).map(|byte| char::from(*byte)).collect()
}

/// The day, in UTC, of an instant counted from 1970.
pub fn date(instant: std::time::Duration) -> String {
    let moment = der::DateTime::from_unix_duration(instant).unwrap_or(der::DateTime::INFINITY);
    format!("{}-{:02}-{:02}", moment.year(), moment.month(), moment.day())
}

/// Controls, odd spaces, and Unicode's "default ignorable" characters, the directional ones among them.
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

/// An identity in its one spelling, if the text is the Base64 of a SHA-256.
pub fn identity(text: &str) -> Option<String> {
    from_base64(text).filter(|hash| hash.len() == 32).map(|hash| to_base64(&hash))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pem_reads_as_editors_save_it() {
        let bytes: Vec<u8> = (0..=200).collect();
        let pem = to_pem("KEY", b"other") + "subject=me\n" + &to_pem("CERTIFICATE", &bytes);
        let windows = format!("\u{feff}{}", pem.replace('\n', " \r\n"));
        let utf16: Vec<u8> = windows.encode_utf16().flat_map(u16::to_le_bytes).collect();
        for file in [pem.as_bytes(), windows.as_bytes(), &utf16, &bytes] {
            assert_eq!(pem_or_der(file, &["CERTIFICATE"]), std::slice::from_ref(&bytes));
        }
    }
}
