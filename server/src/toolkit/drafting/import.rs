//! Turns the database's own grants into a draft's roles and permissions.

use std::collections::{BTreeMap, BTreeSet};

use secss_engine::Operation;
use secss_engine::catalog::Table;
use secss_engine::review::{DraftRole, Plan};

use crate::database::introspect::{Account, Accounts};

/// Whatever is in doubt is left out, and remarked on.
pub fn plan(accounts: &Accounts, tables: &[&Table]) -> Plan {
    let is_filtered =
        |table: &Table| accounts.filtered.contains(&[table.schema.clone(), table.name.clone()]);
    let granted = |account: &Account| {
        let mut may: BTreeMap<[String; 3], BTreeSet<Operation>> = BTreeMap::new();
        for (table, column) in
            tables.iter().flat_map(|it| it.columns.iter().map(move |column| (it, column)))
        {
            let types: BTreeSet<_> =
                Operation::ALL.into_iter().filter(|it| account.has(table, column, *it)).collect();
            if !types.is_empty() && !is_filtered(table) {
                may.insert([&table.schema, &table.name, &column.name].map(String::clone), types);
            }
        }
        may
    };
    let mut remarks: Vec<String> = (tables.iter().filter(|table| is_filtered(table)))
        .map(|it| format!("The table {} has row-level security. Its policies must become restrictions, so nothing is granted on it.", it.name))
        .collect();
    if !granted(&accounts.public).is_empty() {
        remarks.push(
            "What PUBLIC may do is left out, since user=\"anon\" would give it to the whole world."
                .into(),
        );
    }
    let is_master = |account: &Account| account.is_superuser || account.owns_tables;
    let has_any = |name: &str| {
        accounts
            .closure(name)
            .values()
            .any(|it| !(is_master(it) || it.may.is_empty() && it.others.is_empty()))
    };
    let mut names: BTreeMap<&String, String> = BTreeMap::new();
    for (name, account) in &accounts.all {
        if is_master(account) {
            remarks.extend(
                account
                    .can_log_in
                    .then(|| format!("{name} is a superuser or owns tables, and gets no role.")),
            );
        } else if has_any(name) {
            names.insert(name, word(name, &names));
        }
    }
    let mut roles = Vec::new();
    for (name, account) in accounts.all.iter().filter_map(|(own, it)| Some((names.get(own)?, it))) {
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

/// A role's name is one word, and differs from the others in more than letter case.
fn word(name: &str, taken: &BTreeMap<&String, String>) -> String {
    let is_unfit = |it: char| it.is_whitespace() || it.is_control() || it == ',';
    let mut word = name.trim_end_matches("@%").replace(is_unfit, "_");
    while word.is_empty() || taken.values().any(|other| other.eq_ignore_ascii_case(&word)) {
        word.push('_');
    }
    word
}
