//! Prints the commands' reports, tables and progress, and escapes untrusted text for the terminal.
//!
//! Names, SQL and values come from signers, registries and files that may be hostile. Printed as
//! they are, their control characters could drive the terminal, and their line breaks could forge a
//! line of the report, such as "Sound.". All such text must therefore pass through [`tame`].

use std::io::{ErrorKind, Write};

use indicatif::{ProgressBar, ProgressStyle};
use secss_shared::StatementResult;
use secss_shared::encoding::is_invisible;
use secss_signing::Party;
use serde::Serialize;
use unicode_width::UnicodeWidthStr;

use crate::journal::changes::plain;
use crate::verify::Finding;

/// The widest that a table's column is padded, so that one huge value does not widen every row.
const MAX_COLUMN_WIDTH: usize = 60;

/// The error for a standard output whose reader has gone, as `head` does once it has enough lines.
#[derive(Debug, thiserror::Error)]
#[error("standard output is closed")]
pub struct Closed;

/// Writes bytes to standard output unchanged. Fails with [`Closed`] if the pipe is broken.
pub fn write(bytes: &[u8]) -> anyhow::Result<()> {
    std::io::stdout().write_all(bytes).map_err(|error| match error.kind() {
        ErrorKind::BrokenPipe => Closed.into(),
        _ => anyhow::Error::from(error).context("cannot write to standard output"),
    })
}

/// Prints `lines` to standard output, ending with exactly one line break.
///
/// Nothing is escaped here, so the caller must have passed all untrusted text through [`tame`].
pub fn say(lines: &str) -> anyhow::Result<()> {
    write(format!("{}\n", lines.trim_end()).as_bytes())
}

/// Prints `lines` to standard error, escaped by [`tame_lines`]. A failure to write is ignored.
pub fn remark(lines: &str) {
    let _ = writeln!(std::io::stderr(), "{}", tame_lines(lines));
}

/// Escapes each line with [`tame`], and keeps the line breaks.
///
/// This protects the terminal, but does not stop untrusted text from adding a line.
pub fn tame_lines(lines: &str) -> String {
    lines.lines().map(tame).collect::<Vec<_>>().join("\n")
}

/// Prints a command's report: `value` as JSON if `json` is set, or else the text from `words`.
///
/// A closed output is not an error here. The command must go on to return its verdict, so that a
/// finding shows in the exit status even if nobody reads the report.
pub fn report(
    json: bool,
    value: &impl Serialize,
    words: impl FnOnce() -> String,
) -> anyhow::Result<()> {
    match say(&if json { serde_json::to_string_pretty(value)? } else { words() }) {
        Err(error) if error.is::<Closed>() => Ok(()),
        printed => printed,
    }
}

/// Returns `text` on one line, with each line break, tab and invisible character as an escape such
/// as `\n` or `\u{202e}`.
pub fn tame(text: &str) -> String {
    let mut escaped = String::with_capacity(text.len());
    for character in text.chars() {
        match matches!(character, '\n' | '\t') || is_invisible(character) {
            true => escaped.extend(character.escape_default()),
            false => escaped.push(character),
        }
    }
    escaped
}

/// Returns `text` as a quoted block, with each line escaped and indented behind a bar.
///
/// The bar keeps the quoted lines from being taken for lines of the report.
pub fn quote(text: &str) -> String {
    text.lines().map(|line| format!("  | {}\n", tame(&line.replace('\t', "    ")))).collect()
}

/// Returns the count with the singular or plural noun, as in "1 entry" or "2 entries".
pub fn counted(count: u64, one: &str, several: &str) -> String {
    format!("{count} {}", if count == 1 { one } else { several })
}

/// Returns a signer's name in quotes, followed by the identity in brackets.
///
/// Anybody can choose the name in a certificate. Quotes within it are escaped, so that it cannot
/// appear to end early and be followed by somebody else's identity.
pub fn party(party: &Party) -> String {
    format!("\"{}\" ({})", tame(&party.name).replace('"', "\\\""), party.identity)
}

/// Returns the closing lines of `receipt verify` and `journal verify`: the notes, the signers who
/// were taken on faith, and either "Sound." or the findings.
pub fn conclusion(findings: &[Finding], notes: &[String], on_faith: &[Party]) -> String {
    let notes = notes.iter().map(|note| format!("Note: {}\n", tame(note)));
    let on_faith = on_faith.iter().map(|unpinned| {
        let name = party(unpinned);
        let role = unpinned.role;
        format!("Taken on faith: that {name} is the {role}. Give --{role} CERT to check that.\n")
    });
    let verdict = match findings {
        [] => "Sound.".to_owned(),
        _ => findings.iter().fold("NOT SOUND:\n".to_owned(), |text, finding| {
            text + "- " + &tame(&finding.message) + "\n"
        }),
    };
    notes.chain(on_faith).chain(["\n".to_owned(), verdict]).collect()
}

/// Returns a statement's rows as a text table, with all names and values escaped.
pub fn table(result: &StatementResult) -> String {
    let headings: Vec<String> = result.columns.iter().map(|column| tame(&column.name)).collect();
    let text = |cell: &secss_shared::Cell| {
        if cell.value.is_null() { "NULL".into() } else { tame(&plain(&cell.value)) }
    };
    let rows: Vec<Vec<String>> =
        result.rows.iter().map(|row| row.iter().map(text).collect()).collect();
    grid(&headings, &rows)
}

/// Lays out `rows` in aligned columns under `headings`.
///
/// The caller must have passed untrusted cells through [`tame`].
pub fn grid(headings: &Vec<String>, rows: &[Vec<String>]) -> String {
    let width = |index| {
        rows.iter()
            .chain([headings])
            .filter_map(|row| row.get(index))
            .map(|cell: &String| cell.width().min(MAX_COLUMN_WIDTH))
            .max()
    };
    let widths: Vec<usize> = (0..headings.len()).filter_map(width).collect();
    let line = |cells: &Vec<String>| {
        let pad = |(cell, width): (&String, &usize)| {
            format!("{cell}{}", " ".repeat(width.saturating_sub(cell.width())))
        };
        cells.iter().zip(&widths).map(pad).collect::<Vec<_>>().join(" | ").trim_end().to_owned()
            + "\n"
    };
    let separator = widths.iter().map(|width| "-".repeat(*width)).collect::<Vec<_>>().join("-+-");
    [line(headings), separator + "\n"].into_iter().chain(rows.iter().map(line)).collect()
}

/// A progress bar on standard error, which shows only on a terminal and is cleared when dropped.
pub struct Progress(ProgressBar);

impl Progress {
    /// Creates a bar whose length is not yet known.
    pub fn new() -> Self {
        let style = ProgressStyle::with_template("{msg} {wide_bar} {percent}% ({eta} left)");
        Self(ProgressBar::no_length().with_style(style.unwrap_or(ProgressStyle::default_bar())))
    }

    /// Shows that `done` of `total` items are finished. `what` names the items, such as "entries".
    pub fn show(&self, what: &'static str, done: u64, total: u64) {
        self.0.update(|state| {
            state.set_len(total);
            state.set_pos(done);
        });
        self.0.set_message(what);
    }

    /// Hides the bar while `print` runs, so that the two do not mix on the terminal.
    pub fn aside<T>(&self, print: impl FnOnce() -> T) -> T {
        self.0.suspend(print)
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.0.finish_and_clear();
    }
}
