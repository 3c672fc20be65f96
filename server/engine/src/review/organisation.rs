//! Tells audits about an act's roles and separations of duty, and about who can do which deed.
//!
//! The methods here give read-only views of a loaded act. [`Act::people`] lists the signers that an
//! audit must consider, and [`Act::ability`] says whether the permissions let one of them do a
//! deed. No restriction is evaluated.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use jiff::Timestamp;
use secss_shared::{Code, Refusal};

use super::persona::ResolvedPersona;
use super::{Persona, listed};
use crate::act::{Act, Deed, GuardKind};
use crate::authorise::{Predicate, RowFilter};
use crate::catalog::{Column, Fill, Table};
use crate::names::by_name;
use crate::operation::Operation;
use crate::print::{self, Sql};
use crate::suggest::{nearest, quoted};
use crate::variables::Variables;

/// The identities that the data gives each live role. A role whose members cannot be listed is
/// absent.
pub type Members = BTreeMap<String, Vec<String>>;

/// A `Separation` guard: whoever did one deed on a row may not do the other.
pub struct Separation<'a> {
    /// The guard's `Id`.
    pub id: &'a str,
    /// The deed that is recorded.
    pub first: &'a Deed,
    /// The deed that is forbidden to whoever did the first.
    pub then: &'a Deed,
    /// The columns of `then`'s table that refer to the row of `first`, if it is another row.
    pub via: &'a [Arc<Column>],
    /// The roles that the guard does not bind.
    pub exempt: &'a BTreeSet<String>,
}

/// An `Exclusive` rule: a set of roles of which nobody may have two.
pub struct Exclusion<'a> {
    /// The rule's `Id`.
    pub id: &'a str,
    /// The roles that exclude each other.
    pub roles: &'a BTreeSet<String>,
    /// Whether a person may hold several of the roles, as long as only one is active in a request.
    pub only_active: bool,
}

/// The roles in which somebody can do a deed, and the conditions that remain.
#[derive(Clone, Debug, Default)]
pub struct Ability {
    /// The role to choose with `role=`, if that is needed.
    pub chosen: Option<String>,
    /// The roles that are then active.
    pub active: BTreeSet<String>,
    /// The predicates that the row must pass, each as a rule's `Id` or as an owner's `@column`.
    pub conditions: BTreeSet<String>,
    /// The names of the fields that the gateway fills with presets.
    pub presets: BTreeSet<String>,
}

impl Act {
    /// Returns the name of each role, with its `maxMembers` if it has one.
    pub fn role_limits(&self) -> impl Iterator<Item = (&String, Option<usize>)> {
        self.roles.all.iter().map(|(name, role)| (name, role.max_members))
    }

    /// Returns the act's `maxRoles`: the most roles that may name one identity.
    pub fn max_roles(&self) -> Option<usize> {
        self.roles.max_roles
    }

    /// Finds a role by its name in any letter case. Returns the name as the act spells it, and the
    /// roles that it includes.
    pub fn role_called(&self, name: &str) -> Option<(&String, &BTreeSet<String>)> {
        let found = self.roles.all.iter().find(|(known, _)| known.eq_ignore_ascii_case(name));
        found.map(|(name, role)| (name, &role.includes))
    }

    /// Returns the names of the roles whose members come from a query.
    pub fn live_roles(&self) -> BTreeSet<&String> {
        self.roles.live.iter().map(|(role, _)| role).collect()
    }

