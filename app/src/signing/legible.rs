//! Shows text so that nothing in it can hide, or reorder what stands around it.

use leptos::prelude::*;

/// Each invisible character stays in the text, but is drawn as its number, in a box of its own.
pub fn legible(text: &str) -> impl IntoView + use<> {
    let piece = |piece: &str| {
        let last = piece.chars().next_back().filter(|last| is_invisible(*last));
        let plain = last.and_then(|last| piece.strip_suffix(last)).unwrap_or(piece).to_owned();
        let marked = last.map(|last| {
            let code = format!("U+{:04X}", u32::from(last));
            view! { <span class="invisible" data-code=code><span hidden>{last.to_string()}</span></span> }
        });
        (plain, marked)
    };
    text.split_inclusive(is_invisible).map(piece).collect_view()
}

/// Controls, odd spaces, and Unicode's "default ignorable" characters, the directional ones among them.
fn is_invisible(character: char) -> bool {
    match character {
        ' ' | '\t' | '\n' => false,
        '\u{ad}'
        | '\u{34f}'
        | '\u{61c}'
        | '\u{115f}'
        | '\u{1160}'
        | '\u{17b4}'
        | '\u{17b5}'
        | '\u{180b}'..='\u{180f}'
        | '\u{200b}'..='\u{200f}'
        | '\u{202a}'..='\u{202e}'
        | '\u{2060}'..='\u{206f}'
        | '\u{3164}'
        | '\u{fe00}'..='\u{fe0f}'
        | '\u{feff}'
        | '\u{ffa0}'
        | '\u{fff0}'..='\u{fffb}'
        | '\u{1bca0}'..='\u{1bca3}'
        | '\u{1d173}'..='\u{1d17a}'
        | '\u{e0000}'..='\u{e0fff}' => true,
        other => other.is_control() || other.is_whitespace(),
    }
}
