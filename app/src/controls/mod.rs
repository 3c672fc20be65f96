//! Provides the small components from which every tab is built.
//!
//! They take boxed closures and return `AnyView`, because Leptos compiles each type of closure and
//! of view anew, and the WebAssembly has a limit on its size. For the same reason, a generic
//! function here only erases its argument's type, and leaves the work to code that is compiled
//! once.
//!
//! `fields` has the forms, `modal` the dialog, and `task` the state of background work.

mod fields;
mod modal;
mod task;

use std::sync::Arc;

use leptos::prelude::*;

pub use fields::{Check, Choice, Files, Form, Input};
pub use modal::Modal;
pub use task::{Problem, Task};

use crate::browser;

/// A callback that a control runs, such as when a button is pressed.
#[derive(Clone)]
pub struct Action(Arc<dyn Fn() + Send + Sync>);

impl<F: Fn() + Send + Sync + 'static> From<F> for Action {
    fn from(action: F) -> Self {
        Self(Arc::new(action))
    }
}

impl Action {
    /// Runs the callback.
    pub fn call(&self) {
        self.0();
    }
}

/// Returns a view that is drawn again whenever a signal that `draw` reads has changed.
pub fn live<V: IntoView + 'static>(draw: impl Fn() -> V + Send + 'static) -> AnyView {
    let draw: Box<dyn Fn() -> AnyView + Send> = Box::new(move || draw().into_any());
    draw.into_any()
}

/// Returns a view that is drawn once for each new value of `key`, and is empty while that is
/// `None`.
///
/// Unlike with [`live`], the signals that `draw` reads cause no redrawing, so a form keeps its
/// state.
pub fn keyed<V: IntoView + 'static>(
    key: impl Fn() -> Option<String> + Send + Sync + 'static,
    draw: impl Fn(String) -> V + Send + Sync + 'static,
) -> AnyView {
    keyed_by(Box::new(key), Arc::new(move |key| draw(key).into_any()))
}

fn keyed_by(
    key: Box<dyn Fn() -> Option<String> + Send + Sync>,
    draw: Arc<dyn Fn(String) -> AnyView + Send + Sync>,
) -> AnyView {
    keyed_list(Box::new(move || key().into_iter().collect()), draw)
}

/// Returns one view for each of the `keys`. A view is drawn once, and stays as long as its key
/// does.
pub fn keyed_list(
    keys: Box<dyn Fn() -> Vec<String> + Send + Sync>,
    draw: Arc<dyn Fn(String) -> AnyView + Send + Sync>,
) -> AnyView {
    let draw = move |key| untrack(|| draw(key));
    view! { <For each=keys key=String::clone children=draw /> }.into_any()
}

/// Joins views of one type into a single view.
pub fn list<V: IntoView + 'static>(views: impl IntoIterator<Item = V>) -> AnyView {
    views.into_iter().map(IntoAny::into_any).collect::<Vec<_>>().into_any()
}

/// Draws a paragraph of secondary text.
pub fn note(text: impl Into<String>) -> AnyView {
    paragraph("note", text.into())
}

/// Draws a paragraph with a CSS class, which may be empty.
pub fn paragraph(class: &'static str, text: String) -> AnyView {
    view! { <p class=class>{text}</p> }.into_any()
}

/// Draws a link to `href`.
pub fn link(href: String, text: String) -> AnyView {
    view! { <a href=href>{text}</a> }.into_any()
}

/// Draws `text` as inline code.
pub fn code(text: String) -> AnyView {
    view! { <code>{text}</code> }.into_any()
}

/// Returns a count with its noun in the singular or plural, as in `1 row` and `2 rows`.
pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// Draws a description list of names and their values.
pub fn facts(facts: Vec<(&'static str, AnyView)>) -> AnyView {
    let fact = |(name, value)| view! { <div><dt>{name}</dt><dd>{value}</dd></div> };
    view! { <dl class="facts">{list(facts.into_iter().map(fact))}</dl> }.into_any()
}

/// Draws a title that unfolds to show `content`.
pub fn folded(title: impl Into<String>, content: impl IntoView + 'static) -> AnyView {
    fn folded(title: String, content: AnyView) -> AnyView {
        view! { <details><summary>{title}</summary>{content}</details> }.into_any()
    }
    folded(title.into(), content.into_any())
}

/// Draws preformatted text under a caption.
pub fn listing(caption: &'static str, text: impl IntoView + 'static) -> AnyView {
    fn listing(caption: &'static str, text: AnyView) -> AnyView {
        view! { <figure><figcaption>{caption}</figcaption><pre tabindex="0">{text}</pre></figure> }
            .into_any()
    }
    listing(caption, text.into_any())
}

/// Draws a button that runs `action`. Without an action, the button submits its form.
#[component]
pub fn Button(
    #[prop(into)] label: String,
    #[prop(optional, into)] action: Option<Action>,
    #[prop(optional)] class: &'static str,
    /// The name that a screen reader announces, where the label is not enough.
    #[prop(optional, into)]
    name: Option<String>,
    #[prop(optional, into)] disabled: Signal<bool>,
) -> AnyView {
    let kind = if action.is_some() { "button" } else { "submit" };
    let press = move |_| action.iter().for_each(Action::call);
    view! { <button type=kind class=class aria-label=name disabled=disabled on:click=press>{label}</button> }
        .into_any()
}

/// Draws a hash, such as an identity, with a button that copies it.
pub fn copyable(text: String) -> AnyView {
    let task = Task::new();
    let copied = RwSignal::new(false);
    let shown = text.clone();
    let copy = move || {
        let text = text.clone();
        task.run(async move { browser::copy(&text).await.map(|()| copied.set(true)) });
    };
    view! {
        <code class="fingerprint">{shown}</code>
        <Button label="Copy" class="small" action=copy />
        <span class="note" role="status">{live(move || if copied.get() { "Copied." } else { "" })}</span>
        <Problem task />
    }
    .into_any()
}
