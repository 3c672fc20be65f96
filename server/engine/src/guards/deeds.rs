//! What `Separation` asks about the rows of one statement: to remember who did this, or to refuse.

use std::collections::BTreeMap;
use std::sync::Arc;

use secss_shared::{Code, Refusal};

use crate::act::{Deed, GuardKind};
use crate::authorise::Signer;
use crate::catalog::{Column, Table};
use crate::dialect::Dialect;
use crate::print::{Question, RowSet, Sql};
use crate::value::{Rows, Value};
use crate::variables::Variables;

/// Its rows each hold an index, and then the values of `columns`.
#[derive(Default)]
pub struct Separations {
    pub columns: Vec<Arc<Column>>,
    /// In the order to be taken.
    pub duties: Vec<Duty>,
}

pub struct Duty {
    /// The first deed and its table. Rules that share them share the history, in later acts too.
    pub deed: String,
    pub task: Task,
    positions: Vec<usize>,
    /// The table to which the rows refer, and its key.
    parent: Option<(Arc<Table>, Vec<Arc<Column>>)>,
}

pub enum Task {
    /// The rows' keys may change, and their history must go with them.
    Follow,
    Record,
    /// The refusal, if the signer did the deed.
    Forbid(Refusal),
}

impl Separations {
    /// `does` tells whether the statement does a deed on this table, and `moves` whether it may
    /// change a column.
    pub(crate) fn of(
        signer: Signer<'_>,
        table: &Arc<Table>,
        does: &dyn Fn(&Deed) -> bool,
        moves: &dyn Fn(&Arc<Column>) -> bool,
    ) -> Self {
        let is_done = |deed: &Deed| {
            Arc::ptr_eq(&deed.table, table) && !signer.standing.is_the_acts() && does(deed)
        };
        let mut all = Self::default();
        let mut ordered = BTreeMap::new();
        for guard in signer.act.guards_on([table]) {
            let GuardKind::Separation { first, then, via } = &guard.kind else { continue };
            let deed = format!("{} {}", signer.act.names.label(&first.table), first.wording());
            let mut add = |rank: u8, task: Task, via: &[Arc<Column>]| {
                let parent =
                    (!via.is_empty()).then(|| (Arc::clone(&first.table), first.key.clone()));
                let columns = if via.is_empty() { &first.key } else { via };
                let positions = columns.iter().map(|column| all.position_of(column)).collect();
                let name = if matches!(task, Task::Forbid(_)) { &guard.id } else { &deed };
                let duty = Duty { deed: deed.clone(), task, positions, parent };
                ordered.insert((rank, name.clone()), duty);
            };
            if Arc::ptr_eq(&first.table, table) && first.key.iter().any(moves) {
                add(0, Task::Follow, &[]);
            }
            // An exemption lifts the refusal, and not the record.
            if is_done(first) {
                add(2, Task::Record, &[]);
            }
            if is_done(then) && !signer.is_exempt(guard) {
                let sentence = format!(
                    "forbids {} to whoever did {}. Somebody else must do it.",
                    then.wording(),
                    first.wording()
                );
                // Where both are one deed, the rule is against doing it twice.
                let rank = if via.is_empty() && first.wording() == then.wording() { 1 } else { 3 };
                add(rank, Task::Forbid(guard.refusal(Code::Restricted, &sentence)), via);
            }
        }
        Self { duties: ordered.into_values().collect(), ..all }
    }

    /// The `Id`s of those that may refuse.
    pub(crate) fn rules(&self) -> impl Iterator<Item = &str> {
        self.duties.iter().filter_map(|duty| match &duty.task {
            Task::Forbid(refusal) => refusal.rule.as_deref(),
            Task::Follow | Task::Record => None,
        })
    }

    fn position_of(&mut self, column: &Arc<Column>) -> usize {
        1 + self.columns.iter().position(|known| known == column).unwrap_or_else(|| {
            self.columns.push(Arc::clone(column));
            self.columns.len() - 1
        })
    }
}

impl Duty {
    /// A row's key, or its reference to another. One with a NULL refers to none.
    pub fn key_of<'r>(&self, row: &'r [Value]) -> Vec<&'r Value> {
        self.positions.iter().filter_map(|position| row.get(*position)).collect()
    }

    pub fn refers(&self) -> bool {
        self.parent.is_some()
    }

    /// The queries for the rows that these refer to, each an index and then the key as it is stored.
    /// A reference may spell it otherwise, as under a collation that ignores case.
    pub fn parents(&self, rows: &Rows, dialect: &'static dyn Dialect) -> Result<Vec<Sql>, Refusal> {
        let Some((table, key)) = &self.parent else { return Ok(Vec::new()) };
        let questions: Vec<Question<'_>> = key.iter().map(Question::Stored).collect();
        let references = rows.iter().map(|row| self.key_of(row));
        let ask = |reference: Vec<&Value>| {
            let row = RowSet { table, key, columns: &[], rows: vec![reference] };
            row.ask_in(&questions, dialect, &Variables::default())
        };
        references.filter(|values| !values.contains(&&Value::Null)).map(ask).collect()
    }
}
