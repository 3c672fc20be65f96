//! What the page asks of the browser: its clock, its files, its memory and its cryptography.

pub mod store;
pub mod webcrypto;

use std::time::Duration;

use js_sys::{Array, Date, Promise, Uint8Array};
use leptos::prelude::*;
use secss_shared::pki::keyfile;
use wasm_bindgen::{JsCast, JsValue};
use wasm_bindgen_futures::JsFuture;
use web_sys::{Blob, File, HtmlElement, Url};

use crate::error::Result;

/// Counted from 1970.
pub fn now() -> Duration {
    Duration::from_millis(Date::now() as u64)
}

/// Waits for `duration`.
pub async fn wait(duration: std::time::Duration) {
    sleep(i32::try_from(duration.as_millis()).unwrap_or(i32::MAX)).await;
}

pub async fn sleep(milliseconds: i32) {
    let timer = Promise::new(&mut |wake, _| {
        let _ = window().set_timeout_with_callback_and_timeout_and_arguments_0(&wake, milliseconds);
    });
    let _ = JsFuture::from(timer).await;
}

pub async fn await_promise(started: std::result::Result<Promise, JsValue>) -> Result<JsValue> {
    Ok(JsFuture::from(started?).await?)
}

/// The registry's address. Several may share one origin, and with it the browser's stores.
pub fn registry_address() -> String {
    let here = window().location().href().unwrap_or_default();
    Url::new_with_base(".", &here).map_or(here, |folder| folder.href())
}

pub fn load_local(key: &str) -> Option<String> {
    window().local_storage().ok()??.get_item(key).ok()?
}

/// A browser that keeps nothing only makes the page forgetful.
pub fn store_local(key: &str, value: &str) {
    if let Ok(Some(storage)) = window().local_storage() {
        let _ = storage.set_item(key, value);
    }
}

/// Offers the bytes for saving as a file.
pub fn save(name: &str, extension: &str, bytes: &[u8]) -> Result<()> {
    let blob = Blob::new_with_u8_array_sequence(&Array::of1(&Uint8Array::from(bytes)))?;
    let url = Url::create_object_url_with_blob(&blob)?;
    let sanitise = |character: char| if character.is_alphanumeric() { character } else { '-' };
    let name: String = name.chars().take(60).map(sanitise).collect();
    let link = document().create_element("a")?;
    link.set_attribute("href", &url)?;
    link.set_attribute("download", &format!("{name}.{extension}"))?;
    link.unchecked_into::<HtmlElement>().click();
    set_timeout(move || drop(Url::revoke_object_url(&url)), Duration::from_secs(60));
    Ok(())
}

/// The bytes of files that should hold keys and certificates.
pub async fn read_files(files: Vec<File>) -> Result<Vec<Vec<u8>>> {
    let mut contents = Vec::new();
    for file in files {
        if file.size() > keyfile::MAX_FILE_BYTES as f64 {
            return Err(keyfile::Error::TooLarge.into());
        }
        contents.push(Uint8Array::new(&await_promise(Ok(file.array_buffer())).await?).to_vec());
    }
    Ok(contents)
}

pub async fn copy(text: &str) -> Result<()> {
    if !window().is_secure_context() {
        return Err("The browser copies only on HTTPS. Select the text, and copy it.".into());
    }
    await_promise(Ok(window().navigator().clipboard().write_text(text))).await.map(drop)
}

/// Moves the focus, and with it the view, to an element that is about to be drawn.
pub fn focus_soon(find: impl FnOnce() -> Option<web_sys::Element> + 'static) {
    let find: Box<dyn FnOnce() -> _> = Box::new(find);
    request_animation_frame(move || {
        let _ = find().map(|element| element.unchecked_into::<HtmlElement>().focus());
    });
}

/// The same, but only if the focus is then nowhere.
pub fn regain_focus(find: impl FnOnce() -> Option<web_sys::Element> + 'static) {
    focus_soon(|| {
        let active = document().active_element();
        active.is_none_or(|element| element.matches("body, :disabled") == Ok(true)).then(find)?
    });
}
