//! A refusal in the console, shown at its place in what was typed.

use leptos::html::Textarea;
use leptos::prelude::*;
use secss_shared::{Place, Refusal};

use crate::outcome::Refused;
use crate::signing::added_lines;

#[component]
pub fn Mistake(typed: String, refusal: Refusal, editor: NodeRef<Textarea>) -> impl IntoView {
    let spot = refusal.place().and_then(|place| Spot::find(&typed, place));
    let excerpt = spot.map(|Spot { place, before, word, after, offset }| {
        let end = offset + word.encode_utf16().count() as u32;
        if let Some(editor) = editor.get_untracked() {
            let _ = editor.focus().and_then(|()| editor.set_selection_range(offset, end));
        }
        view! {
            <figure class="card excerpt">
                <figcaption>{format!("Line {}, column {}", place.line, place.column)}</figcaption>
                <pre>{before}<mark>{word}</mark>{after}</pre>
            </figure>
        }
    });
    view! { <Refused refusal /> {excerpt} }
}

/// A line of the typed text, cut around the word at fault.
struct Spot {
    place: Place,
    before: String,
    word: String,
    after: String,
    /// Where the word starts, as the editor counts.
    offset: u32,
}

impl Spot {
    fn find(typed: &str, signed: Place) -> Option<Self> {
        let index = usize::try_from(signed.line).ok()?.checked_sub(1 + added_lines(typed))?;
        let mut characters = typed.split('\n').nth(index)?.chars();
        let before: String = characters
            .by_ref()
            .take(usize::try_from(signed.column).ok()?.saturating_sub(1))
            .collect();
        let rest = characters.as_str();
        let is_of_word = |each: &char| each.is_alphanumeric() || matches!(each, '_' | '@' | '.');
        let length = rest.chars().take_while(is_of_word).count().max(1);
        let (word, after) =
            (rest.chars().chain([' ']).take(length).collect(), rest.chars().skip(length).collect());
        let earlier: usize =
            typed.split('\n').take(index).map(|line| line.encode_utf16().count() + 1).sum();
        let offset = u32::try_from(earlier + before.encode_utf16().count()).ok()?;
        Some(Self {
            place: Place { line: index as u64 + 1, ..signed },
            before,
            word,
            after,
            offset,
        })
    }
}
