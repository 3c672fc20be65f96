//! What is wrong with an act, laid out as a compiler would.

use std::fmt::Write;

use secss_shared::Place;

/// How much of a long line is shown before the fault, and in all.
const CONTEXT: (usize, usize) = (70, 140);

/// Every fault of an act, in the order of its text.
#[derive(Debug, thiserror::Error)]
#[error("{}", self.report("act"))]
pub struct Faults(Vec<Fault>);

#[derive(Debug)]
struct Fault {
    place: Place,
    message: String,
    excerpt: String,
    /// The characters of the excerpt before the fault.
    indent: usize,
}

impl Faults {
    pub(crate) fn new(text: &str, mut found: Vec<(Place, String)>) -> Self {
        let lines: Vec<&str> = text.lines().collect();
        let index = |number: u64| usize::try_from(number.saturating_sub(1)).unwrap_or_default();
        found.sort();
        found.dedup();
        let fault = |(place, message): (Place, String)| {
            let skipped = index(place.column).saturating_sub(CONTEXT.0);
            let line = lines.get(index(place.line)).copied().unwrap_or_default();
            let printable = |character: char| if character.is_control() { ' ' } else { character };
            let excerpt = line.chars().skip(skipped).take(CONTEXT.1).map(printable).collect();
            Fault { place, message, excerpt, indent: index(place.column) - skipped }
        };
        Self(found.into_iter().map(fault).collect())
    }

    pub fn list(&self) -> impl Iterator<Item = (Place, &str)> {
        self.0.iter().map(|fault| (fault.place, fault.message.as_str()))
    }

    /// Each fault as `FILE:LINE:COLUMN: message`, with its line of the act.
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