    /// Returns the act's `Exclusive` rules.
    pub fn exclusions(&self) -> impl Iterator<Item = Exclusion<'_>> {
        let all = self.roles.exclusive.iter();
        all.map(|exclusive| Exclusion {
            id: &exclusive.id,
            roles: &exclusive.roles,
            only_active: exclusive.only_active,
        })
    }

    /// Returns the act's `Separation` guards.
    pub fn separations(&self) -> impl Iterator<Item = Separation<'_>> {
        self.guards.iter().filter_map(|guard| match &guard.kind {
            GuardKind::Separation { first, then, via } => {
                Some(Separation { id: &guard.id, first, then, via, exempt: &guard.exempt })
            }
            _ => None,
        })
    }

    /// Returns the queries that list [`Members`], each with its role's name. A query gives at most
    /// 1,000 identities.
    ///
    /// A role is left out if one of its queries asks who signs, since the result then differs from
    /// signer to signer.
    pub fn member_queries(&self, now: Timestamp) -> Result<Vec<(&String, Sql)>, Refusal> {
        let live = &self.roles.live;
        let variables = Variables { now, ..Variables::default() };
        // A live role's rule is `@sx_identity IN (query)`, so it always has one such use. Any
        // further use is in the query.
        let personal: BTreeSet<_> = live
            .iter()
            .filter(|(_, lookup)| lookup.rule.personal_uses() > 1)
            .map(|(role, _)| role)
            .collect();
        let queries =
            live.iter().filter(|(role, _)| !personal.contains(role)).flat_map(|(role, lookup)| {
                let print = |query| print::members(query, &lookup.rule, self.dialect(), &variables);
                lookup.rule.condition.queries().map(move |query| Ok((role, print(query)?)))
            });
        queries.collect()
    }

    /// Returns the signers that an audit must consider, in two lists.
    ///
    /// The first has each person whom the act or `members` names, unless revoked. The second has
    /// each kind of signer of which there can be any number: a stranger, each kind of certificate
    /// that earns a role, and a holder of each live role that `members` lacks.
    pub fn people(&self, members: &Members) -> [Vec<Persona>; 2] {
        let mut known: BTreeMap<&str, Vec<String>> = BTreeMap::new();
        for identity in
            self.roles.named.keys().map(String::as_str).chain(self.named_in_permissions())
        {
            known.entry(identity).or_default();
        }
        for (role, identity) in members
            .iter()
            .flat_map(|(role, identities)| identities.iter().map(move |identity| (role, identity)))
        {
            known.entry(identity).or_default().push(role.clone());
        }
        known.retain(|identity, _| !self.settings.trust.revoked.contains(*identity));
        let certified = self.roles.certified.iter().map(|(role, audience)| {
            let criteria = audience.criteria().collect::<Vec<_>>().join(", ");
            Persona::invented(format!("a certificate with {criteria}"), vec![role.clone()])
        });
        let unlisted = self.live_roles().into_iter().filter(|role| !members.contains_key(*role));
        let unlisted = unlisted.map(|role| {
            Persona::invented(format!("a holder of {}", quoted(role)), vec![role.clone()])
        });
        [
            known
                .into_iter()
                .map(|(identity, roles)| Persona { roles, ..Persona::known(identity) })
                .collect(),
            [Persona::stranger()].into_iter().chain(certified).chain(unlisted).collect(),
        ]
    }

    /// Parses a deed such as `UPDATE cheques.approved` or `INSERT cheques`. Refuses text of another
    /// form, and a table or column that does not exist under the act.
    pub fn deed(&self, text: &str) -> Result<Deed, Refusal> {
        let (word, name) = text.trim().split_once(char::is_whitespace).unwrap_or((text, ""));
        let operation = Operation::called(word).filter(|_| !name.is_empty()).ok_or_else(|| {
            let example =
                "Write a type and a table, as in `INSERT cheques` or `UPDATE cheques.approved`.";
            Code::SyntaxError.because(format!("{} is no step. {example}", quoted(text)))
        })?;
        let labelled: Vec<_> =
            self.names.public.values().map(|table| (self.label(table), table)).collect();
        let table =
            |name: &str| by_name(name.trim(), &labelled, |entry| &entry.0).map(|entry| entry.1);
        // A table's name may itself hold a dot, so the whole text is tried as a table first.
        let (table, field) = match (table(name), name.rsplit_once(['.', ' '])) {
            (Some(table), _) => (table, None),
            (None, Some((start, field))) if let Some(table) = table(start) => (table, Some(field)),
            (None, _) => {
                let hint = nearest(name, labelled.iter().map(|entry| &*entry.0), "");
                return Err(Code::UnknownName
                    .because(format!("The act lists no table {}. {hint}", quoted(name))));
            }
        };
        let column = |name: &str| {
            by_name(name, &table.columns, |column| &column.name).cloned().ok_or_else(|| {
                let hint = nearest(name, table.columns.iter().map(|column| &*column.name), "");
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

    /// Returns the table's name as signers know it.
    pub fn label(&self, table: &Table) -> String {
        self.names.label(table)
    }

    /// Returns whether some permission on the field can match the persona. Profiles and count-only
    /// permissions are ignored.
    pub fn grants(
        &self,
        persona: &Persona,
        table: &Table,
        column: &Column,
        operation: Operation,
    ) -> bool {
        let resolved = persona.resolve(self, None, Timestamp::default());
        !resolved.signer(self).row_filter_without_profiles(table, column, operation).is_closed()
    }

    /// Returns how the permissions and profiles let the persona do a deed in some row, or else a
    /// phrase that says what is lacking.
    ///
    /// The persona tries with all of its roles first. If that fails, it tries choosing each role
    /// that an `Exclusive` blocked.
    pub fn ability(&self, persona: &Persona, deed: &Deed) -> Result<Ability, String> {
        let with_all_roles = persona.resolve(self, None, Timestamp::default());
        self.ability_in_active_roles(&with_all_roles, deed).or_else(|reason| {
            let mut with_one_role = with_all_roles.standing.blocked.keys().filter_map(|role| {
                self.ability_in_active_roles(
                    &persona.resolve(self, Some(role), Timestamp::default()),
                    deed,
                )
                .ok()
            });
            with_one_role.next().ok_or(reason)
        })
    }

    /// Returns how the persona can do a deed in the roles that are active for it, or what is
    /// lacking.
    fn ability_in_active_roles(
        &self,
        resolved: &ResolvedPersona,
        deed: &Deed,
    ) -> Result<Ability, String> {
        let signer = resolved.signer(self);
        let Deed { table, operation, field, .. } = deed;
        let is_needed = |column: &&Arc<Column>| match operation {
            Operation::Delete => true,
            Operation::Insert if !column.nullable && column.fill == Fill::Null => true,
            _ => field.as_ref() == Some(column),
        };
        let needed: Vec<_> = table.columns.iter().filter(is_needed).collect();
        // Each entry is a statement type with columns of which at least one must be open.
        let mut requirements: Vec<(Operation, Vec<&Arc<Column>>)> =
            needed.iter().map(|column| (*operation, vec![*column])).collect();
        if needed.is_empty() {
            requirements.push((*operation, table.columns.iter().collect()));
        }
        // An UPDATE or DELETE reaches only rows that the signer can read.
        if matches!(operation, Operation::Update | Operation::Delete) {
            requirements.push((Operation::Select, table.columns.iter().collect()));
        }
        let mut conditions = BTreeSet::new();
        for (operation, columns) in requirements {
            let RowFilter { alternatives } =
                signer.row_filter(table, columns.iter().copied(), operation);
            let Some(easiest) =
                alternatives.iter().min_by_key(|alternative| alternative.predicates.len())
            else {
                let obstacle = columns
                    .iter()
                    .find_map(|column| signer.obstacle(table, column, operation)?.rule.clone());
                let fields = if columns.len() == 1 {
                    listed(columns.iter().map(|column| &column.name))
                } else {
                    "any field".into()
                };
                let lack = format!("{operation} on {fields} of {}", quoted(&table.name));
                return Err(obstacle
                    .map_or(format!("no {lack}"), |id| format!("{} closes {lack}", quoted(&id))));
            };
            conditions.extend(easiest.predicates.iter().map(Predicate::label));
        }
        let is_preset = |column: &&Arc<Column>| {
            signer
                .permissions(table, column, *operation)
                .any(|permission| permission.preset.is_some())
        };
        Ok(Ability {
            chosen: resolved.variables.roles.clone(),
            active: resolved.standing.active.clone(),
            presets: table
                .columns
                .iter()
                .filter(is_preset)
                .map(|column| column.name.clone())
                .collect(),
            conditions,
        })
    }
}

impl Deed {
    /// Returns whether whoever takes `step` thereby does this deed. A deed without a field is done
    /// by a step on any field, and a `DELETE` covers every field.
    pub fn is_done_by(&self, step: &Self) -> bool {
        Arc::ptr_eq(&self.table, &step.table)
            && self.operation == step.operation
            && (self.operation == Operation::Delete
                || self.field.is_none()
                || self.field == step.field)
    }
}
