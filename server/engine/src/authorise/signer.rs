//! What opens a field to one signer, and why nothing does.

use std::sync::Arc;

use secss_shared::{Code, Refusal};
use sqlparser::ast::Statement;

use super::{Predicate, RowFilter, Standing, field_name};
use crate::act::{Act, Guard, GuardKind, Holder, Permission, Profile, Visibility};
use crate::bind::{Allowance, Bound, bind};
use crate::catalog::{Column, Table};
use crate::names::Author;
use crate::operation::Operation;
use crate::suggest::quoted;
use crate::variables::Variables;

/// Somebody before the act.
#[derive(Clone, Copy)]
pub(crate) struct Signer<'a> {
    pub act: &'a Act,
    pub variables: &'a Variables,
    pub standing: &'a Standing,
    /// Whether count-only permissions are taken too.
    pub only_counts: bool,
}

impl<'a> Signer<'a> {
    pub fn new(act: &'a Act, variables: &'a Variables, standing: &'a Standing) -> Self {
        Self { act, variables, standing, only_counts: false }
    }

    /// Resolves a statement's names as this signer sees them, with the signer's masks applied.
    pub fn bind(self, statement: &Statement, allowance: &mut Allowance) -> Result<Bound, Refusal> {
        let author = if self.standing.is_the_acts() { Author::Official } else { Author::Signer };
        let as_seen = |table: &Table, column: Arc<Column>| self.seen(table, column);
        bind(statement, &self.act.names, author, &as_seen, allowance)
    }

    /// The permissions that can open a field to the signer.
    pub fn permissions(
        self,
        table: &Table,
        column: &Column,
        operation: Operation,
    ) -> impl Iterator<Item = &'a Arc<Permission>> + use<'a> {
        let opens = move |each: &&Arc<Permission>| {
            self.only_counts || !matches!(each.visibility, Visibility::Count { .. })
        };
        self.standing.everything.iter().chain(self.matching(table, column, operation).filter(opens))
    }

    /// The permissions on a field that match the signer in some row.
    pub fn matching(
        self,
        table: &Table,
        column: &Column,
        operation: Operation,
    ) -> impl Iterator<Item = &'a Arc<Permission>> + use<'a> {
        let identity = self.variables.identity.as_ref();
        self.act.permissions(table, column, operation).filter(move |each| match &each.holder {
            _ if self.standing.is_the_acts() => false,
            Holder::Anybody => true,
            Holder::Identity(named) => identity == Some(named),
            Holder::Owner(_) => identity.is_some(),
            Holder::Role(role) => self.standing.active.contains(role),
        })
    }

    pub fn is_exempt(self, guard: &Guard) -> bool {
        self.standing.is_the_acts() || !guard.exempt.is_disjoint(&self.standing.active)
    }

    /// The guards and effects that bind the signer.
    pub fn guards(self) -> impl Iterator<Item = &'a Guard> {
        self.act.guards.iter().filter(move |guard| !self.is_exempt(guard))
    }

    pub fn guards_on<'t>(
        self,
        tables: impl IntoIterator<Item = &'t Arc<Table>>,
    ) -> impl Iterator<Item = &'a Guard> {
        self.act.guards_on(tables).filter(move |guard| !self.is_exempt(guard))
    }

    pub fn has_region(self, table: &Arc<Table>) -> bool {
        self.guards_on([table]).any(|guard| {
            matches!(&guard.kind, GuardKind::Region { area, .. } if Arc::ptr_eq(&area.table, table))
        })
    }

    /// What opens any one of these columns.
    pub fn row_filter<'c>(
        self,
        table: &Table,
        columns: impl IntoIterator<Item = &'c Arc<Column>>,
        operation: Operation,
    ) -> RowFilter {
        let mut row_filter = RowFilter::default();
        for column in columns {
            if let Ok(profiles) = self.narrowing(table, column, operation) {
                row_filter.widen(self.permissions(table, column, operation), &profiles);
            }
        }
        row_filter
    }

    /// What opens a field that the signer does not name. A profile that leaves the field out must
    /// not lift its restrictions, nor forbid what the registry fills in.
    pub fn granted(self, table: &Table, column: &Column, operation: Operation) -> RowFilter {
        let mut row_filter = RowFilter::default();
        row_filter.widen(self.permissions(table, column, operation), &[]);
        row_filter
    }

    /// What the profiles ask of a row, or the first that does not allow the field at all.
    fn narrowing(
        self,
        table: &Table,
        column: &Arc<Column>,
        operation: Operation,
    ) -> Result<Vec<Predicate>, &'a Profile> {
        let mut predicates = Vec::new();
        for profile in &self.standing.profiles {
            let allows = profile.allowing(table, column, operation);
            match allows.map(|allow| allow.condition.clone()).collect::<Option<Vec<_>>>() {
                Some(conditions) if conditions.is_empty() => return Err(profile),
                conditions => predicates.extend(conditions.map(Predicate::Profile)),
            }
        }
        Ok(predicates)
    }

    /// The refusal for a closed field, where a rule closes what a permission would open.
    pub(crate) fn obstacle(
        self,
        table: &Table,
        column: &Arc<Column>,
        operation: Operation,
    ) -> Option<Refusal> {
        let field = field_name(table, column);
        if self.permissions(table, column, operation).next().is_some() {
            let Profile { id, justification, .. } =
                self.narrowing(table, column, operation).err()?;
            let message = format!(
                "The profile {} allows no {operation} on {field}. SHOW GRANTS lists what you may do.",
                quoted(id)
            );
            return Some(Code::NotPermitted.because(message).under(id, justification.as_ref()));
        }
        let (role, exclusive) =
            self.act.permissions(table, column, operation).find_map(|each| match &each.holder {
                Holder::Role(role) => Some((role, self.standing.against(role, self.act)?)),
                _ => None,
            })?;
        let advice = match exclusive.only_active {
            true => "Choose one in a first line such as `-- secss role=NAME`",
            false => "Have one of them taken from you",
        };
        let message = format!(
            "{operation} on {field} needs the role {}, and you have roles that {} keeps apart. {advice}.",
            quoted(role),
            quoted(&exclusive.id)
        );
        let refusal = Code::Restricted.because(message);
        Some(refusal.under(&exclusive.id, exclusive.justification.as_ref()))
    }
}
