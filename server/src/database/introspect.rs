//! Reads what the catalog does not tell: the database's own objects, and its accounts and
//! privileges.
//!
//! The queries come from each backend's `BackendSql`. Their rows have the same shape on every
//! backend, and become [`Definitions`] and [`Accounts`].

use std::collections::{BTreeMap, BTreeSet};

use anyhow::Context;
use secss_engine::catalog::{Column, Table};
use secss_engine::definitions::{Cascade, Definition, Definitions};
use secss_engine::{Operation, Rows, Sql};

use super::catalog::texts;
use super::{Access, Cause, Database, Failure};

/// The database's users and roles, with their privileges.
#[derive(Default)]
pub struct Accounts {
    /// Every user and role by name. MariaDB's users are named `user@host`.
    pub all: BTreeMap<String, Account>,
    /// The privileges granted to `PUBLIC`, which every account has.
    pub public: Account,
    /// The schemas and names of the tables under row-level security.
    pub filtered: BTreeSet<[String; 2]>,
}

/// A database user or role, with what has been granted to it directly.
#[derive(Default)]
pub struct Account {
    /// Whether the account can connect to the database.
    pub can_log_in: bool,
    /// Whether the account is a superuser, or on MariaDB has the `SUPER` privilege.
    pub is_superuser: bool,
    /// Whether this is the account through which the accounts were read.
    pub is_current: bool,
    /// Whether the account owns at least one table.
    pub owns_tables: bool,
    /// The names of the roles that are granted to the account directly.
    pub roles: BTreeSet<String>,
    /// The operations granted, by schema, table and column. An empty column stands for the whole
    /// table.
    pub may: BTreeMap<[String; 3], BTreeSet<Operation>>,
    /// The privileges that an act cannot express, such as `TRUNCATE`.
    pub others: BTreeSet<String>,
}

/// Lists the database's views, checks, triggers, cascades and the like.
///
/// Each row has a kind, a schema, the name of a table, routine or operator, and two texts whose
/// meaning depends on the kind. A cascade's kind is the statement type that sets it off.
pub async fn definitions(database: &dyn Database) -> Result<Definitions, Failure> {
    let mut definitions = Definitions::default();
    for row in list(database, database.backend_sql().definitions).await? {
        let [kind, schema, name, first, second] = texts(row);
        let definition = match kind.as_str() {
            "view" => Definition::View(second),
            "checks" => Definition::Checks(second),
            "parent" => Definition::Parent(first, second),
            "trigger" => Definition::Trigger(first, second),
            "routine" => Definition::Routine(second),
            "stamp" => Definition::Stamp(first),
            "hidden rows" => Definition::HiddenRows,
            "protected rows" => Definition::ProtectedRows,
            "own operator" => Definition::OwnOperator,
            "extension operator" => Definition::ExtensionOperator(first, second),
            keyword => {
                let unknown =
                    || Failure::because(Cause::Unreachable, "a definition has an unknown kind");
                let operation = Operation::called(keyword).ok_or_else(unknown)?;
                let column = Some(first).filter(|name| !name.is_empty());
                Definition::Cascade(Cascade { operation, column, child: second })
            }
        };
        definitions.add(schema, name, definition, database.dialect());
    }
    Ok(definitions)
}

/// Reads the database's accounts and their privileges. Returns `None` for SQLite, which has no
/// accounts.
pub async fn accounts(database: &dyn Database) -> anyhow::Result<Option<Accounts>> {
    let mut found = None::<Accounts>;
    for query in database.backend_sql().accounts {
        let rows = list(database, query).await.context(
            "cannot read the database's accounts; on MariaDB that takes SELECT on mysql.*",
        )?;
        rows.into_iter().map(texts).for_each(|row| found.get_or_insert_default().add(row));
    }
    Ok(found)
}

/// Runs a query without parameters in a read-only transaction of its own.
async fn list(database: &dyn Database, query: &'static str) -> Result<Rows, Failure> {
    let mut transaction = database.begin(Access::Read).await?;
    let rows = transaction.all(&Sql::fixed(query, Vec::new())).await?;
    transaction.rollback().await.map(|()| rows)
}

impl Accounts {
    /// Adds one row from the queries for accounts.
    ///
    /// The meaning of `first`, `second` and `third` depends on the row. An account has three flags
    /// there, a membership has the role's name, and a privilege has its schema, table and column.
    /// An empty `name` stands for `PUBLIC`. An account's own row must come before all other rows
    /// about it, or those rows are ignored.
    fn add(&mut self, [kind, name, first, second, third, privilege]: [String; 6]) {
        if kind == "account" {
            let [can_log_in, is_superuser, is_current] =
                [first, second, third].map(|flag| flag == "y");
            self.all.insert(
                name,
                Account { can_log_in, is_superuser, is_current, ..Account::default() },
            );
            return;
        }
        let account =
            if name.is_empty() { Some(&mut self.public) } else { self.all.get_mut(&name) };
        let Some(account) = account else { return };
        match (&*privilege, Operation::called(&privilege)) {
            // A row without a privilege grants a role.
            ("", _) => account.roles.extend([first]),
            ("OWNER", _) => account.owns_tables = true,
            ("ROW SECURITY", _) => self.filtered.extend([[first, second]]),
            (_, Some(operation)) => {
                account.may.entry([first, second, third]).or_default().extend([operation])
            }
            (_, None) => account.others.extend([privilege]),
        }
    }

    /// Returns the named account and every role that it can take on, directly or through other
    /// roles.
    pub fn closure(&self, name: &str) -> BTreeMap<&String, &Account> {
        let mut found = BTreeMap::new();
        let mut pending = vec![name];
        while let Some(next) = pending.pop() {
            if let Some((name, account)) = self.all.get_key_value(next)
                && found.insert(name, account).is_none()
            {
                pending.extend(account.roles.iter().map(String::as_str));
            }
        }
        found
    }

    /// Returns every account whose privileges the named account has: itself, its roles and
    /// `PUBLIC`.
    pub fn privilege_sources(&self, name: &str) -> Vec<&Account> {
        self.closure(name).into_values().chain([&self.public]).collect()
    }
}

impl Account {
    /// Returns whether the operation is granted directly to this account, on the column or on its
    /// whole table.
    pub fn has(&self, table: &Table, column: &Column, operation: Operation) -> bool {
        let path = |column: &str| [&*table.schema, &table.name, column].map(str::to_owned);
        ["", &column.name].iter().any(|name| {
            self.may.get(&path(name)).is_some_and(|granted| granted.contains(&operation))
        })
    }
}
