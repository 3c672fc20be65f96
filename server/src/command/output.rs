//! What commands print. Strangers' text cannot steer the terminal, or pass for a line of ours.

use std::io::{ErrorKind, Write};

use indicatif::{ProgressBar, ProgressStyle};
use secss_shared::StatementResult;
use secss_shared::encoding::is_invisible;
use secss_signing::Party;
use serde::Serialize;
use unicode_width::UnicodeWidthStr;

use crate::journal::changes::plain;
use crate::verify::Finding;

/// Whoever read the output has had enough, as `head` has.
#[derive(Debug, thiserror::Error)]
#[error("standard output is closed")]
pub struct Closed;

pub fn write(bytes: &[u8]) -> anyhow::Result<()> {
    std::io::stdout().write_all(bytes).map_err(|error| match error.kind() {
        ErrorKind::BrokenPipe => Closed.into(),
        _ => anyhow::Error::from(error).context("cannot write to standard output"),
    })
}

/// Prints lines in which all that came from others has been through [`tame`].
pub fn say(lines: &str) -> anyhow::Result<()> {
    write(format!("{}\n", lines.trim_end()).as_bytes())
}

/// On standard error.
pub fn remark(lines: &str) {
    let _ = writeln!(std::io::stderr(), "{}", tame_lines(lines));
}

pub fn tame_lines(lines: &str) -> String {
    lines.lines().map(tame).collect::<Vec<_>>().join("\n")
}

/// As JSON, or else in `words`. A finding must show in the exit status even if nobody reads on.
pub fn report(
    json: bool,
    value: &impl Serialize,
    words: impl FnOnce() -> String,
) -> anyhow::Result<()> {
    match say(&if json { serde_json::to_string_pretty(value)? } else { words() }) {
        Err(error) if error.is::<Closed>() => Ok(()),
        said => said,
    }
}

/// The text on one line, with each character that cannot be seen as its escape.
pub fn tame(text: &str) -> String {
    let mut tamed = String::with_capacity(text.len());
    for character in text.chars() {
        match matches!(character, '\n' | '\t') || is_invisible(character) {
            true => tamed.extend(character.escape_default()),
            false => tamed.push(character),
        }
    }
    tamed
}

/// Each line behind a bar.
pub fn quote(text: &str) -> String {
    text.lines().map(|line| format!("  | {}\n", tame(&line.replace('\t', "    ")))).collect()
}

pub fn counted(count: u64, one: &str, several: &str) -> String {
    format!("{count} {}", if count == 1 { one } else { several })
}

pub fn party(party: &Party) -> String {
    format!("\"{}\" ({})", tame(&party.name).replace('"', "\\\""), party.identity)
}

/// How both verifiers end.
pub fn conclusion(findings: &[Finding], notes: &[String], on_faith: &[Party]) -> String {
    let notes = notes.iter().map(|note| format!("Note: {}\n", tame(note)));
    let on_faith = on_faith.iter().map(|each| {
        let name = party(each);
        let role = each.role;
        format!("Taken on faith: that {name} is the {role}. Give --{role} CERT to check that.\n")
    });
    let verdict = match findings {
        [] => "Sound.".to_owned(),
        _ => findings
            .iter()
            .fold("NOT SOUND:\n".to_owned(), |all, it| all + "- " + &tame(&it.message) + "\n"),
    };
    notes.chain(on_faith).chain(["\n".to_owned(), verdict]).collect()
}

pub fn table(result: &StatementResult) -> String {
    let headings: Vec<String> = result.columns.iter().map(|column| tame(&column.name)).collect();
    let text = |cell: &secss_shared::Cell| {
        if cell.value.is_null() { "NULL".into() } else { tame(&plain(&cell.value)) }
    };
    let rows: Vec<Vec<String>> =
        result.rows.iter().map(|row| row.iter().map(text).collect()).collect();
    grid(&headings, &rows)
}

/// Cells that have been through [`tame`], in columns.
pub fn grid(headings: &Vec<String>, rows: &[Vec<String>]) -> String {
    // One huge value should not pad every other row to its width.
    let width = |index| {
        rows.iter()
            .chain([headings])
            .filter_map(|row| row.get(index))
            .map(|it: &String| it.width().min(60))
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
    let rule = widths.iter().map(|width| "-".repeat(*width)).collect::<Vec<_>>().join("-+-");
    [line(headings), rule + "\n"].into_iter().chain(rows.iter().map(line)).collect()
}

/// Shows on standard error, if that is a terminal.
pub struct Progress(ProgressBar);

impl Progress {
    pub fn new() -> Self {
        let style = ProgressStyle::with_template("{msg} {wide_bar} {percent}% ({eta} left)");
        Self(ProgressBar::no_length().with_style(style.unwrap_or(ProgressStyle::default_bar())))
    }

    pub fn show(&self, what: &'static str, done: u64, total: u64) {
        self.0.update(|state| {
            state.set_len(total);
            state.set_pos(done);
        });
        self.0.set_message(what);
    }

    /// Prints without the bar in the way.
    pub fn aside<T>(&self, print: impl FnOnce() -> T) -> T {
        self.0.suspend(print)
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.0.finish_and_clear();
    }
}
