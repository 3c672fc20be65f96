//! Describes how a request ended, and draws that in the same way for every tab.
//!
//! Takes the registry's answer, or the reason why none came. Returns an [`Outcome`], which
//! [`verdict`] draws as a box with a title and an explanation.

use std::sync::Arc;

use js_sys::Date;
use leptos::prelude::*;
use secss_shared::exchange::Answer;
use secss_shared::{Code, Refusal, Reply, StatementResult};

use crate::controls::{code, link, list, listing, paragraph};
use crate::error::{Error, Result};
use crate::route::Tab;

/// A device's clock that is off by fewer minutes than this is not blamed for a refusal.
const TOLERATED_MINUTES: u64 = 3;

/// How a request ended.
#[derive(Clone, Debug)]
pub enum Outcome {
    /// The request was not sent, because the visitor cancelled it or has not consented to it.
    Cancelled,
    /// The registry carried the request out, and gave this reply.
    Done(Arc<Reply>),
    /// The registry refused the request, or the page did so before sending it.
    Refused(Refusal),
    /// No reply that can be believed came. The text says why.
    Unanswered(String),
}

impl Outcome {
    /// Classifies the result of sending a request, and rewords some refusals for the visitor.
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

/// Draws the box that says how a request ended.
///
/// With `links`, a refusal links to its rule. A dialog passes `false`, because the link would lead
/// to a page behind the dialog.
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

/// Draws a verdict's box around `content`. Screen readers announce it as an alert if `class` ends
/// in `refused`.
pub fn framed(class: &'static str, title: &'static str, content: AnyView) -> AnyView {
    let role = if class.ends_with("refused") { "alert" } else { "status" };
    view! { <div class=class role=role><h3>{title}</h3>{content}</div> }.into_any()
}

/// Draws a refusal: the official's justification, the message, the error code and perhaps a link.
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

/// Draws a message, with the names that it has in backticks set as code.
fn with_names(message: &str) -> AnyView {
    let part = |(index, text): (usize, &str)| match (index % 2, text.to_owned()) {
        (0, text) => text.into_any(),
        (_, name) => code(name),
    };
    list(message.split('`').enumerate().map(part))
}

/// Draws a statement as it was requested, and as it was executed under the act.
pub fn rewrite(result: &StatementResult) -> AnyView {
    let requested = listing("Requested SQL", result.requested_sql.clone());
    let executed = listing("Executed SQL", result.executed_sql.clone());
    view! { <div class="rewrite">{requested}{executed}</div> }.into_any()
}

/// Rewords the refusals whose own advice is meant for people who make requests by hand.
///
/// `registry_time` is the reply's date, which shows whether the device's clock is to blame.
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
