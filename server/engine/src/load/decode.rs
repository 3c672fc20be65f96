//! Decodes an act's bytes into text, in whichever encoding an editor saved them.
//!
//! Takes the file, and returns text for the XML parser. Lines and columns stay as an editor shows
//! them, so that faults point at the right place.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};
use secss_shared::Place;

use crate::act::Faults;

/// The size of the largest act that is read.
const MAX_BYTES: usize = 32 * 1024 * 1024;
/// How much of the file's start is searched for the XML declaration.
const HEAD_BYTES: usize = 1024;

/// Returns the file's text with LF line ends, and with spaces in place of the XML declaration,
/// which is not needed once the encoding is known.
///
/// Fails if the file is too large, names an unknown encoding, or is not valid in its encoding.
pub(super) fn decode(file: &[u8]) -> Result<String, Faults> {
    let fault = |text: &str, place, message: String| Faults::new(text, vec![(place, message)]);
    if file.len() > MAX_BYTES {
        return Err(fault(
            "",
            Place::START,
            format!("The act is larger than {} MiB.", MAX_BYTES >> 20),
        ));
    }
    let (encoding, body) = encoding_of(file).map_err(|message| fault("", Place::START, message))?;
    let (text, malformed) = encoding.decode_without_bom_handling(body);
    let text = text.replace("\r\n", "\n").replace('\r', "\n");
    if malformed {
        let place = text
            .chars()
            .take_while(|character| *character != char::REPLACEMENT_CHARACTER)
            .fold(Place::START, Place::after);
        let message = format!(
            "This is not valid {}. Save the act as UTF-8, or name its encoding: <?xml version=\"1.0\" encoding=\"…\"?>.",
            encoding.name()
        );
        return Err(fault(&text, place, message));
    }
    Ok(match declaration(&text) {
        Some(declaration) => {
            let blank: String = declaration
                .chars()
                .map(|character| if character == '\n' { character } else { ' ' })
                .collect();
            text.replacen(declaration, &blank, 1)
        }
        None => text,
    })
}

/// Returns the file's encoding and its bytes after any byte-order mark, or the message of a fault.
///
/// A byte-order mark overrides the declaration, because editors leave the declaration unchanged
/// when they save in another encoding.
fn encoding_of(file: &[u8]) -> Result<(&'static Encoding, &[u8]), String> {
    if let Some((encoding, length)) = Encoding::for_bom(file) {
        return Ok((encoding, file.get(length..).unwrap_or_default()));
    }
    let head = String::from_utf8_lossy(file.get(..HEAD_BYTES).unwrap_or(file));
    let label = declaration(&head).and_then(|declaration| {
        declaration
            .to_ascii_lowercase()
            .split_once("encoding")?
            .1
            .split(['"', '\''])
            .nth(1)
            .map(str::to_owned)
    });
    let encoding = match (file, label) {
        // XML starts with an ASCII character, of whose two bytes in UTF-16 one is zero.
        ([0, _, ..], _) => UTF_16BE,
        ([_, 0, ..], _) => UTF_16LE,
        (_, None) => UTF_8,
        // A declaration that could be read as ASCII is not in UTF-16, whatever it says.
        // `output_encoding` turns that claim into UTF-8.
        (_, Some(label)) => Encoding::for_label_no_replacement(label.as_bytes())
            .ok_or(format!(
                "The encoding `{label}` is unknown. Save the act as UTF-8, and declare that."
            ))?
            .output_encoding(),
    };
    Ok((encoding, file))
}

/// Returns the `<?xml … ?>` with which the text starts, after any white space.
fn declaration(text: &str) -> Option<&str> {
    let text = text.trim_start();
    // The sixth byte must be white space, which rules out `<?xml-stylesheet`.
    let opening = text.get(..6).filter(|opening| opening.trim_end().eq_ignore_ascii_case("<?xml"));
    opening.and(text.get(..text.find("?>")? + 2))
}
