//! A type's name, taken apart: `timestamp(3) with time zone[]`.

/// The words, the numbers in parentheses and the array brackets of a type.
#[derive(Debug, PartialEq, Eq)]
pub struct TypeName {
    /// In lower case, with single spaces: `timestamp with time zone`.
    pub words: String,
    pub numbers: Vec<i64>,
    pub is_array: bool,
}

impl TypeName {
    pub(crate) fn read(text: &str) -> Self {
        let (text, brackets) = text.split_once('[').map_or((text, false), |(text, _)| (text, true));
        let (before, rest) = text.split_once('(').unwrap_or((text, ""));
        let (inside, after) = rest.rsplit_once(')').unwrap_or(("", ""));
        let words: Vec<&str> = before.split_whitespace().chain(after.split_whitespace()).collect();
        Self {
            words: words.join(" ").to_lowercase(),
            numbers: inside.split(',').filter_map(|number| number.trim().parse().ok()).collect(),
            is_array: brackets,
        }
    }

    /// The number at `index`, as a length or a count of digits.
    pub(super) fn size(&self, index: usize) -> Option<usize> {
        usize::try_from(*self.numbers.get(index)?).ok()
    }

    /// Prints the type if its words are among `allowed`, where `()` marks the numbers' place.
    pub(super) fn print_among(&self, allowed: &[&'static str]) -> Option<String> {
        let pattern = allowed.iter().find(|each| each.replace("()", "") == self.words)?;
        let numbers: Vec<String> = self.numbers.iter().map(i64::to_string).collect();
        let numbers =
            if numbers.is_empty() { String::new() } else { format!("({})", numbers.join(", ")) };
        Some(pattern.replace("()", &numbers) + if self.is_array { "[]" } else { "" })
    }
}
