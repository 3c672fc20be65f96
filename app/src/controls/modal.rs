//! A modal dialog that is open for as long as it is shown.

use leptos::html::Dialog;
use leptos::prelude::*;

#[component]
pub fn Modal(
    title: &'static str,
    /// Called when the visitor presses Escape.
    on_cancel: impl Fn() + 'static,
    children: Children,
) -> impl IntoView {
    let dialog = NodeRef::<Dialog>::new();
    dialog.on_load(|dialog| request_animation_frame(move || drop(dialog.show_modal())));
    view! {
        <dialog node_ref=dialog aria-label=title on:close=move |_| on_cancel()>
            <h2>{title}</h2>
            {children()}
        </dialog>
    }
}

/// What went wrong in a form, if anything did.
#[component]
pub fn Problem(#[prop(into)] text: Signal<Option<String>>) -> impl IntoView {
    move || text.get().map(|text| view! { <p class="problem" role="alert">{text}</p> })
}
