//! Which permissions and rules a request meets, whether or not it is then refused.

use std::collections::BTreeSet;
use std::sync::Arc;

use serde::Serialize;

use super::grouped;
use crate::act::{Act, Permission, Visibility};
use crate::authorise::{Signer, Standing};
use crate::bind::{Action, Allowance, Bound};
use crate::catalog::{Column, Fill, Table};
use crate::operation::Operation;
use crate::parse::{Parsed, Syntax};
use crate::plan::{Work, work};
use crate::variables::Variables;

#[derive(Debug, Default, Serialize)]
#[serde(rename_all = "PascalCase")]
pub struct Grounds {
    /// Those that count in this request.
    pub roles: Vec<String>,
    pub fields: Vec<FieldUse>,
    pub rules: Vec<Clause>,
}

/// Fields of one table that the request uses in one way, and that have the same permissions.
#[derive(Debug, Serialize)]
#[serde(rename_all = "PascalCase")]
pub struct FieldUse {
    pub r#type: &'static str,
    pub table: String,
    pub fields: Vec<String>,
    pub matched: Vec<Grant>,
    /// The permissions for other signers.
    pub unmatched: Vec<Grant>,
}

#[derive(Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "PascalCase")]
pub struct Grant {
    pub line: u64,
    pub holder: String,
    pub restrictions: Vec<String>,
    pub mask: Option<String>,
    pub only_counts: bool,
    pub preset: bool,
}

/// A rule of any kind.
#[derive(Clone, Debug, Serialize)]
#[serde(rename_all = "PascalCase")]
pub struct Clause {
    pub kind: &'static str,
    pub id: String,
    pub line: u64,
    /// Whether it looks into the data, and so may judge otherwise on another day.
    #[serde(skip)]
    pub reads_data: bool,
}

/// One use of one field.
type Use<'b> = (Operation, &'b Arc<Table>, &'b Arc<Column>);

pub fn explain(request: &Parsed, act: &Act, variables: &Variables, standing: &Standing) -> Grounds {
    let signer = Signer::new(act, variables, standing);
    let mut allowance = Allowance::default();
    let mut fields = Vec::new();
    let mut ids = BTreeSet::new();
    for statement in &request.0 {
        let Syntax::Data(data) = &statement.syntax else { continue };
        let Ok(bound) = signer.bind(data, &mut allowance) else { break };
        let uses = uses(&bound, signer).into_iter().map(|(operation, table, column)| {
            let own: Vec<_> = signer.matching(table, column, operation).collect();
            let all = act.permissions(table, column, operation);
            let others = all.filter(|each| !own.iter().any(|it| Arc::ptr_eq(it, each)));
            let grants: [Vec<Grant>; 2] =
                [own.iter().copied().map(grant).collect(), others.map(grant).collect()];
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
        ids.extend(guards(&statement.syntax, signer));
    }
    ids.extend(standing.profiles.iter().map(|profile| profile.id.clone()));
    let excluding = act.roles.exclusive.iter().filter(|it| it.is_broken_by(&standing.held));
    ids.extend(excluding.map(|exclusive| exclusive.id.clone()));
    ids.extend(variables.agent.iter().map(|_| DELEGATION.to_owned()));
    let rules = act.clauses().into_iter().filter(|clause| ids.contains(&clause.id)).collect();
    Grounds { roles: standing.active.iter().cloned().collect(), fields, rules }
}

const DELEGATION: &str = "Delegation";

impl Act {
    /// Every rule that can refuse a request or add to it, in the order of the act.
    pub fn clauses(&self) -> Vec<Clause> {
        let on_rows = self.rules_on_rows().map(|it| (&*it.id, &it.rule));
        let rules = on_rows.chain(self.lookups().map(|(id, lookup)| (id, &lookup.rule)));
        let reading: BTreeSet<&str> = rules
            .filter(|(_, it)| !it.is_self_contained() || it.is_measured)
            .map(|(id, _)| id)
            .collect();
        let all = (self.restrictions.iter().map(|it| ("Restriction", &*it.id, it.place)))
            .chain(self.roles.exclusive.iter().map(|it| ("Exclusive", &*it.id, it.place)))
            .chain(self.roles.delegation.iter().map(|it| (DELEGATION, DELEGATION, it.place)))
            .chain(self.guards.iter().map(|it| (it.name, &*it.id, it.place)))
            .chain(self.profiles.all.iter().map(|it| ("Profile", &*it.id, it.place)));
        let clauses = all.map(|(kind, id, place)| {
            let reads_data = kind == "Region" || reading.contains(id);
            Clause { kind, id: id.to_owned(), line: place.line, reads_data }
        });
        let mut clauses: Vec<Clause> = clauses.collect();
        clauses.sort_by_key(|clause| clause.line);
        clauses
    }
}

fn uses<'b>(bound: &'b Bound, signer: Signer<'_>) -> Vec<Use<'b>> {
    let mut uses = Vec::new();
    // Where no field is named, any will do.
    let mut add = |operation, table: &'b Arc<Table>, mut named: Vec<&'b Arc<Column>>| {
        let is_granted = |it: &&Arc<Column>| signer.matching(table, it, operation).next().is_some();
        let is_filled = |it: &&Arc<Column>| {
            let mut all = signer.matching(table, it, operation);
            all.any(|each| {
                each.preset.is_some() || (operation == Operation::Insert && it.fill != Fill::Null)
            })
        };
        match named.is_empty() {
            true => named.extend(table.columns.iter().filter(is_granted)),
            false => named.extend(
                table.columns.iter().filter(|it| operation != Operation::Select && is_filled(it)),
            ),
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

fn guards(syntax: &Syntax, signer: Signer<'_>) -> Vec<String> {
    let (work, watch) = match work(syntax, signer, &mut Allowance::default(), &mut BTreeSet::new())
    {
        Ok(planned) => planned,
        Err(refusal) => return refusal.rule.iter().cloned().collect(),
    };
    let mut ids: Vec<String> = watch.rules().map(str::to_owned).collect();
    if let Work::Write(write) = work {
        ids.extend(write.separations().rules().map(str::to_owned));
        ids.extend(write.region_limits().iter().map(|limit| limit.area.label()));
    }
    ids
}

fn grant(permission: &Arc<Permission>) -> Grant {
    Grant {
        line: permission.place.line,
        holder: permission.holder.wording(),
        restrictions: permission.restrictions.iter().map(|each| each.id.clone()).collect(),
        mask: permission.visibility.mask().map(str::to_owned),
        only_counts: matches!(permission.visibility, Visibility::Count { .. }),
        preset: permission.preset.is_some(),
    }
}
