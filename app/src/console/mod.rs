//! The console: any SQL, signed and sent, with its results or its error.

mod mistake;
mod results;

use leptos::html::Textarea;
use leptos::prelude::*;
use leptos::task::spawn_local;

use self::mistake::Mistake;
use self::results::Results;
use crate::outcome::Unanswered;
use crate::signing::{Desk, Ending};

const MEANING: &str = "Run the SQL that you typed as one transaction: all of it, or none.";

#[component]
pub fn Console() -> impl IntoView {
    let desk = expect_context::<Desk>();
    let editor = NodeRef::<Textarea>::new();
    let (sql, busy) =
        (RwSignal::new("SHOW TABLES;\nSHOW GRANTS;".to_owned()), RwSignal::new(false));
    let last = RwSignal::new(None);
    let run = move || {
        let typed = sql.get_untracked();
        if busy.get_untracked() || typed.trim().is_empty() {
            return;
        }
        busy.set(true);
        spawn_local(async move {
            match desk.propose(&typed, MEANING.to_owned()).await {
                Ending::Cancelled => {}
                ending => last.set(Some((typed, ending))),
            }
            busy.set(false);
        });
    };
    let run_on_control_enter = move |event: leptos::ev::KeyboardEvent| {
        if event.key() == "Enter" && (event.ctrl_key() || event.meta_key()) {
            event.prevent_default();
            run();
        }
    };
    let answer = move || match last.get()? {
        (_, Ending::Done(reply)) => Some(view! { <Results reply /> }.into_any()),
        (typed, Ending::Refused(refusal)) => {
            Some(view! { <Mistake typed refusal editor /> }.into_any())
        }
        (_, Ending::Unanswered(reason)) => Some(view! { <Unanswered reason /> }.into_any()),
        (_, Ending::Cancelled) => None,
    };
    view! {
        <section class="console" aria-label="Console">
            <p class="lead">"Ask the registry anything. You sign the SQL, and the act decides what it may see and change."</p>
            <div class="card">
                <textarea
                    node_ref=editor aria-label="SQL" rows="7" spellcheck="false" autocapitalize="off"
                    bind:value=sql on:keydown=run_on_control_enter
                />
                <footer>
                    <span class="note">"Ctrl+Enter runs it. A first line " <code>"-- secss dry-run"</code> " tries it without changing anything."</span>
                    <button class="primary" disabled=move || busy.get() || sql.read().trim().is_empty() on:click=move |_| run()>"Sign and run"</button>
                </footer>
            </div>
            {answer}
        </section>
    }
}
