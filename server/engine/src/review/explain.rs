//! Lists the permissions and rules that apply to a request, whether or not it is then refused.
//!
//! Takes a parsed request, an act and the signer's standing, and returns the [`Grounds`] on which
//! the request is decided. Nothing is run, so the result says which rules apply and not whether
//! they pass.

use std::collections::BTreeSet;
use std::sync::Arc;

use serde::Serialize;

use super::grouped;
use crate::act::{Act, GuardKind, Permission, Visibility};
use crate::authorise::{Signer, Standing};
use crate::bind::{Action, Bound, StepBudget};
use crate::catalog::{Column, Fill, Table};
use crate::operation::Operation;
use crate::parse::{Parsed, Syntax};
use crate::plan::{Work, work};
use crate::variables::Variables;

/// The roles, permissions and rules on which a request is decided.
#[derive(Debug, Default, Serialize)]
#[serde(rename_all = "PascalCase")]
pub struct Grounds {
    /// The roles that are active in this request.
    pub roles: Vec<String>,
    /// The fields that each statement uses, with the permissions on them.
    pub fields: Vec<FieldUse>,
    /// The rules that apply to the request, in the act's order.
    pub rules: Vec<Clause>,
}

/// Fields of one table that a statement uses for one statement type, and that have the same
/// permissions.
#[derive(Debug, Serialize)]
#[serde(rename_all = "PascalCase")]
pub struct FieldUse {
    /// The statement type for which the fields need a permission, such as `SELECT`.
    pub r#type: &'static str,
    /// The table's name as signers know it.
    pub table: String,
    /// The names of the fields, sorted.
    pub fields: Vec<String>,
    /// The permissions that can match the signer.
    pub matched: Vec<Grant>,
    /// The permissions that are for other signers.
    pub unmatched: Vec<Grant>,
}

/// One permission of the act, described for a report.
#[derive(Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "PascalCase")]
pub struct Grant {
    /// The line of the act on which the permission stands.
    pub line: u64,
    /// Whom the permission is for: `anon`, an identity, `role NAME` or `@column`.
    pub holder: String,
    /// The `Id`s of the restrictions that the permission applies.
    pub restrictions: Vec<String>,
    /// The permission's mask, if it has one: `token`, or an expression's SQL.
    pub mask: Option<String>,
    /// Whether the permission allows only counting rows.
    pub only_counts: bool,
    /// Whether the gateway fills the field with a preset value.
    pub preset: bool,
}

/// A rule of the act, of any kind.
#[derive(Clone, Debug, Serialize)]
#[serde(rename_all = "PascalCase")]
pub struct Clause {
    /// The name of the rule's element, such as `Restriction` or `Quota`.
    pub kind: &'static str,
    /// The rule's `Id`.
    pub id: String,
    /// The line of the act on which the rule stands.
    pub line: u64,
    /// Whether the rule looks into the data, and so may decide differently on another day.
    #[serde(skip)]
    pub reads_data: bool,
}

/// One field that a statement uses, with the statement type for which it needs a permission.
type Use<'b> = (Operation, &'b Arc<Table>, &'b Arc<Column>);

/// Returns the roles, permissions and rules that apply to a request.
///
/// `SHOW` statements are skipped. The explanation stops at the first statement that cannot be
/// bound, and covers only the statements before it.
pub fn explain(request: &Parsed, act: &Act, variables: &Variables, standing: &Standing) -> Grounds {
    let signer = Signer::new(act, variables, standing);
    let mut budget = StepBudget::default();
    let mut fields = Vec::new();
    let mut ids = BTreeSet::new();
    for statement in &request.0 {
        let Syntax::Data(data) = &statement.syntax else { continue };
        let Ok(bound) = signer.bind(data, &mut budget) else { break };
        let uses = field_uses(&bound, signer).into_iter().map(|(operation, table, column)| {
            let matched: Vec<_> = signer.matching(table, column, operation).collect();
            let permissions = act.permissions(table, column, operation);
            let others = permissions.filter(|permission| {
                !matched.iter().any(|matching| Arc::ptr_eq(matching, permission))
            });
            let grants: [Vec<Grant>; 2] =
                [matched.iter().copied().map(grant).collect(), others.map(grant).collect()];
            ((operation, act.names.label(table), grants), column.name.clone())
        });
        for ((operation, table, [matched, unmatched]), mut names) in grouped(uses) {
            names.sort();
            names.dedup();
            ids.extend(matched.iter().flat_map(|grant| grant.restrictions.clone()));
            fields.push(FieldUse {
                r#type: operation.keyword(),
                table,
                fields: names,
                matched,
                unmatched,
            });
        }
        ids.extend(guard_ids(&statement.syntax, signer));
    }
    ids.extend(standing.profiles.iter().map(|profile| profile.id.clone()));
    let excluding =
        act.roles.exclusive.iter().filter(|exclusive| exclusive.is_broken_by(&standing.held));
    ids.extend(excluding.map(|exclusive| exclusive.id.clone()));
    ids.extend(variables.agent.iter().map(|_| DELEGATION.to_owned()));
    let rules = act.clauses().into_iter().filter(|clause| ids.contains(&clause.id)).collect();
    Grounds { roles: standing.active.iter().cloned().collect(), fields, rules }
}

