//! Defines the client's one error type, which is a message for the visitor.

use js_sys::Object;
use secss_shared::pki::keyfile;
use wasm_bindgen::{JsCast, JsValue};

/// Says why something could not be done, in whole sentences that the page shows as they are.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error(pub String);

/// The result of an operation that can fail with a message for the visitor.
pub type Result<T> = std::result::Result<T, Error>;

impl From<&str> for Error {
    fn from(text: &str) -> Self {
        Self(text.to_owned())
    }
}

impl From<keyfile::Error> for Error {
    fn from(error: keyfile::Error) -> Self {
        Self(error.to_string())
    }
}

impl From<der::Error> for Error {
    fn from(_: der::Error) -> Self {
        "This could not be encoded for signing. Check this device's clock.".into()
    }
}

impl From<serde_json::Error> for Error {
    fn from(error: serde_json::Error) -> Self {
        Self(format!("This could not be written as JSON: {error}."))
    }
}

impl From<JsValue> for Error {
    fn from(thrown: JsValue) -> Self {
        let text = thrown.dyn_ref::<Object>().map(|error| String::from(error.to_string()));
        Self(format!("The browser could not do this: {}", text.unwrap_or_default()))
    }
}
