//! Reports what is wrong with an act, in the layout of a compiler's errors.
//!
//! Takes the act's text and a list of messages with their places. Returns [`Faults`], which shows
//! each message with an excerpt of its line and a caret under the place.

use std::fmt::Write;

use secss_shared::Place;

/// The most characters of a line that are shown before the fault.
const MAX_CHARS_BEFORE: usize = 70;
/// The most characters of a line that are shown in all.
const MAX_EXCERPT_CHARS: usize = 140;

/// The faults that were found in an act, in the order of its text.
#[derive(Debug, thiserror::Error)]
#[error("{}", self.report("act"))]
pub struct Faults(Vec<Fault>);

/// One fault, with the part of its line that the report shows.
#[derive(Debug)]
struct Fault {
    place: Place,
    message: String,
    excerpt: String,
    /// How many characters of the excerpt come before the fault.
    indent: usize,
}

impl Faults {
    /// Sorts the faults by place, drops duplicates, and takes each one's excerpt from `text`.
    pub(crate) fn new(text: &str, mut found: Vec<(Place, String)>) -> Self {
        let lines: Vec<&str> = text.lines().collect();
        // Lines and columns are numbered from 1.
        let index = |number: u64| usize::try_from(number.saturating_sub(1)).unwrap_or_default();
        found.sort();
        found.dedup();
        let fault = |(place, message): (Place, String)| {
            let skipped = index(place.column).saturating_sub(MAX_CHARS_BEFORE);
            let line = lines.get(index(place.line)).copied().unwrap_or_default();
            // A tab would move the text away from the caret, and other control characters could act
            // on the reader's terminal.
            let printable = |character: char| if character.is_control() { ' ' } else { character };
            let excerpt =
                line.chars().skip(skipped).take(MAX_EXCERPT_CHARS).map(printable).collect();
            Fault { place, message, excerpt, indent: index(place.column) - skipped }
        };
        Self(found.into_iter().map(fault).collect())
    }

    /// Returns the place and the message of each fault.
    pub fn list(&self) -> impl Iterator<Item = (Place, &str)> {
        self.0.iter().map(|fault| (fault.place, fault.message.as_str()))
    }

    /// Returns the faults as text: for each, `FILE:LINE:COLUMN: message` and then its line of the
    /// act with a caret. `file` is the name to show for the act.
    pub fn report(&self, file: &str) -> String {
        let mut report = String::new();
        for Fault { place: Place { line, column }, message, excerpt, indent } in &self.0 {
            let _ = writeln!(
                report,
                "{file}:{line}:{column}: {message}\n{line:>5} | {excerpt}\n      | {:indent$}^",
                ""
            );
        }
        report
    }
}
