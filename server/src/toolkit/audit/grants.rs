//! Compares the database's own accounts and privileges with the act.
//!
//! The act binds only requests that go through a gateway, so any other account that can use the
//! registry's tables bypasses it. Takes the act and the database's accounts, and returns a
//! [`Report`] of findings and warnings. The database's roles are paired with the act's by name.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use secss_engine::catalog::{Column, Table};
use secss_engine::review::Persona;
use secss_engine::{Act, Operation};
use serde::Serialize;

use super::{can_do, listed};
use crate::database::introspect::{Account, Accounts};

/// One finding or warning.
#[derive(Serialize)]
#[serde(rename_all = "PascalCase")]
pub struct Remark {
    /// The kind of remark, such as `bypass`. `docs/toolkit.md` lists the codes.
    pub code: &'static str,
    /// The name of the account or role concerned, or the path of a SQLite file.
    pub about: String,
    /// The remark as a sentence.
    pub message: String,
}

/// The result of an audit of grants.
#[derive(Default, Serialize)]
#[serde(rename_all = "PascalCase")]
pub struct Report {
    /// The accounts that the audit treated as the gateway's.
    pub gateways: Vec<String>,
    /// The faults that make the audit fail.
    pub findings: Vec<Remark>,
    /// The remarks that make the audit fail only under `--strict`.
    pub warnings: Vec<Remark>,
}

/// Whether a remark goes among a report's findings or its warnings.
enum Severity {
    Finding,
    Warning,
}

/// Checks each account and role of the database against the act.
///
/// `gateways` are the accounts through which the act is meant to be served. An account that cannot
/// log in is treated as a role.
pub fn audit(act: &Act, accounts: &Accounts, gateways: &[String]) -> Report {
    let mut report = Report { gateways: gateways.to_vec(), ..Report::default() };
    // For each of the act's roles, the accounts to which it is granted directly.
    let mut holders = BTreeMap::<&String, Vec<&String>>::new();
    for (name, account) in &accounts.all {
        let grantees = accounts.privilege_sources(name);
        if gateways.contains(name) {
            report.check_gateway(act, name, &grantees);
        } else if !account.can_log_in {
            report.check_role(act, name, &grantees);
        } else if grantees.iter().any(|grantee| grantee.is_superuser) {
            report.add(
                Severity::Warning,
                "superuser",
                name,
                "is a superuser, and can go round the gateway".into(),
            );
        } else {
            report.check_bypass(act, name, &grantees);
            let direct_roles: Vec<_> =
                account.roles.iter().filter_map(|role| Some(act.role_called(role)?.0)).collect();
            direct_roles.iter().for_each(|role| holders.entry(role).or_default().push(name));
            if let Some(limit) = act.max_roles().filter(|limit| direct_roles.len() > *limit) {
                report.add(
                    Severity::Finding,
                    "max_roles",
                    name,
                    format!("has the roles {}, and maxRoles is {limit}", listed(direct_roles)),
                );
            }
            // Separation of duty counts inherited roles too, in the database and in the act.
            let held = accounts
                .closure(name)
                .into_keys()
                .filter_map(|role| Some(act.role_called(role)?.1));
            report.check_separation_of_duty(
                act,
                name,
                &grantees,
                &held.flatten().cloned().collect(),
            );
        }
    }
    for (role, limit) in act.role_limits() {
        if let Some((members, limit)) =
            holders.get(role).zip(limit).filter(|(members, limit)| members.len() > *limit)
        {
            report.add(
                Severity::Finding,
                "max_members",
                role,
                format!("is granted to {}, and its maxMembers is {limit}", listed(members)),
            );
        }
    }
    report
}

/// Checks that nobody but its owner can read or write a SQLite file. Only Unix modes are checked.
///
/// SQLite has no accounts, so whoever can open the file can do anything.
pub fn audit_file(path: &Path) -> std::io::Result<Report> {
    let mut report = Report::default();
    let permissions = std::fs::metadata(path)?.permissions();
    #[cfg(unix)]
    {
        let mode = std::os::unix::fs::PermissionsExt::mode(&permissions) & 0o777;
        // These are the read and write bits of the group and of others.
        if mode & 0o066 != 0 {
            let message = format!(
                "has the mode {mode:o}, so others than its owner can go round the gateway. Give it 600"
            );
            report.add(Severity::Finding, "bypass", &path.display().to_string(), message);
        }
    }
    Ok(report)
}

impl Report {
    /// Adds a remark whose message is the name `about` followed by `predicate`.
    fn add(&mut self, severity: Severity, code: &'static str, about: &str, predicate: String) {
        let remarks = match severity {
            Severity::Finding => &mut self.findings,
            Severity::Warning => &mut self.warnings,
        };
        remarks.push(Remark {
            code,
            about: about.to_owned(),
            message: format!("`{about}` {predicate}."),
        });
    }

    /// Checks that a gateway's account is no superuser, and has the privileges for all that the act
    /// grants.
    fn check_gateway(&mut self, act: &Act, name: &str, grantees: &[&Account]) {
        if grantees.iter().any(|grantee| grantee.is_superuser) {
            return self.add(
                Severity::Warning,
                "superuser",
                name,
                "serves as a superuser. Give the gateway a narrow account".into(),
            );
        }
        let personas = act.personas();
        let lacking = describe_uses(act, |table, column, operation| {
            !grantees.iter().any(|grantee| grantee.has(table, column, operation))
                && personas.iter().any(|persona| act.grants(persona, table, column, operation))
        });
        if !lacking.is_empty() {
            self.add(
                Severity::Finding,
                "gateway_lacks",
                name,
                format!("is the gateway's, and lacks what the act grants: {lacking}"),
            );
        }
    }

