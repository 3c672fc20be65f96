//! Draws text so that no part of it can hide, or reorder the text around it.
//!
//! A signer must see all that a signature covers, even in SQL that came from somebody else's link.
//! So invisible characters, long gaps and piles of combining marks are drawn as labels, and
//! right-to-left text is isolated from its neighbours.

use leptos::prelude::*;
use secss_shared::encoding::is_invisible;
use secss_shared::sql::Backend;
use secss_shared::sql::statements::{self, Sort};

use crate::controls::list;

/// The most line ends in one run of whitespace. More could push what follows out of view.
const MAX_LINE_ENDS: usize = 3;
/// The most characters in one run of whitespace, for the same reason.
const MAX_SPACES: usize = 80;
/// The most combining marks on one letter. More could cover other lines.
const MAX_MARKS: usize = 3;

/// The kinds of character that are drawn differently.
#[derive(PartialEq, Eq)]
enum Class {
    Plain,
    Space,
    /// A character that shows nothing, or that changes the direction of text.
    Invisible,
    /// A combining mark, such as an accent.
    Mark,
    RightToLeft,
}

/// Draws SQL as [`legible`] draws text, with comments and quoted text in styles of their own.
///
/// Otherwise a wrapped line of a comment or a string could pass for SQL.
pub fn legible_sql(sql: &str, backend: Backend) -> AnyView {
    let mut runs: Vec<(Sort, String)> = Vec::new();
    for (sort, piece) in statements::pieces(sql, backend) {
        match runs.last_mut() {
            Some((last, run)) if *last == sort => run.push_str(piece),
            _ => runs.push((sort, piece.to_owned())),
        }
    }
    let run = |(sort, text): (Sort, String)| {
        let class = match sort {
            Sort::Comment => "comment",
            Sort::Quoted => "quoted",
            Sort::Code => "",
        };
        view! { <span class=class>{marked(&text)}</span> }
    };
    isolated(list(runs.into_iter().map(run)))
}

/// Draws untrusted text so that all of it is visible, and in the order in which it is stored.
pub fn legible(text: &str) -> AnyView {
    isolated(marked(text))
}

/// Wraps text in the element whose style forces it to run from left to right.
fn isolated(text: AnyView) -> AnyView {
    view! { <span class="legible">{text}</span> }.into_any()
}

/// Draws `text`, with a label in place of each run of characters that could hide something.
///
/// Every character stays in the document, and right-to-left runs are isolated.
fn marked(text: &str) -> AnyView {
    let mut views = Vec::new();
    let mut plain = String::new();
    let mut rest = text;
    while let Some(first) = rest.chars().next() {
        let class = class_of(first);
        // An invisible run holds one repeated character, so that its label can name the code point.
        let ends_run = |character: char| {
            if class == Class::Invisible {
                character != first
            } else {
                class_of(character) != class
            }
        };
        let (run, after) =
            rest.split_at_checked(rest.find(ends_run).unwrap_or(rest.len())).unwrap_or((rest, ""));
        let count = run.chars().count();
        let lines = run.matches('\n').count();
        let code_point = || format!("U+{:04X}", u32::from(first));
        let special = match class {
            Class::Invisible if count == 1 => Some(labelled(run, code_point())),
            Class::Invisible => Some(labelled(run, format!("{} × {count}", code_point()))),
            Class::Space if lines > MAX_LINE_ENDS => {
                Some(labelled(run, format!("{lines} line ends")))
            }
            Class::Space if count > MAX_SPACES => Some(labelled(run, format!("{count} spaces"))),
            Class::Mark if count > MAX_MARKS => Some(labelled(run, format!("{count} marks"))),
            Class::RightToLeft => Some(view! { <bdi>{run.to_owned()}</bdi> }.into_any()),
            _ => None,
        };
        match special {
            Some(view) => views.extend([std::mem::take(&mut plain).into_any(), view]),
            None => plain.push_str(run),
        }
        // The line ends in a labelled gap are hidden. A comment ends with its line, so a break is
        // drawn, or the SQL that follows would look like part of the comment.
        if class == Class::Space && lines > 0 && plain.is_empty() {
            views.push(view! { <br /> }.into_any());
        }
        rest = after;
    }
    views.push(plain.into_any());
    list(views)
}

/// Draws `label` in a box, and keeps the characters of `run` in the document but hidden.
fn labelled(run: &str, label: String) -> AnyView {
    view! { <span class="invisible" data-code=label><span hidden>{run.to_owned()}</span></span> }
        .into_any()
}

fn class_of(character: char) -> Class {
    match character {
        ' ' | '\t' | '\n' => Class::Space,
        _ if is_invisible(character) => Class::Invisible,
        '\u{300}'..='\u{36f}'
        | '\u{1ab0}'..='\u{1aff}'
        | '\u{1dc0}'..='\u{1dff}'
        | '\u{20d0}'..='\u{20ff}' => Class::Mark,
        '\u{590}'..='\u{8ff}'
        | '\u{fb1d}'..='\u{fdff}'
        | '\u{fe70}'..='\u{fefe}'
        | '\u{10800}'..='\u{10fff}'
        | '\u{1e800}'..='\u{1efff}' => Class::RightToLeft,
        _ => Class::Plain,
    }
}
