//! From an act's bytes to its text, whatever an editor saved it as.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};
use secss_shared::Place;

use crate::act::Faults;

const MAX_BYTES: usize = 32 * 1024 * 1024;

/// The text with LF line ends, and with the XML declaration blanked, since that has done its work.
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
            .take_while(|each| *each != char::REPLACEMENT_CHARACTER)
            .fold(Place::START, Place::after);
        let message = format!(
            "This is not valid {}. Save the act as UTF-8, or name its encoding: <?xml version=\"1.0\" encoding=\"…\"?>.",
            encoding.name()
        );
        return Err(fault(&text, place, message));
    }
    Ok(match declaration(&text) {
        Some(declaration) => {
            let blank: String =
                declaration.chars().map(|each| if each == '\n' { each } else { ' ' }).collect();
            text.replacen(declaration, &blank, 1)
        }
        None => text,
    })
}

/// A byte-order mark counts for more than the declaration, which editors leave as it was.
fn encoding_of(file: &[u8]) -> Result<(&'static Encoding, &[u8]), String> {
    if let Some((encoding, length)) = Encoding::for_bom(file) {
        return Ok((encoding, file.get(length..).unwrap_or_default()));
    }
    let head = String::from_utf8_lossy(file.get(..1024).unwrap_or(file));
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
        ([0, _, ..], _) => UTF_16BE,
        ([_, 0, ..], _) => UTF_16LE,
        (_, None) => UTF_8,
        // A declaration that could be read as ASCII is not in UTF-16, whatever it says.
        (_, Some(label)) => Encoding::for_label_no_replacement(label.as_bytes())
            .ok_or(format!(
                "The encoding `{label}` is unknown. Save the act as UTF-8, and declare that."
            ))?
            .output_encoding(),
    };
    Ok((encoding, file))
}

fn declaration(text: &str) -> Option<&str> {
    let text = text.trim_start();
    let opening = text.get(..6).filter(|opening| opening.trim_end().eq_ignore_ascii_case("<?xml"));
    opening.and(text.get(..text.find("?>")? + 2))
}
