//! Goes through the entries a page at a time, in bounded memory however many there are.

use secss_engine::Value;

use super::changes::PART_BYTES;
use super::entry::{COLUMNS, Stored};
use crate::database::{Failure, Transaction, count};

const PAGE_ENTRIES: u64 = 1000;
const PAGE_BYTES: u64 = 8 * 1024 * 1024;

/// Sealed entries go by their leaves, since no signature covers an `id`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Order {
    Sealed,
    Unsealed,
    OldestFirst,
    NewestFirst,
}

pub struct Walk {
    /// The parts of the journal that are still to come, the present one last.
    parts: Vec<Order>,
    backwards: bool,
    conditions: Vec<&'static str>,
    values: Vec<Value>,
    /// Where the present part goes on, unless that is its start.
    next: Option<u64>,
}

impl Walk {
    pub fn new(order: Order) -> Self {
        let parts = match order {
            Order::OldestFirst => vec![Order::Unsealed, Order::Sealed],
            Order::NewestFirst => vec![Order::Sealed, Order::Unsealed],
            one => vec![one],
        };
        let (conditions, values, next) = Default::default();
        Self { parts, backwards: order == Order::NewestFirst, conditions, values, next }
    }

    pub fn only(
        mut self,
        condition: &'static str,
        values: impl IntoIterator<Item = Value>,
    ) -> Self {
        self.conditions.extend([" AND ", condition]);
        self.values.extend(values);
        self
    }

    /// The next entries, or `None` at the end.
    pub async fn page(
        &mut self,
        transaction: &mut dyn Transaction,
    ) -> Result<Option<Vec<Stored>>, Failure> {
        while let Some(part) = self.parts.last().copied() {
            let page = self.read(part, transaction).await?;
            let last = page
                .last()
                .and_then(|last| if part == Order::Sealed { last.leaf } else { Some(last.id) });
            self.next = last
                .filter(|last| *last < u64::MAX)
                .and_then(|last| last.checked_add_signed(if self.backwards { -1 } else { 1 }));
            self.parts.pop_if(|_| self.next.is_none());
            if !page.is_empty() {
                return Ok(Some(page));
            }
        }
        Ok(None)
    }

    async fn read(
        &self,
        part: Order,
        transaction: &mut dyn Transaction,
    ) -> Result<Vec<Stored>, Failure> {
        const SIZE: &str = "length(sql_text) + length(signature) + length(changes), more_changes";
        let start = self.next.unwrap_or(if self.backwards { u64::MAX } else { 0 });
        let (from, order) = match (part, self.backwards) {
            (Order::Sealed, false) => ("leaf >= ?", " ORDER BY leaf LIMIT ?"),
            (Order::Sealed, true) => ("leaf <= ?", " ORDER BY leaf DESC LIMIT ?"),
            (_, false) => ("leaf IS NULL AND id >= ?", " ORDER BY id LIMIT ?"),
            (_, true) => ("leaf IS NULL AND id <= ?", " ORDER BY id DESC LIMIT ?"),
        };
        let query = |columns, limit| {
            let parts = [
                &["SELECT ", columns, " FROM secss_journal WHERE ", from],
                self.conditions.as_slice(),
                &[order],
            ]
            .concat();
            (parts, [&[count(start)], self.values.as_slice(), &[count(limit)]].concat())
        };
        let (parts, values) = query(SIZE, PAGE_ENTRIES);
        let mut fitting = 0;
        let mut bytes = 0_u64;
        for mut row in transaction.rows(&parts, values).await? {
            let own = row.number().unwrap_or_default();
            let more = row.number().unwrap_or_default();
            bytes = bytes.saturating_add(own).saturating_add(more.saturating_mul(PART_BYTES));
            fitting += u64::from(fitting == 0 || bytes <= PAGE_BYTES);
        }
        let (parts, values) = query(COLUMNS, fitting);
        let mut page: Vec<Stored> =
            transaction.rows(&parts, values).await?.into_iter().map(Stored::read).collect();
        for entry in page.iter_mut().filter(|entry| entry.more_changes > 0) {
            let parts = ["SELECT changes FROM secss_changes WHERE request_key = ? AND part = ?"];
            for number in 1..=entry.more_changes {
                let values = vec![entry.key.as_str().into(), count(number)];
                let Some(mut part) = transaction.rows(&parts, values).await?.pop() else { break };
                entry.changes += &part.text();
            }
        }
        Ok(page)
    }
}
