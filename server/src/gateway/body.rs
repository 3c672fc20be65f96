//! Reads a request's body, as people's tools save it.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};
use secss_shared::{Code, Refusal, Request};
use serde_json::{Map, Value};

const SHAPE: &str = r#"Send JSON of the form {"SQL": "…", "Pkcs7": "…"}."#;
const FIELDS: [&str; 3] = ["SQL", "Pkcs7", "Comment"];

/// Reads JSON in UTF-8 or UTF-16, whose field names may be in any letter case.
pub fn read_request(body: &[u8]) -> Result<Request, Refusal> {
    let bad = |cause: String| Code::BadRequest.because(format!("{cause} {SHAPE}"));
    let (encoding, mark) = Encoding::for_bom(body).unwrap_or(match body {
        [0, _, ..] => (UTF_16BE, 0),
        [_, 0, ..] => (UTF_16LE, 0),
        _ => (UTF_8, 0),
    });
    let text = encoding
        .decode_without_bom_handling_and_without_replacement(body.get(mark..).unwrap_or_default());
    let text = text.ok_or_else(|| {
        bad(format!("The body is not valid {}; save it as UTF-8.", encoding.name()))
    })?;
    let Fields(written) = serde_json::from_str(&text).map_err(|error| {
        let cause: String = error.to_string().chars().take(200).collect();
        bad(format!("The body is no JSON object: {cause}."))
    })?;

    let mut fields = Map::new();
    for (name, value) in written {
        let Some(name) = FIELDS.into_iter().find(|known| known.eq_ignore_ascii_case(name.trim()))
        else {
            continue;
        };
        if !(value.is_string() || value.is_null()) {
            return Err(bad(format!("{name} is not a string.")));
        }
        if fields.insert(name.to_owned(), value).is_some() {
            return Err(bad(format!("{name} is given twice.")));
        }
    }
    let request: Request = serde_json::from_value(fields.into())
        .map_err(|_| bad("The body has no SQL.".to_owned()))?;
    secss_engine::check_text(&request.sql)?;
    Ok(request)
}

/// An object's fields in order, with those that it repeats: two readers must not see two requests.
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
