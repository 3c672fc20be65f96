//! A modal dialog that is open for as long as it is shown.

use leptos::html::Dialog;
use leptos::prelude::*;

use super::Action;
use crate::browser::regain_focus;

#[component]
pub fn Modal(
    #[prop(into)] title: String,
    /// Called when the visitor presses Escape.
    #[prop(into)]
    cancel: Action,
    children: Children,
) -> AnyView {
    let dialog = NodeRef::<Dialog>::new();
    let opener = document().active_element();
    dialog.on_load(|dialog| request_animation_frame(move || drop(dialog.show_modal())));
    on_cleanup(move || regain_focus(move || opener));
    let label = title.clone();
    view! {
        <dialog node_ref=dialog aria-label=label on:close=move |_| cancel.call()>
            <h2>{title}</h2>
            {children()}
        </dialog>
    }
    .into_any()
}
