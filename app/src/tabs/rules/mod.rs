//! Draws the Rules tab, which shows the act in readable form.
//!
//! The rules come from the outline, which the registry makes and does not sign. The browser checks
//! the official's signature on the act's own file. `matrix` draws each table's permissions.

mod matrix;

use leptos::prelude::*;
use secss_shared::encoding::{date, fingerprint};
use secss_shared::protocol::outline::{Outline, Provision, Restriction, Term};

use self::matrix::matrix;
use crate::browser::focus_soon;
use crate::controls::{
    Problem, Task, copyable, facts, keyed, list, listing, live, note, paragraph,
};
use crate::registry::{self, Registry};
use crate::route::Tab;

/// The types of statement, each with the word that the page shows for it.
pub const VERBS: [(&str, &str); 4] =
    [("SELECT", "Read"), ("INSERT", "Add"), ("UPDATE", "Change"), ("DELETE", "Delete")];

/// Draws the Rules tab, and moves the focus to the rule that the address names.
#[component]
pub fn Rules() -> AnyView {
    let registry = expect_context::<Registry>();
    let subject = Tab::Rules.subject();
    Effect::new(move || {
        if let Some(rule) = subject.get() {
            focus_soon(move || document().get_element_by_id(&format!("rule-{rule}")));
        }
    });
    let act = move |_| {
        let outline = registry.outline();
        let empty_note = outline.restrictions.is_empty().then(|| note("The act has none."));
        view! {
            <div class="card">
                <h3>"The act"</h3>
                {about(&outline)}
                <p><a href="act" download="act.xml">"Save the act"</a>" · "<a href="act.p7s" download="act.xml.p7s">"Save its signature"</a></p>
            </div>
            <h3>"Who may do what"</h3>
            {list(outline.tables.iter().map(matrix))}
            <h3>"Restrictions"</h3>
            {empty_note}
            {list(outline.restrictions.iter().map(restriction))}
            {(!outline.provisions.is_empty()).then(|| view! { <h3>"Roles, guards and profiles"</h3> })}
            {list(outline.provisions.iter().map(provision))}
        }
    };
    view! {
        <p class="lead">"The act is this registry's whole law. It is public, and what it does not grant is refused."</p>
        {keyed(move || Some(registry.outline().act.clone()), act)}
    }
    .into_any()
}

/// Draws the facts about the act as a whole, such as who signed it and when it is in force.
fn about(outline: &Outline) -> AnyView {
    let signature_needed =
        if outline.unsigned_reads { "Only to change data" } else { "For every request" };
    let authorities = outline.authorities.join(", ");
    let certificates = match (outline.any_certificate, authorities.is_empty()) {
        (true, true) => "Any, as a pseudonym".to_owned(),
        (true, false) => {
            format!("Any. What one says of its holder counts only if it is from: {authorities}")
        }
        (false, _) => format!("Only those from: {authorities}"),
    };
    let stated = [
        ("Registry", outline.registry.clone()),
        ("Serial", outline.serial.map(|serial| serial.to_string())),
        ("In force from", outline.valid_from.clone()),
        ("In force until", outline.valid_until.clone()),
        ("Signature needed", Some(signature_needed.to_owned())),
        ("Certificates", Some(certificates)),
    ];
    let stated = stated.into_iter().filter_map(|(name, value)| Some((name, value?.into_any())));
    let stated = facts(stated.chain([("Hash", copyable(outline.act.clone()))]).collect());
    (official(outline.act.clone()), stated).into_any()
}

/// Fetches the act and its signature, verifies them in the browser, and draws who signed.
///
/// `hash` is the act's hash in the outline. Whether the signer is the right official is for the
/// visitor to judge.
fn official(hash: String) -> AnyView {
    let task = Task::new();
    let signed = RwSignal::new(None);
    task.run(async move {
        let act = registry::get("act").await?;
        // Without this check, the signer of one act could be shown above the rules of another.
        if fingerprint(&act) != hash {
            return Err("The act has changed since this page was loaded. Load it again.".into());
        }
        let cms = registry::verify_signature(&registry::get("act.p7s").await?, &act).await?;
        signed.try_set(Some((cms.certificate, cms.signing_time)));
        Ok(())
    });
    let official = move || {
        let (certificate, time) = signed.get()?;
        let issuer = certificate.issuer().map(|issuer| format!(", certified by {issuer}"));
        let when = time.map(|time| format!(", on {}", date(time))).unwrap_or_default();
        let who = format!("{}{}{when}", certificate.holder(), issuer.unwrap_or_default());
        Some(facts(vec![
            ("Signed by", who.into_any()),
            ("Signature", "It holds: this browser has checked it.".into_any()),
            ("Official's identity", copyable(certificate.identity())),
        ]))
    };
    (live(official), view! { <Problem task /> }).into_any()
}

fn restriction(restriction: &Restriction) -> AnyView {
    let Restriction { id, table, types, justification, sql } = restriction.clone();
    let scope = note(format!("For {} on {table}", types.join(" and ")));
    rule(id, scope, justification, listing("What must be true of the row", sql))
}

/// Draws a rule that is neither a permission nor a restriction, such as a role or a guard.
fn provision(provision: &Provision) -> AnyView {
    let Provision { kind, id, justification, terms } = provision.clone();
    let term = |Term { text, sql }| (paragraph("term", text), sql.map(|sql| listing("SQL", sql)));
    rule(id, note(kind), justification, list(terms.into_iter().map(term)))
}

/// Draws a rule's card, with the anchor to which a refusal links.
fn rule(id: String, scope: AnyView, justification: Option<String>, body: AnyView) -> AnyView {
    let anchor = format!("rule-{id}");
    let label = id.clone();
    view! {
        <article class="card restriction" id=anchor aria-label=label tabindex="-1">
            <h4>{id}</h4>
            {scope}
            {justification.map(|text| view! { <blockquote>{text}</blockquote> })}
            {body}
        </article>
    }
    .into_any()
}
