//! Reads the JSON body of a request.
//!
//! Takes the bytes of the body, and returns a `Request` or a refusal that says what to send.
//! Encodings and the case of field names are read leniently, because people's tools save files in
//! many ways. Anything ambiguous is refused.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};
use secss_shared::{Code, Refusal, Request};
use serde_json::{Map, Value};

/// The advice that ends every refusal of a malformed body.
const SHAPE_HINT: &str = r#"Send JSON of the form {"SQL": "…", "Pkcs7": "…"}."#;
/// The fields of a request, as `Request` spells them. All others are skipped.
const FIELDS: [&str; 3] = ["SQL", "Pkcs7", "Comment"];

/// Reads a request from JSON in UTF-8 or UTF-16, whose field names may be in any letter case.
///
/// Refuses a body that is not a JSON object with SQL in it, or that gives a known field twice, and
/// SQL that is too long or otherwise unfit to parse. The signature is not checked here.
pub fn read_request(body: &[u8]) -> Result<Request, Refusal> {
    let bad_request = |cause: String| Code::BadRequest.because(format!("{cause} {SHAPE_HINT}"));
    // JSON starts with an ASCII character, so without a byte-order mark a zero byte shows UTF-16.
    let (encoding, bom_length) = Encoding::for_bom(body).unwrap_or(match body {
        [0, _, ..] => (UTF_16BE, 0),
        [_, 0, ..] => (UTF_16LE, 0),
        _ => (UTF_8, 0),
    });
    let text = encoding.decode_without_bom_handling_and_without_replacement(
        body.get(bom_length..).unwrap_or_default(),
    );
    let text = text.ok_or_else(|| {
        bad_request(format!("The body is not valid {}; save it as UTF-8.", encoding.name()))
    })?;
    let Fields(given) = serde_json::from_str(&text).map_err(|error| {
        // The parser's message can quote the body, so it is cut short.
        let cause: String = error.to_string().chars().take(200).collect();
        bad_request(format!("The body is no JSON object: {cause}."))
    })?;

    let mut fields = Map::new();
    for (name, value) in given {
        let Some(name) = FIELDS.into_iter().find(|known| known.eq_ignore_ascii_case(name.trim()))
        else {
            continue;
        };
        if !(value.is_string() || value.is_null()) {
            return Err(bad_request(format!("{name} is not a string.")));
        }
        if fields.insert(name.to_owned(), value).is_some() {
            return Err(bad_request(format!("{name} is given twice.")));
        }
    }
    let request: Request = serde_json::from_value(fields.into())
        .map_err(|_| bad_request("The body has no SQL.".to_owned()))?;
    secss_engine::check_text(&request.sql)?;
    Ok(request)
}

/// The fields of a JSON object in order, including repeated ones.
///
/// A map would silently keep one of two `SQL` fields. Another program might keep the other, and so
/// see a different request in the same body.
struct Fields(Vec<(String, Value)>);

impl<'de> serde::Deserialize<'de> for Fields {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Self(Vec::new()))
    }
}

impl<'de> serde::de::Visitor<'de> for Fields {
    type Value = Self;

    fn expecting(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str("an object")
    }

    fn visit_map<A: serde::de::MapAccess<'de>>(mut self, mut object: A) -> Result<Self, A::Error> {
        while let Some(field) = object.next_entry()? {
            self.0.push(field);
        }
        Ok(self)
    }
}
