//! The act's roles and separations of duty, and who can do which deed, for an audit.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use jiff::Timestamp;
use secss_shared::{Code, Refusal};

use super::persona::Standpoint;
use super::rule_inputs::queries_of;
use super::{Persona, listed};
use crate::act::{Act, Deed, GuardKind};
use crate::authorise::{Predicate, RowFilter};
use crate::catalog::{Column, Fill, Table};
use crate::names::by_name;
use crate::operation::Operation;
use crate::print::{self, Sql};
use crate::suggest::{nearest, quoted};
use crate::variables::Variables;

/// The identities in each role from live data, where its queries can be listed.
pub type Members = BTreeMap<String, Vec<String>>;

pub struct Separation<'a> {
    pub id: &'a str,
    pub first: &'a Deed,
    pub then: &'a Deed,
    /// The columns of `then`'s table that refer to the row of `first`, if it is another row.
    pub via: &'a [Arc<Column>],
    pub exempt: &'a BTreeSet<String>,
}

pub struct Exclusion<'a> {
    pub id: &'a str,
    pub roles: &'a BTreeSet<String>,
    pub only_active: bool,
}

/// How somebody can do a deed.
#[derive(Clone, Debug, Default)]
pub struct Ability {
    /// The role to choose with `role=`, if that is needed.
    pub chosen: Option<String>,
    pub active: BTreeSet<String>,
    /// The restrictions and owners' columns that the row must then pass.
    pub conditions: BTreeSet<String>,
    /// The fields that the registry fills in.
    pub presets: BTreeSet<String>,
}

impl Act {
    /// Each role with its `maxMembers`.
    pub fn role_limits(&self) -> impl Iterator<Item = (&String, Option<usize>)> {
        self.roles.all.iter().map(|(name, role)| (name, role.max_members))
    }

    pub fn max_roles(&self) -> Option<usize> {
        self.roles.max_roles
    }

    /// The role of this name in any letter case, with all that it inherits.
    pub fn role_called(&self, name: &str) -> Option<(&String, &BTreeSet<String>)> {
        let found = self.roles.all.iter().find(|(known, _)| known.eq_ignore_ascii_case(name));
        found.map(|(name, role)| (name, &role.includes))
    }

    pub fn live_roles(&self) -> BTreeSet<&String> {
        self.roles.live.iter().map(|(role, _)| role).collect()
    }

