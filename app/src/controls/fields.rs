//! Draws forms, and the labelled fields in them.
//!
//! Each field is bound to a signal of the caller's, which it shows and updates.

use leptos::prelude::*;
use web_sys::File;

use super::{Action, list, live};

/// Draws a form that calls `submit` in place of loading another page.
#[component]
pub fn Form(
    #[prop(into)] submit: Action,
    #[prop(optional)] class: &'static str,
    children: Children,
) -> AnyView {
    let submit = move |event: leptos::ev::SubmitEvent| {
        event.prevent_default();
        submit.call();
    };
    view! { <form class=class on:submit=submit>{children()}</form> }.into_any()
}

/// Draws a labelled text field that is bound to `value`.
#[component]
pub fn Input(
    #[prop(into)] label: String,
    value: RwSignal<String>,
    /// The field's HTML input type, or `lines` for a text area.
    #[prop(default = "text")]
    kind: &'static str,
    #[prop(default = "off")] autocomplete: &'static str,
    #[prop(optional, into)] placeholder: String,
    #[prop(optional, into)] disabled: Signal<bool>,
) -> AnyView {
    let typed = move |event: web_sys::Event| value.set(event_target_value(&event));
    let field = match kind {
        "lines" => view! {
            <textarea rows="1" placeholder=placeholder disabled=disabled prop:value=value on:input=typed />
        }
        .into_any(),
        _ => view! {
            <input
                type=kind autocomplete=autocomplete placeholder=placeholder disabled=disabled
                prop:value=value on:input=typed
            />
        }
        .into_any(),
    };
    labelled(label, field)
}

/// Draws a labelled checkbox that is bound to `value`.
#[component]
pub fn Check(#[prop(into)] label: String, value: RwSignal<bool>) -> AnyView {
    let ticked = move |event: web_sys::Event| value.set(event_target_checked(&event));
    view! { <label class="check"><input type="checkbox" prop:checked=value on:change=ticked />{label}</label> }
        .into_any()
}

/// Draws a labelled drop-down list that is bound to `value`. Each of the `options` is a value and
/// the text shown for it.
#[component]
pub fn Choice(
    #[prop(into)] label: String,
    value: RwSignal<String>,
    #[prop(into)] options: Signal<Vec<(String, String)>>,
) -> AnyView {
    let option = move |(option_value, text): (String, String)| {
        let is_chosen = *value.read() == option_value;
        view! { <option value=option_value prop:selected=is_chosen>{text}</option> }
    };
    let chosen = move |event: web_sys::Event| value.set(event_target_value(&event));
    let options = live(move || list(options.get().into_iter().map(option)));
    labelled(label, view! { <select on:change=chosen>{options}</select> }.into_any())
}

/// Draws a labelled picker that puts the chosen files into `files`. Emptying `files` clears it.
#[component]
pub fn Files(label: &'static str, files: RwSignal<Vec<File>>) -> AnyView {
    let chosen = move |event: web_sys::Event| {
        let picked = event_target::<web_sys::HtmlInputElement>(&event).files();
        let file_at = |index| picked.as_ref()?.get(index);
        files.set((0..).map_while(file_at).collect());
    };
    let input = NodeRef::<leptos::html::Input>::new();
    Effect::new(move || {
        if let Some(element) = input.get()
            && files.read().is_empty()
        {
            element.set_value("");
        }
    });
    labelled(
        label.to_owned(),
        view! { <input type="file" multiple node_ref=input on:change=chosen /> }.into_any(),
    )
}

fn labelled(label: String, field: AnyView) -> AnyView {
    view! { <label class="field"><span>{label}</span>{field}</label> }.into_any()
}
