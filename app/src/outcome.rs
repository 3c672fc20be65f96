//! How a request ended, as every tab shows it.

use std::sync::Arc;

use js_sys::Date;
use leptos::prelude::*;
use secss_shared::exchange::Answer;
use secss_shared::{Code, Refusal, Reply, StatementResult};

use crate::controls::{code, link, list, listing, paragraph};
use crate::error::{Error, Result};
use crate::route::Tab;

/// A clock that is off by less than this is not what made a request stale.
const TOLERATED_MINUTES: u64 = 3;

/// How a request ended.
#[derive(Clone, Debug)]
pub enum Outcome {
    Cancelled,
    Done(Arc<Reply>),
    Refused(Refusal),
    /// No reply came, for this reason.
    Unanswered(String),
}

impl Outcome {
    pub fn of(answer: Result<Answer>) -> Self {
        match answer.map(|answer| answer.reply) {
            Ok(Reply { error: Some(refusal), generation_date, .. }) => {
                Self::Refused(in_plain_words(refusal, &generation_date))
            }
            Ok(reply) => Self::Done(Arc::new(reply)),
            Err(Error(reason)) => Self::Unanswered(reason),
        }
    }
}

/// A dialog shows it without `links`, which would lead to a page behind the dialog.
pub fn verdict(outcome: &Outcome, links: bool) -> AnyView {
    let sentence = |text: &str| paragraph("", text.to_owned());
    let (class, title, content) = match outcome {
        Outcome::Cancelled => ("verdict", "Cancelled", sentence("Nothing was changed.")),
        Outcome::Done(reply) => ("verdict done", "Done", sentence(&reply.feedback)),
        Outcome::Refused(refusal) => ("verdict refused", "Refused", reasons(refusal, links)),
        Outcome::Unanswered(reason) => ("verdict refused", "No answer", sentence(reason)),
    };
    framed(class, title, content)
}

pub fn framed(class: &'static str, title: &'static str, content: AnyView) -> AnyView {
    let role = if class.ends_with("refused") { "alert" } else { "status" };
    view! { <div class=class role=role><h3>{title}</h3>{content}</div> }.into_any()
}

fn reasons(refusal: &Refusal, links: bool) -> AnyView {
    let rule = match (&refusal.rule, refusal.code) {
        (Some(rule), _) if links => {
            Some(link(Tab::Rules.link_to(rule), format!("Read the rule {rule}")))
        }
        (None, Code::NotPermitted) if links => {
            Some(link(Tab::Rules.link(), "See who may do what".to_owned()))
        }
        _ => None,
    };
    view! {
        {refusal.justification.clone().map(|text| view! { <blockquote>{text}</blockquote> })}
        <p>{with_names(&refusal.message)}</p>
        <p class="grounds"><code class="badge bad">{refusal.code.name()}</code>{rule}</p>
    }
    .into_any()
}

/// A message has its names in backticks.
fn with_names(message: &str) -> AnyView {
    let part = |(index, text): (usize, &str)| match (index % 2, text.to_owned()) {
        (0, text) => text.into_any(),
        (_, name) => code(name),
    };
    list(message.split('`').enumerate().map(part))
}

/// The SQL before and after the act.
pub fn rewrite(result: &StatementResult) -> AnyView {
    let requested = listing("Requested SQL", result.requested_sql.clone());
    let executed = listing("Executed SQL", result.executed_sql.clone());
    view! { <div class="rewrite">{requested}{executed}</div> }.into_any()
}

/// The registry's advice is for those who make requests by hand.
fn in_plain_words(mut refusal: Refusal, registry_time: &str) -> Refusal {
    let milliseconds_ahead = Date::now() - Date::parse(registry_time);
    let minutes = (milliseconds_ahead.abs() / 60_000.0).round() as u64;
    let direction = if milliseconds_ahead > 0.0 { "ahead of" } else { "behind" };
    match refusal.code {
        Code::RequestStale | Code::CertificateRejected if minutes >= TOLERATED_MINUTES => {
            refusal.message = format!(
                "This device's clock is {minutes} minutes {direction} the registry's, which says \
                 {registry_time}. Set the clock right, and sign again."
            );
        }
        Code::RequestStale => {
            refusal.message =
                "The request came too late, and changed nothing. Sign it anew.".into();
        }
        Code::Replayed => {
            refusal.message = "The registry has answered this very request before, and gives rows \
                only once. Sign it anew, with another nonce."
                .into();
        }
        _ => {}
    }
    refusal
}
