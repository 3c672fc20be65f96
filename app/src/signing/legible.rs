//! Shows text so that nothing in it can hide, or reorder what stands around it.

use leptos::prelude::*;
use secss_shared::encoding::is_invisible;
use secss_shared::sql::Backend;
use secss_shared::sql::statements::{self, Sort};

use crate::controls::list;

/// More line ends or spaces in a row than these could push what follows out of sight.
const MAX_LINE_ENDS: usize = 3;
/// The most characters in one run of whitespace, for the same reason.
const MAX_SPACES: usize = 80;
/// More marks than these on one letter could cover other lines.
const MAX_MARKS: usize = 3;

#[derive(PartialEq, Eq)]
enum Class {
    Plain,
    Space,
    Invisible,
    Mark,
    RightToLeft,
}

/// Comments and strings are set apart, so that a wrapped line of one cannot pass for SQL.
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

pub fn legible(text: &str) -> AnyView {
    isolated(marked(text))
}

fn isolated(text: AnyView) -> AnyView {
    view! { <span class="legible">{text}</span> }.into_any()
}

/// Every character stays in the text, but what cannot be seen is drawn as a label in a box.
fn marked(text: &str) -> AnyView {
    let mut views = Vec::new();
    let mut plain = String::new();
    let mut rest = text;
    while let Some(first) = rest.chars().next() {
        let class = class_of(first);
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
        // A comment ends with its line, so the line must be seen to end.
        if class == Class::Space && lines > 0 && plain.is_empty() {
            views.push(view! { <br /> }.into_any());
        }
        rest = after;
    }
    views.push(plain.into_any());
    list(views)
}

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
