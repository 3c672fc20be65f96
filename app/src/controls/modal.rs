//! Draws a modal dialog, which is open for as long as it is part of the view.

use leptos::html::Dialog;
use leptos::prelude::*;

use super::Action;
use crate::browser::regain_focus;

/// Draws a modal dialog with a title. To close the dialog, the caller removes it from the view.
///
/// The focus then returns to the element that had it before, unless something else has taken it.
#[component]
pub fn Modal(
    #[prop(into)] title: String,
    /// The callback to run when the visitor presses Escape.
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
