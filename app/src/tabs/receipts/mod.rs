//! Draws the Receipts tab, which lists the requests that the visitor signed at this registry.
//!
//! `detail` draws the dialog of one receipt, and `check` verifies it.

mod check;
mod detail;

use js_sys::Date;
use leptos::prelude::*;
use wasm_bindgen::JsValue;

use self::detail::detail;
use crate::controls::{Button, Problem, Task, keyed, list, live, note};
use crate::receipt_store::{ReceiptStore, StoredReceipt};
use crate::route::Tab;
use crate::signing::legible;

/// How many receipts are listed at first, and how many more each press adds.
const PAGE_SIZE: usize = 25;

/// Draws the Receipts tab. While the tab is open, it reloads whenever the stored receipts change.
#[component]
pub fn Receipts() -> AnyView {
    let receipt_store = expect_context::<ReceiptStore>();
    let task = Task::new();
    let subject = Tab::Receipts.subject();
    let receipts = RwSignal::new(Vec::new());
    let shown = RwSignal::new(PAGE_SIZE);
    let open = RwSignal::new(None);
    Effect::new(move || {
        receipt_store.version.track();
        if subject.read().is_some() {
            task.run(async move { ReceiptStore::all().await.map(|found| receipts.set(found)) });
        }
    });
    let items = move || {
        let receipts = receipts.read();
        let count = shown.get();
        let more = (receipts.len() > count).then(
            || view! { <Button label="Show older ones" action=move || shown.set(count + PAGE_SIZE) /> },
        );
        let empty_note =
            receipts.is_empty().then(|| note("You have not signed anything here yet."));
        let items = list(receipts.iter().take(count).map(|receipt| item(receipt, open)));
        view! { <ul class="receipt-list" aria-label="Receipts">{items}</ul>{empty_note}{more} }
    };
    let opened =
        move || receipts.read().iter().find(|receipt| Some(receipt.key()) == open.get()).cloned();
    // The key includes the outcome's code, so the dialog is drawn anew when a reply arrives.
    let dialog_key = move || opened().map(|receipt| receipt.key() + &receipt.0.text("code"));
    view! {
        <p class="lead">
            "Each request that you signed, with the registry's signed reply. Together they prove what "
            "was asked and answered. They are kept only in this browser: save the ones that matter."
        </p>
        <Problem task />
        {live(items)}
        {keyed(dialog_key, move |_| opened().map(|receipt| detail(receipt, open)))}
    }
    .into_any()
}

/// Draws one receipt in the list. Its button puts the receipt's key into `open`.
fn item(receipt: &StoredReceipt, open: RwSignal<Option<String>>) -> AnyView {
    let (class, outcome) = match &*receipt.0.text("code") {
        "" => ("badge bad", "No answer"),
        "ok" => ("badge", "Done"),
        _ => ("badge bad", "Refused"),
    };
    let key = receipt.key();
    let sql = receipt.0.text("sql");
    let excerpt: String =
        secss_shared::protocol::directives::split(&sql).1.trim().chars().take(120).collect();
    view! {
        <li class="card">
            <span class=class>{outcome}</span>
            <div>
                <p>{legible(&receipt.0.text("meaning"))}</p>
                <code>{legible(&excerpt.replace('\n', " "))}</code>
                {note(format!("{}, as {}", local_time(&receipt.0.text("time")), receipt.0.text("signer")))}
            </div>
            <Button label="Open" class="small" action=move || open.set(Some(key.clone())) />
        </li>
    }
    .into_any()
}

/// Formats a time in ISO 8601 for the browser's language and time zone.
fn local_time(instant: &str) -> String {
    let language = window().navigator().language().unwrap_or("en".to_owned());
    Date::new(&instant.into()).to_locale_string(&language, &JsValue::UNDEFINED).into()
}
