//! Holds the capacity in which the visitor acts, and draws the "How you act" panel that sets it.
//!
//! A capacity is a role, a client, an application and the accepted obligations. They become
//! directives in the first line of each signed request.

use leptos::prelude::*;
use leptos::task::spawn_local;
use secss_shared::protocol::directives::Directives;
use secss_shared::protocol::outline::{Outline, Provision};

use super::SigningFlow;
use crate::controls::{Check, Choice, Input, folded, keyed, list, live, note, paragraph};
use crate::outcome::Outcome;

/// The directives that go into each signed request, unless its own first line sets them. An empty
/// value adds no directive.
#[derive(Clone, Copy, Default)]
pub struct Capacity {
    role: RwSignal<String>,
    /// The identity on whose behalf the visitor acts, under a mandate.
    client: RwSignal<String>,
    app: RwSignal<String>,
    /// The `Id`s of the obligations that the visitor accepts.
    accepted: RwSignal<Vec<String>>,
}

impl Capacity {
    /// Sets each directive that `directives` lacks to the visitor's choice.
    pub(super) fn fill(self, directives: &mut Directives) {
        // Whitespace is removed, since it would let a typed value add another directive, or SQL on
        // a new line.
        let as_word = |text: String| {
            Some(text.replace(char::is_whitespace, "")).filter(|word| !word.is_empty())
        };
        for (slot, chosen) in [
            (&mut directives.role, self.role.get()),
            (&mut directives.on_behalf_of, self.client.get()),
            (&mut directives.app, self.app.get()),
            (&mut directives.accept, self.accepted.get().join(",")),
        ] {
            *slot = slot.take().or(as_word(chosen));
        }
    }

    /// Returns the directives for a request that has none of its own.
    fn line(self) -> Directives {
        let mut directives = Directives::default();
        self.fill(&mut directives);
        directives
    }

    /// Records whether the visitor accepts the obligation `id`.
    pub(super) fn accept(self, id: &str, is_accepted: bool) {
        let mut accepted = self.accepted.write();
        accepted.retain(|known| known != id);
        accepted.extend(is_accepted.then(|| id.to_owned()));
    }
}

impl SigningFlow {
    /// Returns a key that changes with the act, the capacity and the roles in use. The same
    /// statement may then be judged differently, so views that depend on permissions are keyed by
    /// it.
    pub fn permissions_key(self) -> String {
        let roles = self.registry.roles().join(",");
        format!("{}{}{roles}", self.registry.outline().act, self.capacity.line())
    }

    /// Runs a `SHOW` as a signed read without a receipt. Returns its rows as text, or the reason
    /// why it failed.
    async fn show(self, sql: &str) -> Result<Vec<Vec<String>>, String> {
        let text = |cell: &secss_shared::Cell| match &cell.value {
            serde_json::Value::String(text) => text.clone(),
            other => other.to_string(),
        };
        match self.read_as_visitor(sql.to_owned(), None).await {
            Outcome::Done(reply) => {
                let rows = reply.results.iter().flat_map(|result| &result.rows);
                Ok(rows.map(|row| row.iter().map(text).collect()).collect())
            }
            Outcome::Refused(refusal) => Err(refusal.to_string()),
            Outcome::Unanswered(reason) => Err(reason),
            Outcome::Cancelled => Err(String::new()),
        }
    }
}

/// Draws the "How you act" panel, if the act has rules other than permissions and restrictions.
#[component]
pub fn CapacityChooser() -> AnyView {
    let flow = expect_context::<SigningFlow>();
    let act = move || {
        let outline = flow.registry.outline();
        // A table's terms give the signer nothing to choose.
        let has_rules = outline.provisions.iter().any(|provision| provision.kind != "Table");
        has_rules.then(|| outline.act.clone())
    };
    keyed(act, move |_| chooser(flow, &untrack(|| flow.registry.outline())))
}

