//! Quotes names in error messages, and suggests the right spelling of a name that does not exist.

/// The most characters of a name that are shown or compared. A signer can send a huge name, and the
/// work of comparing two names grows with the product of their lengths.
const MAX_NAME_CHARS: usize = 64;
/// How alike two names must be, from 0 to 1, for one to be suggested in place of the other.
const MIN_SIMILARITY: f64 = 0.5;

/// Returns `name` in backticks, cut short with an ellipsis if it is very long.
pub(crate) fn quoted(name: &str) -> String {
    let shown: String = name.chars().take(MAX_NAME_CHARS).collect();
    format!("`{shown}{}`", if shown.len() < name.len() { "…" } else { "" })
}

/// Returns "Did you mean `x`?" for the known name most like `name`, or `otherwise` if none is
/// close. Letter case is ignored, and the first of equally close names wins.
///
/// The hint reveals a name, so `known` must hold only names that the reader may learn.
pub(crate) fn nearest<'a>(
    name: &str,
    known: impl IntoIterator<Item = &'a str>,
    otherwise: &str,
) -> String {
    let folded = |text: &str| text.chars().take(MAX_NAME_CHARS).collect::<String>().to_lowercase();
    let name = folded(name);
    known
        .into_iter()
        .map(|candidate| {
            (strsim::normalized_damerau_levenshtein(&name, &folded(candidate)), candidate)
        })
        .filter(|(similarity, _)| *similarity >= MIN_SIMILARITY)
        .reduce(|best, next| if next.0 > best.0 { next } else { best })
        .map_or_else(|| otherwise.to_owned(), |(_, best)| format!("Did you mean {}?", quoted(best)))
}
