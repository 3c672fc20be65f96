//! Finds out what sets a trigger off, and what it then writes.
//!
//! Takes a `CREATE TRIGGER` statement and the database's routines. Returns a [`Behaviour`], which
//! includes that of every routine that the trigger calls.

use std::collections::BTreeSet;

use super::Definitions;
use super::words::{self, Path, Word};
use crate::catalog::Table;
use crate::dialect::Dialect;
use crate::operation::{Operation, Operations};

/// One trigger of a table.
#[derive(Clone, Debug)]
pub(crate) struct Trigger {
    pub name: String,
    /// The statement types that set it off.
    pub operations: Operations,
    /// The columns of `UPDATE OF` in lower case, or none if any `UPDATE` sets it off.
    pub columns: Vec<String>,
    /// Its statements, or `None` if they cannot be read.
    body: Option<Vec<Word>>,
}

/// What a trigger does.
#[derive(Default)]
pub(crate) struct Behaviour {
    /// The columns that it assigns in `NEW`, in lower case.
    pub assigned: BTreeSet<String>,
    /// Its statements that write.
    pub writes: Vec<Statement>,
    /// Whether it may do more, in SQL that it builds as it runs or that cannot be read.
    pub is_opaque: bool,
}

/// One write in a trigger.
pub(crate) struct Statement {
    pub table: Path,
    pub operation: Operation,
    /// The columns that an `UPDATE` assigns, or `None` if it may be any.
    pub columns: Option<BTreeSet<String>>,
    /// The columns that its `WHERE` equates with those of `NEW`, if it does nothing else.
    matched: Vec<String>,
}

impl Trigger {
    /// Splits a `CREATE TRIGGER` statement into its events and its body.
    pub(super) fn read(name: String, sql: &str, dialect: &dyn Dialect) -> Self {
        let Some(words) = words::read(sql, dialect) else {
            let operations = [Operation::Insert, Operation::Update, Operation::Delete].into();
            return Self { name, operations, columns: Vec::new(), body: None };
        };
        let events = words.split(|word| word.is("on")).next().unwrap_or_default();
        let keywords = events.iter().filter(|word| word.is("insert update delete"));
        let columns = events.iter().skip_while(|word| !word.is("of")).skip(1);
        let columns = columns.take_while(|word| !word.is("or insert update delete"));
        let body: Vec<Word> =
            words.iter().skip_while(|word| !word.is("begin execute")).skip(1).cloned().collect();
        Self {
            name,
            operations: keywords.filter_map(|word| Operation::called(word.name()?)).collect(),
            columns: columns.filter_map(Word::name).map(str::to_owned).collect(),
            body: Some(body).filter(|body| !body.is_empty()),
        }
    }
}

impl Statement {
    /// Returns whether the statement updates only the row of `table` that set its trigger off, as a
    /// timestamp trigger does on SQLite.
    pub fn keeps_to_own_row(&self, table: &Table) -> bool {
        let is_matched = |name: &str| self.matched.contains(&name.to_lowercase());
        let finds_by_key =
            table.naming_key().is_some_and(|key| key.iter().all(|column| is_matched(&column.name)));
        self.table.may_name(table) && (finds_by_key || is_matched("rowid"))
    }
}

impl Definitions {
    /// Returns what a trigger does, by itself and through the routines that it calls.
    pub(crate) fn behaviour(&self, trigger: &Trigger, dialect: &dyn Dialect) -> Behaviour {
        let mut behaviour = Behaviour::default();
        let mut called = BTreeSet::new();
        let mut pending = vec![trigger.body.clone()];
        while let Some(next) = pending.pop() {
            let Some(body) = next else {
                behaviour.is_opaque = true;
                continue;
            };
            body.split(|word| *word == Word::Sign(';'))
                .for_each(|statement| behaviour.add(statement));
            for pair in body.windows(2) {
                let name = match pair {
                    [name, Word::Sign('(')] => name.name(),
                    [keyword, name] if keyword.is("call") => name.name(),
                    _ => None,
                };
                if let Some((name, bodies)) =
                    name.and_then(|name| self.routines.get_key_value(name))
                    && called.insert(name)
                {
                    pending.extend(bodies.iter().map(|body| words::read(body, dialect)));
                }
            }
        }
        behaviour
    }
}

