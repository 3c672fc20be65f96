//! One receipt, checked anew each time it is opened.

use std::sync::Arc;

use leptos::prelude::*;
use secss_shared::Reply;
use secss_shared::encoding::from_base64;
use secss_shared::evidence::Evidence;

use super::{Kept, Ledger, local_time};
use crate::browser::save;
use crate::controls::{Button, Modal, Problem, Task, code, facts, listing, live, note, paragraph};
use crate::outcome::verdict;
use crate::registry;
use crate::results::results;
use crate::signing::{Desk, Ending, legible};
use crate::trouble::Result;

const UNANSWERED: &str = "No answer came. If the registry carried the request out, sending it again \
    gets that outcome and repeats nothing. If not, it is carried out now, provided that it was \
    signed within the last five minutes.";

/// A receipt whose signatures hold, and whose reply answers its request.
struct Checked {
    evidence: Evidence,
    reply: Arc<Reply>,
    /// The holder and the identity of the certificate that signed the reply.
    registry: (String, String),
}

pub(super) fn detail(kept: Kept, open: RwSignal<Option<String>>) -> AnyView {
    let (desk, ledger, task) = (expect_context::<Desk>(), expect_context::<Ledger>(), Task::new());
    let (checked, attempt) = (RwSignal::new(None::<Arc<Checked>>), RwSignal::new(None));
    let is_answered = !kept.0.text("code").is_empty();
    let (meaning, sql, time) = (kept.0.text("meaning"), kept.0.text("sql"), kept.0.text("time"));
    let (kept, close) = (StoredValue::new(kept), move || open.set(None));
    if is_answered {
        let kept = kept.get_value();
        task.run(async move {
            checked.try_set(Some(Arc::new(check(kept.evidence().await?).await?)));
            Ok(())
        });
    }
    let resend = move || {
        let kept = kept.get_value();
        task.run(async move {
            attempt.try_set(Some(desk.deliver(&kept).await));
            Ok(())
        });
    };
    let keep = move || {
        let file = checked.get().and_then(|it| serde_json::to_string(&it.evidence).ok());
        task.report(save(&format!("receipt {time}"), "json", file.unwrap_or_default().as_bytes()));
    };
    let (confirming, unchecked) =
        (RwSignal::new(false), Signal::derive(move || checked.read().is_none()));
    let forget = move || {
        let key = kept.get_value().key();
        match confirming.get() {
            true => task.run(async move { ledger.forget(&key).await }),
            false => confirming.set(true),
        }
    };
    let forget = move || {
        let label = if confirming.get() { "Delete for good" } else { "Delete" };
        view! { <Button label class="danger" action=forget /> }
    };
    let (advice, main) = match is_answered {
        true => (None, view! { <Button label="Save as a file" class="primary" action=keep disabled=unchecked /> }.into_any()),
        false => (
            Some(note(UNANSWERED)),
            view! { <Button label="Send again" class="primary" action=resend disabled=task.busy /> }.into_any(),
        ),
    };
    view! {
        <Modal title="Receipt" cancel=close>
            {paragraph("meaning", meaning)}
            {listing("What you signed", legible(&sql))}
            {live(move || checked.get().map(|checked| checked.view()))}
            {live(move || attempt.get().map(|ending| verdict(&ending, false)))}
            {advice}
            <Problem task />
            <footer>{live(forget)}<Button label="Close" action=close />{main}</footer>
        </Modal>
    }
    .into_any()
}

async fn check(evidence: Evidence) -> Result<Checked> {
    let bytes = |text: Option<&str>| text.and_then(from_base64).unwrap_or_default();
    let (sql, body) = (&evidence.request.sql, evidence.reply.as_bytes());
    let own = registry::signer(&bytes(evidence.request.pkcs7.as_deref()), sql.as_bytes()).await?;
    let signer = registry::signer(&bytes(Some(&evidence.signature)), body).await?.certificate;
    let reply = serde_json::from_slice::<Reply>(body).ok().filter(|it| it.answers(sql, Some(&own)));
    let reply = Arc::new(reply.ok_or("The reply that is kept here answers another request.")?);
    Ok(Checked { evidence, reply, registry: (signer.holder(), signer.identity()) })
}

impl Checked {
    fn view(&self) -> AnyView {
        let Self { reply, registry: (name, identity), .. } = self;
        let ending = reply.error.clone().map_or(Ending::Done(Arc::clone(reply)), Ending::Refused);
        let details = vec![
            ("Checked", "Both signatures hold, and the reply answers this request.".into_any()),
            ("Answered", local_time(&reply.generation_date).into_any()),
            ("You", code(reply.receipt.identity.clone().unwrap_or_default())),
            ("Registry", (format!("{name} "), code(identity.clone())).into_any()),
            ("Act", code(reply.receipt.act.clone())),
        ];
        (verdict(&ending, false), facts(details), results(reply)).into_any()
    }
}