/// The name that stands for both the kind and the `Id` of `<Delegation>`, which has no `Id`.
const DELEGATION: &str = "Delegation";

impl Act {
    /// Returns every rule that can refuse a request or add to it, in the act's order.
    pub fn clauses(&self) -> Vec<Clause> {
        let on_rows = self.rules_on_rows().map(|restriction| (&*restriction.id, &restriction.rule));
        let rules = on_rows.chain(self.lookups().map(|(id, lookup)| (id, &lookup.rule)));
        let data_readers: BTreeSet<&str> = rules
            .filter(|(_, rule)| !rule.is_self_contained() || rule.needs_estimate)
            .map(|(id, _)| id)
            .chain(
                self.guards
                    .iter()
                    .filter(|guard| matches!(guard.kind, GuardKind::Quota { cost: Some(_), .. }))
                    .map(|guard| &*guard.id),
            )
            .collect();
        let all = (self.restrictions.iter().map(|rule| ("Restriction", &*rule.id, rule.place)))
            .chain(self.roles.exclusive.iter().map(|rule| ("Exclusive", &*rule.id, rule.place)))
            .chain(
                self.roles.delegation.iter().map(|lookup| (DELEGATION, DELEGATION, lookup.place)),
            )
            .chain(self.guards.iter().map(|guard| (guard.name, &*guard.id, guard.place)))
            .chain(
                self.profiles.all.iter().map(|profile| ("Profile", &*profile.id, profile.place)),
            );
        let clauses = all.map(|(kind, id, place)| {
            let reads_data = kind == "Region" || data_readers.contains(id);
            Clause { kind, id: id.to_owned(), line: place.line, reads_data }
        });
        let mut clauses: Vec<Clause> = clauses.collect();
        clauses.sort_by_key(|clause| clause.line);
        clauses
    }
}

/// Returns the fields whose permissions decide a statement.
fn field_uses<'b>(bound: &'b Bound, signer: Signer<'_>) -> Vec<Use<'b>> {
    let mut uses = Vec::new();
    // Where the statement names no field, a permission on any will do, so every granted field is
    // listed, or all fields if none is granted. A write also uses the fields that a preset or a
    // default fills.
    let mut add = |operation, table: &'b Arc<Table>, mut named: Vec<&'b Arc<Column>>| {
        let is_granted =
            |column: &&Arc<Column>| signer.matching(table, column, operation).next().is_some();
        let is_filled = |column: &&Arc<Column>| {
            let mut permissions = signer.matching(table, column, operation);
            permissions.any(|permission| {
                permission.preset.is_some()
                    || (operation == Operation::Insert && column.fill != Fill::Null)
            })
        };
        if named.is_empty() {
            named.extend(table.columns.iter().filter(is_granted));
        } else if operation != Operation::Select {
            named.extend(table.columns.iter().filter(is_filled));
        }
        let columns = if named.is_empty() { table.columns.iter().collect() } else { named };
        uses.extend(columns.into_iter().map(|column| (operation, table, column)));
    };
    for mention in bound.mentions.values() {
        add(Operation::Select, &mention.table, mention.used.keys().collect());
    }
    if let Action::Write(write) = &bound.action {
        let named = match write.operation {
            Operation::Delete => write.table.columns.iter().collect(),
            _ => write.columns.iter().chain(&write.reset).map(|(column, _)| column).collect(),
        };
        add(write.operation, &write.table, named);
    }
    uses
}

/// Returns the `Id`s of the guards and effects that apply to a statement. If the statement is
/// refused while it is planned, returns only the rule that refused it, if there is one.
fn guard_ids(syntax: &Syntax, signer: Signer<'_>) -> Vec<String> {
    let (work, guard_plan) =
        match work(syntax, signer, &mut StepBudget::default(), &mut BTreeSet::new()) {
            Ok(planned) => planned,
            Err(refusal) => return refusal.rule.iter().cloned().collect(),
        };
    let mut ids: Vec<String> = guard_plan.rules().map(str::to_owned).collect();
    if let Work::Write(write) = work {
        ids.extend(write.separations().rules().map(str::to_owned));
        ids.extend(write.region_limits().iter().map(|limit| limit.area.label()));
    }
    ids
}

/// Describes a permission for the report.
fn grant(permission: &Arc<Permission>) -> Grant {
    Grant {
        line: permission.place.line,
        holder: permission.holder.wording(),
        restrictions: permission
            .restrictions
            .iter()
            .map(|restriction| restriction.id.clone())
            .collect(),
        mask: permission.visibility.mask().map(str::to_owned),
        only_counts: matches!(permission.visibility, Visibility::Count(_)),
        preset: permission.preset.is_some(),
    }
}