impl Behaviour {
    /// Adds what the words up to a semicolon do.
    fn add(&mut self, words: &[Word]) {
        let mut inserted = None;
        let mut previous = &Word::Sign(';');
        for (position, word) in words.iter().enumerate() {
            let rest = words.get(position + 1..).unwrap_or_default();
            let is_call = rest.first() == Some(&Word::Sign('('));
            if word.is("execute") {
                self.is_opaque = true;
            } else if word.is("new") {
                let starts_assignment = previous.is("begin then else loop set")
                    || matches!(previous, Word::Sign(';' | ','));
                if let [Word::Sign('.'), column, after @ ..] = rest
                    && (previous.is("into")
                        || (starts_assignment && after.first() == Some(&Word::Sign('='))))
                {
                    self.assigned.extend(column.name().map(str::to_owned));
                }
            } else if word.is("update") && previous.is("do key") {
                // An upsert updates the table that it inserts into. `FOR NO KEY UPDATE` has none.
                if let Some(table) = inserted.clone() {
                    self.add_update(table, rest);
                }
            } else if word.is("update") && !previous.is("for") {
                self.add_updates(rest);
            } else if word.is("delete") {
                let from = rest.split(|word| word.is("from")).nth(1).unwrap_or_default();
                self.add_write(table_in(from), &[Operation::Delete]);
            } else if word.is("truncate") && !is_call {
                self.add_write(table_in(rest), &[Operation::Delete]);
            } else if word.is("insert") && !is_call {
                inserted = table_in(rest);
                self.add_write(inserted.clone(), &[Operation::Insert]);
            } else if word.is("replace merge") && !is_call {
                self.add_write(
                    table_in(rest),
                    &[Operation::Insert, Operation::Update, Operation::Delete],
                );
            }
            previous = word;
        }
    }

    /// Adds writes that may touch any column.
    fn add_write(&mut self, table: Option<Path>, operations: &[Operation]) {
        self.is_opaque |= table.is_none();
        for operation in operations {
            let write = |table| Statement {
                table,
                operation: *operation,
                columns: None,
                matched: Vec::new(),
            };
            self.writes.extend(table.clone().map(write));
        }
    }

    /// Adds an `UPDATE`, given the words after its keyword. On MariaDB it may name several tables.
    fn add_updates(&mut self, words: &[Word]) {
        let mut parts = words.splitn(2, |word| word.is("set"));
        let tables = parts.next().unwrap_or_default();
        let assignments = parts.next().unwrap_or_default();
        for named in tables.split(|word| word.is("join") || *word == Word::Sign(',')) {
            match table_in(named) {
                Some(table) => self.add_update(table, assignments),
                None => self.is_opaque = true,
            }
        }
    }

    /// Adds an `UPDATE` of `table`, given its assignments and what follows them.
    fn add_update(&mut self, table: Path, words: &[Word]) {
        let mut depth = 0;
        let mut clauses = words.splitn(2, |word| {
            depth += word.nesting();
            depth == 0 && word.is("where")
        });
        let assignments = clauses.next().unwrap_or_default();
        let filter = clauses.next().unwrap_or_default();
        // Before `=` stands a column, or the parenthesis that ends a list of them.
        let targets = assignments.windows(2).filter_map(|pair| match pair {
            [target, Word::Sign('=')] => Some(target.name().map(str::to_owned)),
            _ => None,
        });
        let matched = filter.split(|word| word.is("and")).map(|term| match term {
            [.., column, Word::Sign('='), row, Word::Sign('.'), same]
                if term.len() <= 7 && row.is("new old") && column.name() == same.name() =>
            {
                column.name().map(str::to_owned)
            }
            _ => None,
        });
        let matched = matched.collect::<Option<_>>().unwrap_or_default();
        self.writes.push(Statement {
            table,
            operation: Operation::Update,
            columns: targets.collect(),
            matched,
        });
    }
}

/// Returns the table that follows a statement's keyword, past any words that modify that keyword.
fn table_in(words: &[Word]) -> Option<Path> {
    const MODIFIERS: &str =
        "or abort fail ignore replace rollback low_priority high_priority delayed into only table";
    Path::starting(words.get(words.iter().position(|word| !word.is(MODIFIERS))?..)?)
}
