//! Draws the Console tab, where the visitor writes any SQL, signs it, and sees the results or the
//! refusal.
//!
//! `editor` wraps the text editor. Beside it, `schema` shows the tables, and `examples` and
//! `history` offer SQL in lists that `snippets` draws.

mod editor;
mod examples;
mod history;
mod schema;
mod snippets;

use leptos::prelude::*;
use secss_shared::Refusal;
use secss_shared::protocol::directives::added_lines;

use self::editor::Editor;
use self::examples::examples;
use self::history::History;
use self::schema::Schema;
use crate::browser::{copy, registry_address};
use crate::controls::{Button, Problem, Task, live, note};
use crate::outcome::{Outcome, verdict};
use crate::results::results;
use crate::route::Tab;
use crate::signing::SigningFlow;

const MEANING: &str = "Run the SQL in the console as one transaction: all of it, or none.";
const FROM_LINK_NOTICE: &str =
    "This SQL came from a link. Nothing has run. Read it before you sign it.";

/// Draws the Console tab.
#[component]
pub fn Console() -> AnyView {
    let flow = expect_context::<SigningFlow>();
    let task = Task::new();
    let history = History::load();
    let sql = RwSignal::new("SHOW TABLES;\nSHOW GRANTS;".to_owned());
    let last_outcome = RwSignal::new(None);
    let mistake = RwSignal::new(None);
    let notice = RwSignal::new(String::new());

    // Anybody can make a link, so its SQL is only put into the editor, with a notice, and never
    // run.
    let subject = Tab::Console.subject();
    Effect::new(move || {
        if let Some(linked) = subject.get().filter(|linked| !linked.is_empty()) {
            sql.set(linked);
            notice.set(FROM_LINK_NOTICE.to_owned());
            // The SQL is removed from the address, or going back would replace what was typed
            // since.
            let _ = window().location().replace(&Tab::Console.link());
        }
    });
    let disabled = Signal::derive(move || task.busy.get() || sql.read().trim().is_empty());
    let run = move || {
        if disabled.get() {
            return;
        }
        let typed = sql.get();
        mistake.set(None);
        task.run(async move {
            let outcome = flow.propose(&typed, MEANING.to_owned()).await;
            if !matches!(outcome, Outcome::Cancelled) {
                notice.set(String::new());
                last_outcome.set(Some(match outcome {
                    Outcome::Refused(refusal) => {
                        let refusal = relative_to_typed(&typed, refusal);
                        // The refusal's place means nothing if the text has been edited meanwhile.
                        let is_unedited = sql.get_untracked() == typed;
                        mistake.set(is_unedited.then(|| refusal.clone()));
                        Outcome::Refused(refusal)
                    }
                    other => other,
                }));
                history.add(&typed)?;
            }
            Ok(())
        });
    };
    let share = move || {
        let link = registry_address() + &Tab::Console.link_to(&sql.get());
        task.run(async move {
            copy(&link).await?;
            notice.set("The link is copied. It shows this SQL, and does not run it.".to_owned());
            Ok(())
        });
    };
    let answer = move || {
        let outcome = last_outcome.get()?;
        let details = match &outcome {
            Outcome::Done(reply) => Some(results(reply)),
            Outcome::Refused(refusal) => refusal
                .place()
                .map(|place| note(format!("Line {}, column {}", place.line, place.column))),
            _ => None,
        };
        Some((verdict(&outcome, true), details))
    };
    view! {
        <p class="lead">"Ask the registry anything. You sign the SQL, and the act decides what it may see and change."</p>
        <div class="split">
            <div class="work">
                <div class="card editing">
                    <Editor sql mistake run />
                    <footer>
                        {note("Ctrl+Enter runs it. Ctrl+Space completes a name.")}
                        <Button label="Copy a link" action=share disabled />
                        <Button label="Sign and run" class="primary" action=run disabled />
                    </footer>
                    <p class="notice" role="status">{live(move || notice.get())}</p>
                    <Problem task />
                </div>
                {live(answer)}
            </div>
            <div class="side card"><Schema />{examples(sql)}{history.view(sql, task)}</div>
        </div>
    }
    .into_any()
}

/// Converts a refusal's line from the signed text to the `typed` text, which may lack the line of
/// directives. A place in that added line is dropped.
fn relative_to_typed(typed: &str, mut refusal: Refusal) -> Refusal {
    let added = added_lines(typed) as u64;
    refusal.line = refusal.line.map(|line| line.saturating_sub(added)).filter(|line| *line > 0);
    refusal
}
