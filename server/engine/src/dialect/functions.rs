//! Reads a dialect's table of functions from its text file.

use std::collections::HashMap;

/// The functions of one dialect, by their names in lower case.
#[derive(Debug)]
pub struct Functions(HashMap<&'static str, Function>);

#[derive(Clone, Debug)]
pub(crate) struct Function {
    pub name: &'static str,
    pub role: Role,
    /// The named result columns of a function that yields rows.
    pub columns: Vec<&'static str>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    Scalar,
    Aggregate,
    Window,
    Table,
}

impl Functions {
    pub(super) fn read(file: &'static str) -> Self {
        let mut functions = HashMap::new();
        let mut role = Role::Scalar;
        for line in file.lines().filter(|line| !line.starts_with('#')) {
            let mut words = line.split_whitespace();
            while let Some(word) = words.next() {
                match word {
                    "[scalar]" => role = Role::Scalar,
                    "[aggregate]" => role = Role::Aggregate,
                    "[window]" => role = Role::Window,
                    "[table]" => role = Role::Table,
                    name => {
                        let columns = match role {
                            Role::Table => words.by_ref().collect(),
                            _ => Vec::new(),
                        };
                        functions.insert(name, Function { name, role, columns });
                    }
                }
            }
        }
        Self(functions)
    }

    pub(crate) fn get(&self, name: &str) -> Option<&Function> {
        self.0.get(name)
    }

    pub(crate) fn names(&self) -> Vec<&'static str> {
        let mut names: Vec<&str> = self.0.keys().copied().collect();
        names.sort_unstable();
        names
    }
}
