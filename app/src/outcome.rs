//! The parts of a reply that both tabs show: a refusal, and the SQL before and after the act.

use leptos::prelude::*;
use secss_shared::Refusal;

#[component]
pub fn Refused(refusal: Refusal) -> impl IntoView {
    let rule = refusal.rule.clone().map(|rule| view! { <code class="badge">{rule}</code> });
    let justification =
        refusal.justification.clone().map(|text| view! { <blockquote>{text}</blockquote> });
    view! {
        <div class="verdict refused" role="alert">
            <h3>"Refused" <code class="badge">{refusal.code.name()}</code> {rule}</h3>
            {justification}
            <p>{with_names(&refusal.message)}</p>
        </div>
    }
}

/// A message has its names in backticks.
fn with_names(message: &str) -> impl IntoView + use<> {
    let part = |(index, text): (usize, &str)| match (index % 2, text.to_owned()) {
        (0, text) => text.into_any(),
        (_, name) => view! { <code>{name}</code> }.into_any(),
    };
    message.split('`').enumerate().map(part).collect_view()
}

/// Something kept a request from being answered.
#[component]
pub fn Unanswered(reason: String) -> impl IntoView {
    view! { <div class="verdict refused" role="alert"><h3>"No answer"</h3><p>{reason}</p></div> }
}

#[component]
pub fn Rewrite(requested: String, executed: String) -> impl IntoView {
    view! {
        <div class="rewrite">
            <figure><figcaption>"Requested SQL"</figcaption><pre tabindex="0">{requested}</pre></figure>
            <figure><figcaption>"Executed SQL"</figcaption><pre tabindex="0">{executed}</pre></figure>
        </div>
    }
}
