//! Goes through the entries a page at a time, in bounded memory however many there are.

use secss_engine::Value;

use super::changes::PART_BYTES;
use super::entry::{COLUMNS, Stored};
use crate::database::{Failure, Transaction, count};

const PAGE_ENTRIES: u64 = 1000;
const PAGE_BYTES: u64 = 8 * 1024 * 1024;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Order {
    /// The sealed entries, by their index in the tree.
    Sealed,
    OldestFirst,
    NewestFirst,
}

pub struct Walk {
    order: Order,
    conditions: Vec<&'static str>,
    values: Vec<Value>,
    /// Where the next page starts, unless the end is reached.
    next: Option<u64>,
}

impl Walk {
    pub fn new(order: Order) -> Self {
        let first = if order == Order::NewestFirst { u64::MAX } else { 0 };
        Self { order, conditions: Vec::new(), values: Vec::new(), next: Some(first) }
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
        const SIZE: &str = "length(sql_text) + length(signature) + length(changes), more_changes";
        let Some(start) = self.next else { return Ok(None) };
        let (from, order) = match self.order {
            Order::Sealed => (" FROM secss_journal WHERE leaf >= ?", " ORDER BY leaf LIMIT ?"),
            Order::OldestFirst => (" FROM secss_journal WHERE id >= ?", " ORDER BY id LIMIT ?"),
            Order::NewestFirst => {
                (" FROM secss_journal WHERE id <= ?", " ORDER BY id DESC LIMIT ?")
            }
        };
        let query = |columns, limit| {
            let parts =
                [&["SELECT ", columns, from], self.conditions.as_slice(), &[order]].concat();
            (parts, [&[count(start)], self.values.as_slice(), &[count(limit)]].concat())
        };
        let (parts, values) = query(SIZE, PAGE_ENTRIES);
        let (mut fitting, mut bytes) = (0, 0_u64);
        for mut row in transaction.rows(&parts, values).await? {
            let (own, more) = (row.number().unwrap_or_default(), row.number().unwrap_or_default());
            bytes = bytes.saturating_add(own).saturating_add(more.saturating_mul(PART_BYTES));
            fitting += u64::from(fitting == 0 || bytes <= PAGE_BYTES);
        }
        let (parts, values) = query(COLUMNS, fitting);
        let mut page: Vec<Stored> =
            transaction.rows(&parts, values).await?.into_iter().map(Stored::read).collect();
        for entry in page.iter_mut().filter(|entry| entry.more_changes > 0) {
            let parts = ["SELECT changes FROM secss_changes WHERE request_key = ? ORDER BY part"];
            let rest = transaction.rows(&parts, vec![entry.key.as_str().into()]).await?;
            entry.changes.extend(rest.into_iter().map(|mut part| part.text()));
        }
        self.next = page.last().and_then(|last| match self.order {
            Order::Sealed => last.leaf?.checked_add(1),
            Order::OldestFirst => last.id.checked_add(1),
            Order::NewestFirst => last.id.checked_sub(1).filter(|next| *next < start),
        });
        Ok(Some(page).filter(|page| !page.is_empty()))
    }
}
