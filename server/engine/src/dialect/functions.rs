//! Reads the list of built-in functions that a request may call in one dialect.
//!
//! Each list is a text file in `functions/`. It is an allow-list: the binder refuses any other
//! function unless the act allows it, because a function that reads files, settings or the catalog
//! would reach past the act.

use std::collections::HashMap;

/// The functions that a request may call in one dialect, by their names in lower case.
#[derive(Debug)]
pub struct Functions(HashMap<&'static str, Function>);

/// A built-in function that a request may call.
#[derive(Clone, Debug)]
pub(crate) struct Function {
    /// The name in lower case.
    pub name: &'static str,
    pub role: Role,
    /// The named result columns of a function that yields rows.
    pub columns: Vec<&'static str>,
}

/// The kind of a function, which decides where in a query it can be called.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    /// The function gives one value for each row.
    Scalar,
    /// The function gives one value for a group of rows.
    Aggregate,
    /// The function is called with `OVER`.
    Window,
    /// The function yields rows, and can stand in `FROM`.
    Table,
}

impl Functions {
    /// Parses the text of a list.
    ///
    /// A heading such as `[scalar]` sets the role of the names after it, and a line that starts
    /// with `#` is a comment. Under `[table]`, each line holds one function and then its result
    /// columns.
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

    /// Looks up a function by its name, which must be in lower case.
    pub(crate) fn get(&self, name: &str) -> Option<&Function> {
        self.0.get(name)
    }

    /// Returns the names of all the functions in alphabetical order.
    pub(crate) fn names(&self) -> Vec<&'static str> {
        let mut names: Vec<&str> = self.0.keys().copied().collect();
        names.sort_unstable();
        names
    }
}