    pub fn exclusions(&self) -> impl Iterator<Item = Exclusion<'_>> {
        let all = self.roles.exclusive.iter();
        all.map(|it| Exclusion { id: &it.id, roles: &it.roles, only_active: it.only_active })
    }

    pub fn separations(&self) -> impl Iterator<Item = Separation<'_>> {
        self.guards.iter().filter_map(|guard| match &guard.kind {
            GuardKind::Separation { first, then, via } => {
                Some(Separation { id: &guard.id, first, then, via, exempt: &guard.exempt })
            }
            _ => None,
        })
    }

    /// The queries that list [`Members`]. A role is left out if one of its own asks who signs.
    pub fn member_queries(&self, now: Timestamp) -> Result<Vec<(&String, Sql)>, Refusal> {
        let live = &self.roles.live;
        let variables = Variables { now, ..Variables::default() };
        let personal: BTreeSet<_> =
            live.iter().filter(|it| it.1.rule.personal_uses() > 1).map(|it| &it.0).collect();
        let queries =
            live.iter().filter(|(role, _)| !personal.contains(role)).flat_map(|(role, it)| {
                let print = |query| print::members(query, &it.rule, self.dialect(), &variables);
                queries_of(&it.rule.condition).map(move |query| Ok((role, print(query)?)))
            });
        queries.collect()
    }

    /// Each person whom the act or `members` names. Then each kind of which there can be any number.
    pub fn people(&self, members: &Members) -> [Vec<Persona>; 2] {
        let mut known: BTreeMap<&str, Vec<String>> = BTreeMap::new();
        for identity in
            self.roles.named.keys().map(String::as_str).chain(self.named_in_permissions())
        {
            known.entry(identity).or_default();
        }
        for (role, identity) in
            members.iter().flat_map(|(role, all)| all.iter().map(move |it| (role, it)))
        {
            known.entry(identity).or_default().push(role.clone());
        }
        known.retain(|identity, _| !self.settings.trust.revoked.contains(*identity));
        let certified = self.roles.certified.iter().map(|(role, audience)| {
            let demands = audience.demands().collect::<Vec<_>>().join(", ");
            Persona::invented(format!("a certificate with {demands}"), vec![role.clone()])
        });
        let unlisted = self.live_roles().into_iter().filter(|role| !members.contains_key(*role));
        let unlisted = unlisted
            .map(|it| Persona::invented(format!("a holder of {}", quoted(it)), vec![it.clone()]));
        [
            known
                .into_iter()
                .map(|(identity, roles)| Persona { roles, ..Persona::known(identity) })
                .collect(),
            [Persona::stranger()].into_iter().chain(certified).chain(unlisted).collect(),
        ]
    }

    /// Reads `UPDATE cheques.approved`, or `INSERT cheques`.
    pub fn deed(&self, text: &str) -> Result<Deed, Refusal> {
        let (word, name) = text.trim().split_once(char::is_whitespace).unwrap_or((text, ""));
        let operation = Operation::called(word).filter(|_| !name.is_empty()).ok_or_else(|| {
            let example =
                "Write a type and a table, as in `INSERT cheques` or `UPDATE cheques.approved`.";
            Code::SyntaxError.because(format!("{} is no step. {example}", quoted(text)))
        })?;
        let labelled: Vec<_> = self.names.public.values().map(|it| (self.label(it), it)).collect();
        let table = |name: &str| by_name(name.trim(), &labelled, |it| &it.0).map(|it| it.1);
        let (table, field) = match (table(name), name.rsplit_once(['.', ' '])) {
            (Some(table), _) => (table, None),
            (None, Some((start, field))) if let Some(table) = table(start) => (table, Some(field)),
            (None, _) => {
                let hint = nearest(name, labelled.iter().map(|it| &*it.0), "");
                return Err(Code::UnknownName
                    .because(format!("The act lists no table {}. {hint}", quoted(name))));
            }
        };
        let column = |name: &str| {
            by_name(name, &table.columns, |it| &it.name).cloned().ok_or_else(|| {
                let hint = nearest(name, table.columns.iter().map(|it| &*it.name), "");
                Code::UnknownName.because(format!(
                    "{} has no column {}. {hint}",
                    quoted(&table.name),
                    quoted(name)
                ))
            })
        };
        let key = table.naming_key().unwrap_or_default();
        let field = field.map(column).transpose()?;
        Ok(Deed { table: Arc::clone(table), key, operation, field })
    }

    /// The table's name as signers know it.
    pub fn label(&self, table: &Table) -> String {
        self.names.label(table)
    }

    /// Whether some permission on the field can match the persona.
    pub fn grants(
        &self,
        persona: &Persona,
        table: &Table,
        column: &Column,
        operation: Operation,
    ) -> bool {
        let standpoint = persona.before(self, None, Timestamp::default());
        !standpoint.signer(self).granted(table, column, operation).is_closed()
    }

    /// Whether the permissions and profiles let the persona do this in some row, or else why not.
    pub fn ability(&self, persona: &Persona, deed: &Deed) -> Result<Ability, String> {
        let in_all = persona.before(self, None, Timestamp::default());
        self.in_these_roles(&in_all, deed).or_else(|why| {
            let mut singly = in_all.standing.blocked.keys().filter_map(|role| {
                self.in_these_roles(&persona.before(self, Some(role), Timestamp::default()), deed)
                    .ok()
            });
            singly.next().ok_or(why)
        })
    }

    fn in_these_roles(&self, standpoint: &Standpoint, deed: &Deed) -> Result<Ability, String> {
        let signer = standpoint.signer(self);
        let Deed { table, operation, field, .. } = deed;
        let is_needed = |column: &&Arc<Column>| match operation {
            Operation::Delete => true,
            Operation::Insert if !column.nullable && column.fill == Fill::Null => true,
            _ => field.as_ref() == Some(column),
        };
        let needed: Vec<_> = table.columns.iter().filter(is_needed).collect();
        let mut row_filters: Vec<(Operation, Vec<&Arc<Column>>)> =
            needed.iter().map(|it| (*operation, vec![*it])).collect();
        row_filters.extend(needed.is_empty().then(|| (*operation, table.columns.iter().collect())));
        if matches!(operation, Operation::Update | Operation::Delete) {
            row_filters.push((Operation::Select, table.columns.iter().collect()));
        }
        let mut conditions = BTreeSet::new();
        for (operation, columns) in row_filters {
            let RowFilter { alternatives } =
                signer.row_filter(table, columns.iter().copied(), operation);
            let Some(easiest) =
                alternatives.iter().min_by_key(|alternative| alternative.predicates.len())
            else {
                let obstacle = columns
                    .iter()
                    .find_map(|it| signer.obstacle(table, it, operation)?.rule.clone());
                let fields = if columns.len() == 1 {
                    listed(columns.iter().map(|it| &it.name))
                } else {
                    "any field".into()
                };
                let lack = format!("{operation} on {fields} of {}", quoted(&table.name));
                return Err(obstacle
                    .map_or(format!("no {lack}"), |id| format!("{} closes {lack}", quoted(&id))));
            };
            conditions.extend(easiest.predicates.iter().map(Predicate::label));
        }
        let is_preset = |it: &&Arc<Column>| {
            signer.permissions(table, it, *operation).any(|it| it.preset.is_some())
        };
        Ok(Ability {
            chosen: standpoint.variables.roles.clone(),
            active: standpoint.standing.active.clone(),
            presets: table.columns.iter().filter(is_preset).map(|it| it.name.clone()).collect(),
            conditions,
        })
    }
}

impl Deed {
    /// Whether whoever takes `step` does this deed.
    pub fn is_done_by(&self, step: &Self) -> bool {
        Arc::ptr_eq(&self.table, &step.table)
            && self.operation == step.operation
            && (self.operation == Operation::Delete
                || self.field.is_none()
                || self.field == step.field)
    }
}
