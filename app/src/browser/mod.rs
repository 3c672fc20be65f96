//! Wraps the browser's APIs for time, `localStorage`, files, the clipboard and the focus.
//!
//! `store` wraps IndexedDB, and `webcrypto` wraps the browser's cryptography.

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

/// Returns the time since the Unix epoch, by the device's clock.
pub fn now() -> Duration {
    Duration::from_millis(Date::now() as u64)
}

/// Waits for `duration`.
pub async fn wait(duration: std::time::Duration) {
    sleep(i32::try_from(duration.as_millis()).unwrap_or(i32::MAX)).await;
}

/// Waits for a number of milliseconds, without blocking the page.
pub async fn sleep(milliseconds: i32) {
    let timer = Promise::new(&mut |wake, _| {
        let _ = window().set_timeout_with_callback_and_timeout_and_arguments_0(&wake, milliseconds);
    });
    let _ = JsFuture::from(timer).await;
}

/// Awaits the promise that a browser call returned. Fails if the call threw or the promise rejects.
pub async fn await_promise(started: std::result::Result<Promise, JsValue>) -> Result<JsValue> {
    Ok(JsFuture::from(started?).await?)
}

/// Returns the registry's address, which is the URL of the page's folder.
///
/// Several registries may share one origin, and with it the browser's storage. The address tells
/// their data apart.
pub fn registry_address() -> String {
    let here = window().location().href().unwrap_or_default();
    Url::new_with_base(".", &here).map_or(here, |folder| folder.href())
}

/// Returns the value under `key` in `localStorage`, or `None` if it is missing or cannot be read.
pub fn load_local(key: &str) -> Option<String> {
    window().local_storage().ok()??.get_item(key).ok()?
}

/// Stores `value` under `key` in `localStorage`.
///
/// A failure is ignored: the page still works, and only loses the value at the next reload.
pub fn store_local(key: &str, value: &str) {
    if let Ok(Some(storage)) = window().local_storage() {
        let _ = storage.set_item(key, value);
    }
}

/// Offers `bytes` as a download named `name.extension`.
///
/// The name may come from a certificate or from the registry, so it is shortened, and everything in
/// it but letters and digits becomes a hyphen.
pub fn save(name: &str, extension: &str, bytes: &[u8]) -> Result<()> {
    let blob = Blob::new_with_u8_array_sequence(&Array::of1(&Uint8Array::from(bytes)))?;
    let url = Url::create_object_url_with_blob(&blob)?;
    let sanitise = |character: char| if character.is_alphanumeric() { character } else { '-' };
    let name: String = name.chars().take(60).map(sanitise).collect();
    let link = document().create_element("a")?;
    link.set_attribute("href", &url)?;
    link.set_attribute("download", &format!("{name}.{extension}"))?;
    link.unchecked_into::<HtmlElement>().click();
    // The download starts asynchronously, so its URL must stay valid for a while.
    set_timeout(move || drop(Url::revoke_object_url(&url)), Duration::from_secs(60));
    Ok(())
}

/// Reads files that should hold keys and certificates. Refuses an oversized file before reading it.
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

/// Copies `text` to the clipboard. Fails over plain HTTP, where browsers offer no clipboard.
pub async fn copy(text: &str) -> Result<()> {
    if !window().is_secure_context() {
        return Err("The browser copies only on HTTPS. Select the text, and copy it.".into());
    }
    await_promise(Ok(window().navigator().clipboard().write_text(text))).await.map(drop)
}

/// Moves the focus, and with it the view, to an element that is about to be drawn.
///
/// `find` runs at the next animation frame. Nothing happens if it finds no element.
pub fn focus_soon(find: impl FnOnce() -> Option<web_sys::Element> + 'static) {
    let find: Box<dyn FnOnce() -> _> = Box::new(find);
    request_animation_frame(move || {
        let _ = find().map(|element| element.unchecked_into::<HtmlElement>().focus());
    });
}

/// Moves the focus as [`focus_soon`] does, but only if no enabled element has it by then.
pub fn regain_focus(find: impl FnOnce() -> Option<web_sys::Element> + 'static) {
    focus_soon(|| {
        let active = document().active_element();
        active.is_none_or(|element| element.matches("body, :disabled") == Ok(true)).then(find)?
    });
}
