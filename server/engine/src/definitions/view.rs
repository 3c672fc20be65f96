//! Finds the tables and columns that a view's query names.

use std::collections::BTreeSet;

use super::words::{self, Path, Word};
use crate::catalog::Column;
use crate::dialect::Dialect;

/// What a view reads.
#[derive(Clone, Debug, Default)]
pub(crate) struct View {
    /// The relations in its `FROM` clauses, or `None` if its query cannot be read.
    pub relations: Option<Vec<Path>>,
    /// Every name in its query, in lower case.
    names: BTreeSet<String>,
    /// Whether the query selects `*`.
    has_star: bool,
}

impl View {
    /// Skims a view's query, or its whole `CREATE VIEW` statement.
    pub(super) fn read(sql: &str, dialect: &dyn Dialect) -> Self {
        let Some(words) = words::read(sql, dialect) else {
            return Self { has_star: true, ..Self::default() };
        };
        let is_star = |pair: &[Word]| match pair {
            [Word::Sign('.' | ','), Word::Sign('*')] => true,
            [before, Word::Sign('*')] => before.is("select distinct all"),
            _ => false,
        };
        Self {
            relations: Some(relations_in(&words)),
            names: words.iter().filter_map(Word::name).map(str::to_owned).collect(),
            has_star: words.windows(2).any(is_star),
        }
    }

    /// Returns whether the view may read a column of one of its relations.
    pub fn may_read(&self, column: &Column) -> bool {
        self.has_star || self.names.contains(&column.name.to_lowercase())
    }
}

/// Returns the names that stand where a `FROM` clause has a relation.
fn relations_in(words: &[Word]) -> Vec<Path> {
    let mut relations = Vec::new();
    // For each open parenthesis, this tells whether a `FROM` clause goes on around it.
    let mut enclosing = Vec::new();
    let mut is_in_from = false;
    let mut expects_relation = false;
    for (position, word) in words.iter().enumerate() {
        match word {
            Word::Sign('(') => {
                enclosing.push(is_in_from);
                is_in_from = expects_relation;
            }
            Word::Sign(')') => {
                is_in_from = enclosing.pop().unwrap_or_default();
                expects_relation = false;
            }
            Word::Sign(',') => expects_relation = is_in_from,
            _ if word.is("only lateral") => {}
            _ if word.is("from join straight_join") => {
                is_in_from = true;
                expects_relation = true;
            }
            _ if word.is(
                "select with values where group having window order limit union except intersect",
            ) =>
            {
                is_in_from = false;
                expects_relation = false;
            }
            _ if std::mem::take(&mut expects_relation) => {
                relations.extend(words.get(position..).and_then(Path::starting));
            }
            _ => {}
        }
    }
    relations
}
