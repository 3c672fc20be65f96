//! A history as one page, which needs no script or network.

use secss_shared::encoding::is_invisible;

use super::history::{Event, History, Signer, Use};

const BARS: usize = 15;
const DAYS: usize = 60;
const SIGNERS: usize = 500;

/// `notes` are paragraphs for the top.
pub fn page(history: &History, notes: &[String]) -> String {
    let ranking = history.ranking();
    let days = history.days.iter().skip(history.days.len().saturating_sub(DAYS));
    let top = |of: fn(&Use) -> [u64; 2]| {
        let mut all: Vec<_> =
            ranking.iter().map(|(id, it)| (label(id, it), of(&it.total))).collect();
        all.sort_by_key(|(_, [whole, _])| std::cmp::Reverse(*whole));
        all.truncate(BARS);
        all
    };
    let requests = |it: &Use| [it.requests, it.refused];
    let content = [
        notes.iter().map(|note| format!("<p>{}</p>\n", text(note))).collect(),
        violations(&history.violations),
        chart(
            "Requests by day",
            &days.map(|(day, it)| (text(day), requests(it))).collect::<Vec<_>>(),
        ),
        chart("Requests by signer", &top(requests)),
        chart("Rows read by signer", &top(|it| [it.rows, 0])),
        signers(&ranking),
    ];
    include_str!("page.html").replace("{content}", &content.concat())
}

/// Each bar is a total, of which the refused share has another colour.
fn chart(title: &str, bars: &[(String, [u64; 2])]) -> String {
    let most = bars.iter().map(|(_, [whole, _])| *whole).max().unwrap_or_default().max(1);
    let bar = |(name, [whole, share]): &(String, [u64; 2])| {
        let refused = if *share > 0 { format!(", {share} refused") } else { String::new() };
        format!(
            "<tr><th scope=\"row\">{name}</th><td><svg viewBox=\"0 0 {most} 1\" preserveAspectRatio=\"none\" aria-hidden=\"true\">\
             <rect class=\"whole\" width=\"{whole}\" height=\"1\"/><rect class=\"share\" width=\"{share}\" height=\"1\"/></svg></td>\
             <td>{whole}{refused}</td></tr>\n"
        )
    };
    format!(
        "<h2>{title}</h2>\n<table class=\"chart\">\n{}</table>\n",
        bars.iter().map(bar).collect::<String>()
    )
}

fn violations(events: &[Event]) -> String {
    let row = |it: &Event| {
        let [time, rule, who, sql] =
            [&it.time, it.rule.as_ref().unwrap_or(&it.code), &it.identity, &it.sql]
                .map(|it| text(it));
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

fn signers(ranking: &[(&String, &Signer)]) -> String {
    let row = |class: &str, heading: String, own: &Use| {
        let cells = own.figures().map(|figure| format!("<td>{figure}</td>")).concat();
        format!("<tr class=\"{class}\"><th scope=\"row\">{heading}</th>{cells}</tr>\n")
    };
    let mut rows = String::new();
    for (identity, signer) in ranking.iter().take(SIGNERS) {
        let marks: String = signer
            .unusual
            .iter()
            .map(|why| format!("<mark>Unusual: {}</mark>", text(why)))
            .collect();
        rows += &row(
            "",
            format!("{} <code>{}</code>{marks}", text(&signer.name), text(identity)),
            &signer.total,
        );
        rows.extend(signer.tables.iter().map(|(name, own)| row("part", text(name), own)));
    }
    let title = if ranking.len() > SIGNERS {
        format!("The first {SIGNERS} signers")
    } else {
        "Signers".into()
    };
    table(&title, "figures", &[&["Signer and table"][..], &Use::HEADINGS].concat(), &rows)
}

fn table(title: &str, class: &str, headings: &[&str], rows: &str) -> String {
    let headings: String =
        headings.iter().map(|it| format!("<th scope=\"col\">{it}</th>")).collect();
    format!(
        "<h2>{title}</h2>\n<div class=\"wide\"><table class=\"{class}\">\n<tr>{headings}</tr>\n{rows}</table></div>\n"
    )
}

fn label(identity: &str, signer: &Signer) -> String {
    format!(
        "{} <code>{}</code>",
        text(&signer.name),
        text(&identity.chars().take(8).collect::<String>())
    )
}

fn text(raw: &str) -> String {
    let one = |character: char| match character {
        '&' | '<' | '>' | '"' => format!("&#{};", u32::from(character)),
        _ if is_invisible(character) && !character.is_ascii_whitespace() => {
            character.escape_default().collect()
        }
        _ => character.to_string(),
    };
    raw.chars().map(one).collect()
}