/// Draws the panel for one act. If signed reads are allowed, it keeps the roles and quotas current.
fn chooser(flow: SigningFlow, outline: &Outline) -> AnyView {
    let capacity = flow.capacity;
    let status_lines = RwSignal::new(Vec::<String>::new());
    // These are the roles that the signer has, if the registry has named any.
    let held_roles = RwSignal::new(None::<Vec<String>>);
    // The role, the client and the acceptances belong to one identity, so choosing another resets
    // them.
    let chosen =
        Memo::new(move |_| flow.keyring.chosen().map(|identity| identity.id()).unwrap_or_default());
    Effect::new(move |before: Option<String>| {
        if before.is_some_and(|before| !before.is_empty()) {
            [capacity.role, capacity.client].iter().for_each(|choice| choice.set(String::new()));
            capacity.accepted.set(Vec::new());
        }
        chosen.get()
    });
    let has_roles = outline.has("Role");
    let has_quotas = outline.has("Quota");
    // This key changes whenever the roles or quotas may have. It is `None` without signed reads.
    let status_key = Memo::new(move |_| {
        let reader = flow.reader()?.identity.id();
        Some(format!("{reader}{}{}", capacity.line(), flow.uses.get()))
    });
    Effect::new(move || {
        let requested_key = status_key.get();
        spawn_local(async move {
            let mut results = Vec::new();
            for (is_wanted, sql) in [(has_roles, "SHOW ROLES"), (has_quotas, "SHOW QUOTAS")] {
                results.push(if is_wanted && requested_key.is_some() {
                    flow.show(sql).await
                } else {
                    Ok(Vec::new())
                });
            }
            // A slow answer must not replace a later one.
            if status_key.try_get_untracked().as_ref() != Some(&requested_key) {
                return;
            }
            let mut role_names = Vec::new();
            let mut active = Vec::new();
            let mut lines = Vec::new();
            lines.extend(results.iter().find_map(|result| result.clone().err()));
            for row in results.into_iter().flatten().flatten() {
                // `SHOW ROLES` gives three columns, and `SHOW QUOTAS` gives six.
                match row.as_slice() {
                    [role, is_active, _] => {
                        role_names.push(role.clone());
                        active.extend((is_active == "true").then(|| role.clone()));
                    }
                    [id, measure, limit, _, left, _] => {
                        lines.push(format!("{id}: {left} of {limit} {measure} left."));
                    }
                    _ => {}
                }
            }
            if requested_key.is_none() && (has_roles || has_quotas) {
                lines.push("To see your roles and quotas, allow signed reads under Tables.".into());
            } else if has_roles {
                let names = if active.is_empty() { "none".to_owned() } else { active.join(", ") };
                lines.insert(0, format!("Roles in use: {names}."));
            }
            held_roles
                .set(requested_key.map(|_| role_names).filter(|role_names| !role_names.is_empty()));
            status_lines.set(lines);
            flow.registry.set_roles(active);
        });
    });

    let roles: Vec<String> = of_kind(outline, "Role").map(|role| role.id.clone()).collect();
    let options = Signal::derive(move || {
        let names = held_roles.get().unwrap_or_else(|| roles.clone()).into_iter();
        let no_choice = (String::new(), "All my roles".to_owned());
        [no_choice].into_iter().chain(names.map(|name| (name.clone(), name))).collect::<Vec<_>>()
    });
    let obligation_boxes = live(move || {
        let outline = flow.registry.outline();
        // The boxes are drawn anew when the dialog or the identity changes, since either can change
        // what is accepted.
        let _ = flow.proposal.read().is_some();
        chosen.track();
        obligations(&outline, &capacity.accepted.get_untracked(), move |id, is_accepted| {
            capacity.accept(id, is_accepted)
        })
    });
    let content = view! {
        <div class="choices">
            {has_roles.then(|| view! { <Choice label="Role" value=capacity.role options /> })}
            {outline.has("Delegation").then(|| view! { <Input label="Act for this identity" value=capacity.client /> })}
            {outline.has("Profile").then(|| view! { <Input label="Application" value=capacity.app /> })}
        </div>
        {obligation_boxes}
        <div role="status">{live(move || list(status_lines.get().into_iter().map(note)))}</div>
    };
    view! { <div class="capacity">{folded("How you act", content)}</div> }.into_any()
}

/// Draws a checkbox and the justification for each of the act's obligations.
///
/// `change` gets an obligation's `Id` and its new state whenever the visitor ticks or clears a box.
pub(super) fn obligations(
    outline: &Outline,
    accepted: &[String],
    change: impl Fn(&str, bool) + Clone + 'static,
) -> AnyView {
    let item = |Provision { id, justification, .. }: &Provision| {
        let value = RwSignal::new(accepted.contains(id));
        let obligation_id = id.clone();
        let change = change.clone();
        Effect::watch(
            move || value.get(),
            move |is_accepted, _, _| change(&obligation_id, *is_accepted),
            false,
        );
        let text = justification.clone().map(|text| paragraph("note", text));
        view! { <div><Check label=format!("I accept {id}") value />{text}</div> }
    };
    list(of_kind(outline, "Obligation").map(item))
}

/// Returns the act's provisions whose element is named `kind`, such as `Role`.
fn of_kind<'o>(outline: &'o Outline, kind: &'o str) -> impl Iterator<Item = &'o Provision> {
    outline.provisions.iter().filter(move |provision| provision.kind == kind)
}