    /// Compares a database role's privileges with the permissions of the act's role of the same
    /// name.
    fn check_role(&mut self, act: &Act, name: &str, grantees: &[&Account]) {
        let has = |table: &_, column: &_, operation| {
            grantees.iter().any(|grantee| grantee.has(table, column, operation))
        };
        let Some((role, _)) = act.role_called(name) else {
            // The last grantee is `PUBLIC`, whose privileges say nothing about this role.
            let without_public =
                grantees.split_last().map_or(&[][..], |(_, without_public)| without_public);
            let allowed = describe_uses(act, |table, column, operation| {
                without_public.iter().any(|grantee| grantee.has(table, column, operation))
            });
            if !allowed.is_empty() {
                self.add(
                    Severity::Warning,
                    "unknown_role",
                    name,
                    format!("is no role of the act, and may {allowed}"),
                );
            }
            return;
        };
        let holder = Persona::invented("", vec![role.clone()]);
        let differing = |in_database: bool| {
            describe_uses(act, |table, column, operation| {
                has(table, column, operation) == in_database
                    && act.grants(&holder, table, column, operation) != in_database
            })
        };
        let excess = differing(true);
        let missing = differing(false);
        if !excess.is_empty() {
            self.add(
                Severity::Finding,
                "excess_privilege",
                name,
                format!("may do more in the database than under the act: {excess}"),
            );
        }
        if !missing.is_empty() {
            self.add(
                Severity::Warning,
                "missing_privilege",
                name,
                format!("may do less in the database than under the act: {missing}"),
            );
        }
    }

    /// Reports an account that can use the registry's tables without going through a gateway.
    ///
    /// Every table in the registry's schemas counts, because rules can read tables that the act
    /// does not list, and the journal is such a table too.
    fn check_bypass(&mut self, act: &Act, name: &str, grantees: &[&Account]) {
        let is_registry_schema = |schema: &String| {
            schema == act.default_schema() || act.tables().any(|table| table.schema == *schema)
        };
        let mut tables: BTreeMap<Operation, BTreeSet<&String>> = BTreeMap::new();
        for ([_, table, _], operations) in grantees
            .iter()
            .flat_map(|grantee| &grantee.may)
            .filter(|([schema, ..], _)| is_registry_schema(schema))
        {
            operations
                .iter()
                .for_each(|operation| tables.entry(*operation).or_default().extend([table]));
        }
        let mut privileges: Vec<_> = tables
            .into_iter()
            .map(|(operation, names)| format!("{operation} {}", listed(names)))
            .collect();
        let others: BTreeSet<_> = grantees
            .iter()
            .flat_map(|grantee| &grantee.others)
            .filter(|privilege| *privilege != "REFERENCES")
            .collect();
        privileges.extend(others.into_iter().cloned());
        if !privileges.is_empty() {
            self.add(
                Severity::Finding,
                "bypass",
                name,
                format!("can go round the gateway: it may {}", privileges.join("; ")),
            );
        }
    }

    /// Reports an account whose `held` roles break an `Exclusive`, or whose privileges cover both
    /// deeds of a `Separation`.
    fn check_separation_of_duty(
        &mut self,
        act: &Act,
        name: &str,
        grantees: &[&Account],
        held: &BTreeSet<String>,
    ) {
        for rule in act.exclusions() {
            let both: Vec<_> = rule.roles.intersection(held).collect();
            if both.len() > 1 {
                let predicate = format!("holds {}, which `{}` keeps apart", listed(both), rule.id);
                // A rule about active roles lets one person hold both, and use one at a time.
                let severity = if rule.only_active { Severity::Warning } else { Severity::Finding };
                self.add(severity, "exclusion", name, predicate);
            }
        }
        for rule in act.separations().filter(|rule| rule.exempt.is_disjoint(held)) {
            if can_do(grantees, rule.first) && can_do(grantees, rule.then) {
                let [first, then] = [rule.first, rule.then].map(|deed| deed.wording());
                self.add(
                    Severity::Finding,
                    "separation",
                    name,
                    format!("may both {first} and {then}, which `{}` keeps apart", rule.id),
                );
            }
        }
    }
}

/// Lists in words the operations on the act's tables for which `test` holds. Columns are named only
/// where the test holds for some of a table's columns and not for all.
fn describe_uses(act: &Act, test: impl Fn(&Table, &Column, Operation) -> bool) -> String {
    let pairs = act.tables().flat_map(|table| Operation::ALL.map(|operation| (table, operation)));
    let words = pairs.filter_map(|(table, operation)| {
        let columns: Vec<_> = table
            .columns
            .iter()
            .filter(|column| test(table, column, operation))
            .map(|column| &*column.name)
            .collect();
        let fields = if columns.len() == table.columns.len() {
            String::new()
        } else {
            format!(" ({})", columns.join(", "))
        };
        (!columns.is_empty()).then(|| format!("{operation} `{}`{fields}", act.label(table)))
    });
    words.collect::<Vec<_>>().join("; ")
}
