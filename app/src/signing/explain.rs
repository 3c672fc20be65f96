//! Says in words what the statements and the directives of a text to be signed do.
//!
//! Everything here is derived from the text itself, so that a write cannot go unnoticed in a long
//! request. The client has no SQL parser, and finds statements by their quotes and comments.

use leptos::prelude::*;
use secss_shared::protocol::directives::Directives;
use secss_shared::sql::Backend;
use secss_shared::sql::statements::{self, Statement};

use super::legible::legible;
use crate::controls::{counted, list};

/// A text with more lines than this is too long to take in at a glance.
const SHORT_TEXT_LINES: usize = 8;
/// A text with more bytes than this is too long to take in at a glance.
const SHORT_TEXT_BYTES: usize = 400;
/// How many characters of each statement the list shows.
const EXCERPT_CHARACTERS: usize = 70;
/// The most statements that are listed. A registry refuses a request with more.
const MAX_STATEMENTS: usize = 100;

/// Returns the sentence beside the signing button, which counts the statements and those that
/// write.
pub(super) fn summary(text: &str, backend: Backend) -> String {
    let parsed = statements::statements(text, backend);
    let is_dry_run = Directives::read(text).is_ok_and(|line| line.dry_run);
    let effect = match (parsed.iter().filter(|statement| statement.writes).count(), parsed.len()) {
        (0, _) if is_dry_run => "As a dry run, it changes nothing.".to_owned(),
        _ if is_dry_run => {
            "As a dry run, it changes nothing. If the act charges for what it reads, you still pay."
                .to_owned()
        }
        // The registry's parser may split the text differently from the client, so the word for a
        // write is pointed out wherever it stands.
        (0, _) if statements::mentions_write(text) => {
            "It seems only to read, but has INSERT, UPDATE or DELETE in a string, a name or a \
             comment. Read it with care."
                .to_owned()
        }
        (0, _) => "It only reads.".to_owned(),
        (_, 1) => "It changes data.".to_owned(),
        (1, _) => "1 of them changes data.".to_owned(),
        (writes, _) => format!("{writes} of them change data."),
    };
    format!("This request has {}. {effect}", counted(parsed.len(), "statement"))
}

/// Draws a list with one line for each statement, or returns `None` for a single short statement.
pub(super) fn statements(text: &str, backend: Backend) -> Option<AnyView> {
    let parsed = statements::statements(text, backend);
    if parsed.len() < 2
        && text.lines().count() <= SHORT_TEXT_LINES
        && text.len() <= SHORT_TEXT_BYTES
    {
        return None;
    }
    let item = |Statement { line, text, writes }| {
        let mut excerpt: String = text.trim_end().chars().take(EXCERPT_CHARACTERS).collect();
        if excerpt.len() < text.trim_end().len() {
            excerpt.push('…');
        }
        let (class, kind) = if writes { ("badge bad", "changes") } else { ("badge", "reads") };
        view! {
            <li>
                <span class=class>{kind}</span>
                <code>{legible(&excerpt)}</code>
                <span class="note">{format!("line {line}")}</span>
            </li>
        }
    };
    let items = list(parsed.into_iter().take(MAX_STATEMENTS).map(item));
    Some(view! { <ol class="statements" aria-label="Statements">{items}</ol> }.into_any())
}

/// Draws a list of the directives in the text's first line, each with what it means.
pub(super) fn directives(text: &str) -> AnyView {
    let Directives { registry, nonce, dry_run, role, on_behalf_of, app, accept } =
        Directives::read(text).unwrap_or_default();
    let meanings = [
        ("registry=", registry, "Only the registry of this name accepts the request."),
        ("nonce=", nonce, "Makes this request unlike any other, so that it counts only once."),
        ("role=", role, "You act only in these roles."),
        ("for=", on_behalf_of, "You act on behalf of this identity."),
        ("app=", app, "The application in use. It can only narrow your access."),
        ("accept=", accept, "You accept the act's obligations of these names."),
        ("dry-run", dry_run.then(String::new), "The registry decides, and then undoes it all."),
    ];
    let item = |(name, value, meaning): (&str, Option<String>, &'static str)| {
        Some(view! { <li><code>{legible(&format!("{name}{}", value?))}</code>" "{meaning}</li> })
    };
    let items = list(meanings.into_iter().filter_map(item));
    view! { <ul class="directives" aria-label="What the first line means">{items}</ul> }.into_any()
}
