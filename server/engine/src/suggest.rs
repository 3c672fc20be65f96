//! Words for an error about a name that does not exist.

const LONGEST_SHOWN: usize = 64;

/// A name in backticks, cut short if it is absurdly long.
pub(crate) fn quoted(name: &str) -> String {
    let shown: String = name.chars().take(LONGEST_SHOWN).collect();
    format!("`{shown}{}`", if shown.len() < name.len() { "…" } else { "" })
}

/// "Did you mean `x`?" for the nearest of the known names, or else `otherwise`.
pub(crate) fn nearest<'a>(
    name: &str,
    known: impl IntoIterator<Item = &'a str>,
    otherwise: &str,
) -> String {
    let folded = |text: &str| text.chars().take(LONGEST_SHOWN).collect::<String>().to_lowercase();
    let name = folded(name);
    known
        .into_iter()
        .map(|candidate| {
            (strsim::normalized_damerau_levenshtein(&name, &folded(candidate)), candidate)
        })
        .filter(|(likeness, _)| *likeness >= 0.5)
        .reduce(|best, next| if next.0 > best.0 { next } else { best })
        .map_or_else(|| otherwise.to_owned(), |(_, best)| format!("Did you mean {}?", quoted(best)))
}
