//! What an official's commands ask beyond the catalog: cascades and triggers, accounts and privileges.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::Context;
use secss_engine::catalog::{Column, Table};
use secss_engine::review::SideEffect;
use secss_engine::{Operation, Rows, Sql};

use super::catalog::texts;
use super::{Access, Database, Failure};

/// The database's users and roles, by name. MariaDB's users are `user@host`.
#[derive(Default)]
pub struct Accounts {
    pub all: BTreeMap<String, Account>,
    /// What `PUBLIC` has.
    pub public: Account,
    /// The schemas and names of the tables under row-level security.
    pub filtered: BTreeSet<[String; 2]>,
}

#[derive(Default)]
pub struct Account {
    pub can_log_in: bool,
    pub is_superuser: bool,
    /// Whether it is the one that asks.
    pub is_asking: bool,
    pub owns_tables: bool,
    /// Those granted to it directly.
    pub roles: BTreeSet<String>,
    /// By schema, table and column, which is empty for the whole table.
    pub may: BTreeMap<[String; 3], BTreeSet<Operation>>,
    /// Privileges for which an act has no word, such as `TRUNCATE`.
    pub others: BTreeSet<String>,
}

pub async fn side_effects(database: &dyn Database) -> Result<Vec<SideEffect>, Failure> {
    let rows = list(database, database.backend_sql().side_effects).await?.into_iter().map(texts);
    let side_effects = rows.filter_map(|[schema, table, word, column, cause]| {
        let column = Some(column).filter(|name| !name.is_empty());
        Some(SideEffect { schema, table, operation: Operation::called(&word)?, column, cause })
    });
    Ok(side_effects.collect())
}

/// `None` for SQLite, which has none.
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

async fn list(database: &dyn Database, query: &'static str) -> Result<Rows, Failure> {
    let mut transaction = database.begin(Access::Read).await?;
    let rows = transaction.all(&Sql::fixed(query, Vec::new())).await?;
    transaction.rollback().await.map(|()| rows)
}

impl Accounts {
    /// An account comes before all other rows about it.
    fn add(&mut self, [kind, name, first, second, third, privilege]: [String; 6]) {
        if kind == "account" {
            let [can_log_in, is_superuser, is_asking] = [first, second, third].map(|it| it == "y");
            self.all.insert(
                name,
                Account { can_log_in, is_superuser, is_asking, ..Account::default() },
            );
            return;
        }
        let account =
            if name.is_empty() { Some(&mut self.public) } else { self.all.get_mut(&name) };
        let Some(account) = account else { return };
        match (&*privilege, Operation::called(&privilege)) {
            ("", _) => account.roles.extend([first]),
            ("OWNER", _) => account.owns_tables = true,
            ("ROW SECURITY", _) => self.filtered.extend([[first, second]]),
            (_, Some(it)) => account.may.entry([first, second, third]).or_default().extend([it]),
            (_, None) => account.others.extend([privilege]),
        }
    }

    /// The account and every role that it can take on, at any depth.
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

    /// Those whose privileges the account has, `PUBLIC` too.
    pub fn behind(&self, name: &str) -> Vec<&Account> {
        self.closure(name).into_values().chain([&self.public]).collect()
    }
}

impl Account {
    pub fn has(&self, table: &Table, column: &Column, operation: Operation) -> bool {
        let path = |column: &str| [&*table.schema, &table.name, column].map(str::to_owned);
        ["", &column.name]
            .iter()
            .any(|it| self.may.get(&path(it)).is_some_and(|it| it.contains(&operation)))
    }
}
