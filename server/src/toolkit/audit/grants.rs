//! Holds the database's own accounts against the act. Its roles and the act's are paired by name.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use secss_engine::catalog::{Column, Table};
use secss_engine::review::Persona;
use secss_engine::{Act, Operation};
use serde::Serialize;

use super::{can_do, listed};
use crate::database::introspect::{Account, Accounts};

#[derive(Serialize)]
#[serde(rename_all = "PascalCase")]
pub struct Remark {
    pub code: &'static str,
    /// An account or a role.
    pub about: String,
    pub message: String,
}

#[derive(Default, Serialize)]
#[serde(rename_all = "PascalCase")]
pub struct Report {
    /// The accounts that were taken for the gateway's.
    pub gateways: Vec<String>,
    pub findings: Vec<Remark>,
    pub warnings: Vec<Remark>,
}

/// `gateways` are the accounts through which the act is meant to be served.
pub fn audit(act: &Act, accounts: &Accounts, gateways: &[String]) -> Report {
    let mut report = Report { gateways: gateways.to_vec(), ..Report::default() };
    let mut holders = BTreeMap::<&String, Vec<&String>>::new();
    for (name, account) in &accounts.all {
        let behind = accounts.behind(name);
        if gateways.contains(name) {
            report.gateway(act, name, &behind);
        } else if !account.can_log_in {
            report.role(act, name, &behind);
        } else if behind.iter().any(|it| it.is_superuser) {
            report.add(
                false,
                "superuser",
                name,
                "is a superuser, and can go round the gateway".into(),
            );
        } else {
            report.bypass(act, name, &behind);
            let direct: Vec<_> =
                account.roles.iter().filter_map(|it| Some(act.role_called(it)?.0)).collect();
            direct.iter().for_each(|role| holders.entry(role).or_default().push(name));
            if let Some(most) = act.max_roles().filter(|most| direct.len() > *most) {
                report.add(
                    true,
                    "max_roles",
                    name,
                    format!("has the roles {}, and maxRoles is {most}", listed(direct)),
                );
            }
            let held =
                accounts.closure(name).into_keys().filter_map(|it| Some(act.role_called(it)?.1));
            report.duties(act, name, &behind, &held.flatten().cloned().collect());
        }
    }
    for (role, most) in act.role_limits() {
        if let Some((all, most)) =
            holders.get(role).zip(most).filter(|(all, most)| all.len() > *most)
        {
            report.add(
                true,
                "max_members",
                role,
                format!("is granted to {}, and its maxMembers is {most}", listed(all)),
            );
        }
    }
    report
}

/// SQLite has no accounts: whoever can open its file can do anything.
pub fn audit_file(path: &Path) -> std::io::Result<Report> {
    let mut report = Report::default();
    let permissions = std::fs::metadata(path)?.permissions();
    #[cfg(unix)]
    {
        let mode = std::os::unix::fs::PermissionsExt::mode(&permissions) & 0o777;
        if mode & 0o066 != 0 {
            let message = format!(
                "has the mode {mode:o}, so others than its owner can go round the gateway. Give it 600"
            );
            report.add(true, "bypass", &path.display().to_string(), message);
        }
    }
    Ok(report)
}

impl Report {
    fn add(&mut self, is_finding: bool, code: &'static str, about: &str, predicate: String) {
        let all = if is_finding { &mut self.findings } else { &mut self.warnings };
        all.push(Remark {
            code,
            about: about.to_owned(),
            message: format!("`{about}` {predicate}."),
        });
    }

    fn gateway(&mut self, act: &Act, name: &str, behind: &[&Account]) {
        if behind.iter().any(|it| it.is_superuser) {
            return self.add(
                false,
                "superuser",
                name,
                "serves as a superuser. Give the gateway a narrow account".into(),
            );
        }
        let personas = act.personas();
        let lacking = uses(act, |table, column, operation| {
            !behind.iter().any(|it| it.has(table, column, operation))
                && personas.iter().any(|it| act.grants(it, table, column, operation))
        });
        if !lacking.is_empty() {
            self.add(
                true,
                "gateway_lacks",
                name,
                format!("is the gateway's, and lacks what the act grants: {lacking}"),
            );
        }
    }

