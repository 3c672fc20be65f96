//! Splits the name of a type, such as `timestamp(3) with time zone[]`, into its parts.

/// The words, the numbers in parentheses and the array brackets of a type's name.
#[derive(Debug, PartialEq, Eq)]
pub struct TypeName {
    /// The words in lower case, with single spaces between them: `timestamp with time zone`.
    pub words: String,
    /// The numbers in parentheses, such as a length, or a precision and a scale.
    pub numbers: Vec<i64>,
    /// Whether the name has array brackets.
    pub is_array: bool,
}

impl TypeName {
    /// Splits `text` into its parts. Anything in the parentheses that is not a number is dropped.
    pub(crate) fn read(text: &str) -> Self {
        let (text, has_brackets) =
            text.split_once('[').map_or((text, false), |(text, _)| (text, true));
        let (before, rest) = text.split_once('(').unwrap_or((text, ""));
        let (inside, after) = rest.rsplit_once(')').unwrap_or(("", ""));
        let words: Vec<&str> = before.split_whitespace().chain(after.split_whitespace()).collect();
        Self {
            words: words.join(" ").to_lowercase(),
            numbers: inside.split(',').filter_map(|number| number.trim().parse().ok()).collect(),
            is_array: has_brackets,
        }
    }

    /// Returns the number at `index` as a length or a count of digits, or `None` if it is missing
    /// or negative.
    pub(super) fn size(&self, index: usize) -> Option<usize> {
        usize::try_from(*self.numbers.get(index)?).ok()
    }

    /// Prints the type if its words match a pattern in `allowed`, where `()` marks the place of the
    /// numbers.
    ///
    /// The result is built from the pattern and the parsed numbers, so none of the request's own
    /// text reaches the database.
    pub(super) fn print_among(&self, allowed: &[&'static str]) -> Option<String> {
        let pattern = allowed.iter().find(|pattern| pattern.replace("()", "") == self.words)?;
        let numbers: Vec<String> = self.numbers.iter().map(i64::to_string).collect();
        let numbers =
            if numbers.is_empty() { String::new() } else { format!("({})", numbers.join(", ")) };
        Some(pattern.replace("()", &numbers) + if self.is_array { "[]" } else { "" })
    }
}
