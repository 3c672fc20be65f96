//! Turns the database's own grants into a draft's roles and permissions.
//!
//! Takes the accounts and tables that `secss act init --from-grants` has read. Returns a [`Plan`]
//! with a role for each account that has privileges, and remarks on what was left out.

use std::collections::{BTreeMap, BTreeSet};

use secss_engine::Operation;
use secss_engine::catalog::Table;
use secss_engine::review::{DraftRole, Plan};

use crate::database::introspect::{Account, Accounts};

/// Returns the roles that mirror the accounts' privileges on `tables`.
///
/// Whatever is in doubt is left out and remarked on, so that the draft does not grant more than the
/// database does. That covers superusers and owners, `PUBLIC`, and tables under row-level security.
pub fn plan(accounts: &Accounts, tables: &[&Table]) -> Plan {
    let has_row_security =
        |table: &Table| accounts.filtered.contains(&[table.schema.clone(), table.name.clone()]);
    let granted = |account: &Account| {
        let mut may: BTreeMap<[String; 3], BTreeSet<Operation>> = BTreeMap::new();
        for (table, column) in
            tables.iter().flat_map(|table| table.columns.iter().map(move |column| (table, column)))
        {
            let operations: BTreeSet<_> = Operation::ALL
                .into_iter()
                .filter(|operation| account.has(table, column, *operation))
                .collect();
            if !operations.is_empty() && !has_row_security(table) {
                may.insert(
                    [&table.schema, &table.name, &column.name].map(String::clone),
                    operations,
                );
            }
        }
        may
    };
    let mut remarks: Vec<String> = (tables.iter().filter(|table| has_row_security(table)))
        .map(|table| format!("The table {} has row-level security. Its policies must become restrictions, so nothing is granted on it.", table.name))
        .collect();
    if !granted(&accounts.public).is_empty() {
        remarks.push(
            "What PUBLIC may do is left out, since user=\"anon\" would give it to the whole world."
                .into(),
        );
    }
    let is_administrator = |account: &Account| account.is_superuser || account.owns_tables;
    let has_privileges = |name: &str| {
        accounts.closure(name).values().any(|grantee| {
            !(is_administrator(grantee) || grantee.may.is_empty() && grantee.others.is_empty())
        })
    };
    // This maps each account that gets a role to the name of that role.
    let mut names: BTreeMap<&String, String> = BTreeMap::new();
    for (name, account) in &accounts.all {
        if is_administrator(account) {
            if account.can_log_in {
                remarks.push(format!("{name} is a superuser or owns tables, and gets no role."));
            }
        } else if has_privileges(name) {
            names.insert(name, role_name(name, &names));
        }
    }
    let mut roles = Vec::new();
    for (name, account) in accounts
        .all
        .iter()
        .filter_map(|(account_name, account)| Some((names.get(account_name)?, account)))
    {
        if !account.others.is_empty() {
            let others = account.others.iter().cloned().collect::<Vec<_>>().join(", ");
            remarks.push(format!("An act has no word for what {name} may also do: {others}."));
        }
        let inherits = account.roles.iter().filter_map(|role| names.get(role).cloned()).collect();
        roles.push(DraftRole { name: name.clone(), inherits, may: granted(account) });
    }
    remarks.push("Accounts have no certificates, so no role has members yet. Nor are passwords, host limits and the right to grant carried over.".into());
    Plan { roles, remarks }
}

/// Makes a role's name from an account's. The name is one word, and differs from those `taken` in
/// more than letter case.
fn role_name(name: &str, taken: &BTreeMap<&String, String>) -> String {
    let is_unfit =
        |character: char| character.is_whitespace() || character.is_control() || character == ',';
    let mut word = name.trim_end_matches("@%").replace(is_unfit, "_");
    while word.is_empty() || taken.values().any(|other| other.eq_ignore_ascii_case(&word)) {
        word.push('_');
    }
    word
}