    fn role(&mut self, act: &Act, name: &str, behind: &[&Account]) {
        let has = |table: &_, column: &_, operation| {
            behind.iter().any(|it| it.has(table, column, operation))
        };
        let Some((role, _)) = act.role_called(name) else {
            let own = behind.split_last().map_or(&[][..], |(_, own)| own);
            let all = uses(act, |table, column, operation| {
                own.iter().any(|it| it.has(table, column, operation))
            });
            if !all.is_empty() {
                self.add(
                    false,
                    "unknown_role",
                    name,
                    format!("is no role of the act, and may {all}"),
                );
            }
            return;
        };
        let holder = Persona::invented("", vec![role.clone()]);
        let differing = |in_database: bool| {
            uses(act, |table, column, it| {
                has(table, column, it) == in_database
                    && act.grants(&holder, table, column, it) != in_database
            })
        };
        let excess = differing(true);
        let missing = differing(false);
        if !excess.is_empty() {
            self.add(
                true,
                "excess_privilege",
                name,
                format!("may do more in the database than under the act: {excess}"),
            );
        }
        if !missing.is_empty() {
            self.add(
                false,
                "missing_privilege",
                name,
                format!("may do less in the database than under the act: {missing}"),
            );
        }
    }

    /// Any table counts, since rules read those that the act does not list, and the journal is one.
    fn bypass(&mut self, act: &Act, name: &str, behind: &[&Account]) {
        let is_registrys = |schema: &String| {
            schema == act.default_schema() || act.tables().any(|it| it.schema == *schema)
        };
        let mut tables: BTreeMap<Operation, BTreeSet<&String>> = BTreeMap::new();
        for ([_, table, _], types) in
            behind.iter().flat_map(|it| &it.may).filter(|([schema, ..], _)| is_registrys(schema))
        {
            types.iter().for_each(|each| tables.entry(*each).or_default().extend([table]));
        }
        let mut deeds: Vec<_> = tables
            .into_iter()
            .map(|(operation, all)| format!("{operation} {}", listed(all)))
            .collect();
        let others: BTreeSet<_> =
            behind.iter().flat_map(|it| &it.others).filter(|it| *it != "REFERENCES").collect();
        deeds.extend(others.into_iter().cloned());
        if !deeds.is_empty() {
            self.add(
                true,
                "bypass",
                name,
                format!("can go round the gateway: it may {}", deeds.join("; ")),
            );
        }
    }

    fn duties(&mut self, act: &Act, name: &str, behind: &[&Account], held: &BTreeSet<String>) {
        for rule in act.exclusions() {
            let both: Vec<_> = rule.roles.intersection(held).collect();
            if both.len() > 1 {
                let predicate = format!("holds {}, which `{}` keeps apart", listed(both), rule.id);
                self.add(!rule.only_active, "exclusion", name, predicate);
            }
        }
        for rule in act.separations().filter(|rule| rule.exempt.is_disjoint(held)) {
            if can_do(behind, rule.first) && can_do(behind, rule.then) {
                let [first, then] = [rule.first, rule.then].map(|deed| deed.wording());
                self.add(
                    true,
                    "separation",
                    name,
                    format!("may both {first} and {then}, which `{}` keeps apart", rule.id),
                );
            }
        }
    }
}

/// The uses of the act's fields that pass a test, in words.
fn uses(act: &Act, test: impl Fn(&Table, &Column, Operation) -> bool) -> String {
    let pairs = act.tables().flat_map(|table| Operation::ALL.map(|operation| (table, operation)));
    let words = pairs.filter_map(|(table, operation)| {
        let own: Vec<_> = table
            .columns
            .iter()
            .filter(|it| test(table, it, operation))
            .map(|it| &*it.name)
            .collect();
        let fields = if own.len() == table.columns.len() {
            String::new()
        } else {
            format!(" ({})", own.join(", "))
        };
        (!own.is_empty()).then(|| format!("{operation} `{}`{fields}", act.label(table)))
    });
    words.collect::<Vec<_>>().join("; ")
}
