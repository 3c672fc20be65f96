//! Renders a journal's history as one HTML page, which needs no script or network.
//!
//! Takes a [`History`] and fills `page.html` with tables and SVG bar charts. Signers choose their
//! own names and SQL, so all text from the journal goes through `escape`. A signer could
//! otherwise put markup into the page that an auditor opens.

use secss_shared::encoding::is_invisible;

use super::history::{Event, History, Signer, Use};

/// The most signers that one chart shows.
const MAX_BARS: usize = 15;
/// The most days that the chart by day shows. It takes the latest days that have entries.
const MAX_DAYS: usize = 60;
/// The most signers that the table lists.
const MAX_SIGNERS: usize = 500;

/// Returns the whole page for a history, with `notes` as paragraphs at the top.
pub fn page(history: &History, notes: &[String]) -> String {
    let ranking = history.ranking();
    let days = history.days.iter().skip(history.days.len().saturating_sub(MAX_DAYS));
    let top = |measure: fn(&Use) -> [u64; 2]| {
        let mut bars: Vec<_> = ranking
            .iter()
            .map(|(identity, signer)| (label(identity, signer), measure(&signer.total)))
            .collect();
        bars.sort_by_key(|(_, [total, _])| std::cmp::Reverse(*total));
        bars.truncate(MAX_BARS);
        bars
    };
    let requests = |usage: &Use| [usage.requests, usage.refused];
    let content = [
        notes.iter().map(|note| format!("<p>{}</p>\n", escape(note))).collect(),
        violations(&history.violations),
        chart(
            "Requests by day",
            &days.map(|(day, usage)| (escape(day), requests(usage))).collect::<Vec<_>>(),
        ),
        chart("Requests by signer", &top(requests)),
        chart("Rows read by signer", &top(|usage| [usage.rows, 0])),
        signers(&ranking),
    ];
    include_str!("page.html").replace("{content}", &content.concat())
}

/// Renders a bar chart. Each bar has a label in HTML, a total, and the refused share of that total,
/// which is drawn in another colour.
fn chart(title: &str, bars: &[(String, [u64; 2])]) -> String {
    let most = bars.iter().map(|(_, [total, _])| *total).max().unwrap_or_default().max(1);
    let bar = |(name, [total, refused_count]): &(String, [u64; 2])| {
        let refused =
            if *refused_count > 0 { format!(", {refused_count} refused") } else { String::new() };
        format!(
            "<tr><th scope=\"row\">{name}</th><td><svg viewBox=\"0 0 {most} 1\" preserveAspectRatio=\"none\" aria-hidden=\"true\">\
             <rect class=\"whole\" width=\"{total}\" height=\"1\"/><rect class=\"share\" width=\"{refused_count}\" height=\"1\"/></svg></td>\
             <td>{total}{refused}</td></tr>\n"
        )
    };
    format!(
        "<h2>{title}</h2>\n<table class=\"chart\">\n{}</table>\n",
        bars.iter().map(bar).collect::<String>()
    )
}

/// Renders the table of violations, or nothing if there are none.
fn violations(events: &[Event]) -> String {
    let row = |event: &Event| {
        let [time, rule, who, sql] =
            [&event.time, event.rule.as_ref().unwrap_or(&event.code), &event.identity, &event.sql]
                .map(|field| escape(field));
        format!(
            "<tr><td>{time}</td><td>{rule}</td><td><code>{who}</code></td><td><code>{sql}</code></td></tr>\n"
        )
    };
    let rows: String = events.iter().map(row).collect();
    if rows.is_empty() {
        rows
    } else {
        table("Violations", "", &["Time", "Rule", "Signer", "SQL"], &rows)
    }
}

/// Renders the table of signers, with each one's totals followed by a row for each table used.
fn signers(ranking: &[(&String, &Signer)]) -> String {
    let row = |class: &str, heading: String, usage: &Use| {
        let cells = usage.figures().map(|figure| format!("<td>{figure}</td>")).concat();
        format!("<tr class=\"{class}\"><th scope=\"row\">{heading}</th>{cells}</tr>\n")
    };
    let mut rows = String::new();
    for (identity, signer) in ranking.iter().take(MAX_SIGNERS) {
        let marks: String = signer
            .unusual
            .iter()
            .map(|why| format!("<mark>Unusual: {}</mark>", escape(why)))
            .collect();
        rows += &row(
            "",
            format!("{} <code>{}</code>{marks}", escape(&signer.name), escape(identity)),
            &signer.total,
        );
        rows.extend(signer.tables.iter().map(|(name, usage)| row("part", escape(name), usage)));
    }
    let title = if ranking.len() > MAX_SIGNERS {
        format!("The first {MAX_SIGNERS} signers")
    } else {
        "Signers".into()
    };
    table(&title, "figures", &[&["Signer and table"][..], &Use::HEADINGS].concat(), &rows)
}

/// Wraps rows in a table under a title. No argument is escaped here.
fn table(title: &str, class: &str, headings: &[&str], rows: &str) -> String {
    let headings: String =
        headings.iter().map(|heading| format!("<th scope=\"col\">{heading}</th>")).collect();
    format!(
        "<h2>{title}</h2>\n<div class=\"wide\"><table class=\"{class}\">\n<tr>{headings}</tr>\n{rows}</table></div>\n"
    )
}

/// Renders a signer's name with the start of their identity, since anybody can claim any name.
fn label(identity: &str, signer: &Signer) -> String {
    format!(
        "{} <code>{}</code>",
        escape(&signer.name),
        escape(&identity.chars().take(8).collect::<String>())
    )
}

/// Escapes text for HTML. Invisible characters are spelled out, so that they cannot hide or reorder
/// what the auditor reads.
fn escape(raw: &str) -> String {
    let escape_one = |character: char| match character {
        '&' | '<' | '>' | '"' => format!("&#{};", u32::from(character)),
        _ if is_invisible(character) && !character.is_ascii_whitespace() => {
            character.escape_default().collect()
        }
        _ => character.to_string(),
    };
    raw.chars().map(escape_one).collect()
}
