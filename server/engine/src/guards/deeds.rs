//! Works out what the `Separation` guards require for the rows that one statement reads or writes.
//!
//! Takes the signer, a table and the deeds that the statement does on it. Returns [`Separations`]:
//! the columns to fetch for each row, and the duties that the server then carries out on the guard
//! state, such as recording who did a deed or refusing a signer who did the first one.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use secss_shared::{Code, Refusal};

use crate::act::{Deed, GuardKind};
use crate::authorise::Signer;
use crate::catalog::{Column, Table};
use crate::dialect::Dialect;
use crate::print::{Question, RowSet, Sql};
use crate::value::{Rows, Value};
use crate::variables::Variables;

/// The duties that `Separation` guards impose on one statement's rows of one table.
///
/// The duties work on rows that each hold an index, and then the values of `columns`.
#[derive(Default)]
pub struct Separations {
    /// The columns to fetch for each row: its key, and its references to other rows.
    pub columns: Vec<Arc<Column>>,
    /// The duties, in the order in which they must be carried out.
    pub duties: Vec<Duty>,
}

/// One task that the server must carry out on the record of a deed, for each row.
pub struct Duty {
    /// The name of the guard's first deed and its table. Rules with the same first deed share its
    /// record, in later acts too.
    pub deed: String,
    /// What to do with the record.
    pub task: Task,
    /// Whether the duty concerns only the rows whose reference the statement changes.
    needs_change: bool,
    /// Where in a fetched row to find its key, or its reference to another row.
    positions: Vec<usize>,
    /// The table to which the rows refer, and its key, if the first deed was done on another row.
    parent: Option<(Arc<Table>, Vec<Arc<Column>>)>,
}

/// What a [`Duty`] does with the record of who did a deed.
pub enum Task {
    /// Moves each row's record to its new key. Otherwise a signer could shed a deed by changing the
    /// key.
    Follow,
    /// Records that the signer did the deed on each row.
    Record,
    /// Gives this refusal if the signer did the deed on any of the rows.
    Forbid(Refusal),
}

/// The order in which duties are carried out.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Rank {
    /// Records move first, so that the other duties find them under the rows' new keys.
    Follow,
    /// A rule against doing a deed twice is checked before recording, or it would refuse the first
    /// time too.
    ForbidRepeat,
    Record,
    /// Other rules are checked after recording, so that one statement cannot do both deeds.
    Forbid,
}

impl Separations {
    /// Collects the duties for a statement on `table`.
    ///
    /// `does` tells whether the statement does a deed on this table, and `may_change` whether it
    /// may change a column. The act's own effects do no deeds, but records follow the keys that
    /// they change.
    pub(crate) fn of(
        signer: Signer<'_>,
        table: &Arc<Table>,
        does: &dyn Fn(&Deed) -> bool,
        may_change: &dyn Fn(&Arc<Column>) -> bool,
    ) -> Self {
        let is_done = |deed: &Deed| {
            Arc::ptr_eq(&deed.table, table) && !signer.standing.is_the_acts() && does(deed)
        };
        let mut separations = Self::default();
        // Guards that share a first deed need only one duty to follow it and one to record it.
        let mut ordered = BTreeMap::new();
        for guard in signer.act.guards_on([table]) {
            let GuardKind::Separation { first, then, via } = &guard.kind else { continue };
            let deed = format!("{} {}", signer.act.names.label(&first.table), first.wording());
            // Pointing a reference counts as the second deed. Otherwise a signer could do that deed
            // on a row that refers elsewhere, and then move the reference.
            let repoints = Arc::ptr_eq(&then.table, table) && via.iter().any(may_change);
            let mut add = |rank: Rank, task: Task, via: &[Arc<Column>]| {
                let parent =
                    (!via.is_empty()).then(|| (Arc::clone(&first.table), first.key.clone()));
                let columns = if via.is_empty() { &first.key } else { via };
                let positions =
                    columns.iter().map(|column| separations.position_of(column)).collect();
                let name = if matches!(task, Task::Forbid(_)) { &guard.id } else { &deed };
                let needs_change = parent.is_some() && !is_done(then);
                let duty = Duty { deed: deed.clone(), task, needs_change, positions, parent };
                ordered.insert((rank, name.clone()), duty);
            };
            if Arc::ptr_eq(&first.table, table) && first.key.iter().any(may_change) {
                add(Rank::Follow, Task::Follow, &[]);
            }
            // An exemption lifts only the refusal. The deed is still recorded, since the signer
            // might not be exempt when the second deed comes.
            if is_done(first) {
                add(Rank::Record, Task::Record, &[]);
            }
            if (is_done(then) || repoints) && !signer.is_exempt(guard) {
                let sentence = format!(
                    "forbids {} to whoever did {}. Somebody else must do it.",
                    then.wording(),
                    first.wording()
                );
                // Where both are one deed, the rule is against doing it twice.
                let rank = if via.is_empty() && first.wording() == then.wording() {
                    Rank::ForbidRepeat
                } else {
                    Rank::Forbid
                };
                add(rank, Task::Forbid(guard.refusal(Code::Restricted, &sentence)), via);
            }
        }
        Self { duties: ordered.into_values().collect(), ..separations }
    }

    /// Returns the `Id`s of the guards that may refuse the statement.
    pub(crate) fn rules(&self) -> impl Iterator<Item = &str> {
        self.duties.iter().filter_map(|duty| match &duty.task {
            Task::Forbid(refusal) => refusal.rule.as_deref(),
            Task::Follow | Task::Record => None,
        })
    }

    /// Returns the position of a column's value in a fetched row, and adds the column to those
    /// fetched if it is new. Position 0 holds the row's index.
    fn position_of(&mut self, column: &Arc<Column>) -> usize {
        1 + self.columns.iter().position(|known| known == column).unwrap_or_else(|| {
            self.columns.push(Arc::clone(column));
            self.columns.len() - 1
        })
    }
}

impl Duty {
    /// Returns a fetched row's key, or its reference to another row if the duty
    /// [refers](Self::refers) to one. A reference with a NULL in it refers to no row.
    pub fn key_of<'r>(&self, row: &'r [Value]) -> Vec<&'r Value> {
        self.positions.iter().filter_map(|position| row.get(*position)).collect()
    }

    /// Returns the rows that the duty concerns, out of a statement's rows as they were and as they
    /// are. Both lists start each row with its index.
    pub fn concerned(&self, before: &Rows, after: &Rows) -> Rows {
        let reference = |row: &Vec<Value>| format!("{:?}", (row.first(), self.key_of(row)));
        let references = |rows: &Rows| rows.iter().map(reference).collect::<BTreeSet<_>>();
        let kept = if self.needs_change {
            &references(before) & &references(after)
        } else {
            BTreeSet::new()
        };
        before.iter().chain(after).filter(|row| !kept.contains(&reference(row))).cloned().collect()
    }

    /// Returns whether the first deed is recorded on the rows that the statement's rows refer to.
    /// [`Self::parents`] then finds their keys.
    pub fn refers(&self) -> bool {
        self.parent.is_some()
    }

    /// Returns a query for each row that `rows` refer to, which gives an index and then that row's
    /// key as it is stored.
    ///
    /// A reference may spell the key differently, as under a collation that ignores case. Looking
    /// up the deed by that spelling would miss its record, and so bypass the guard.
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
