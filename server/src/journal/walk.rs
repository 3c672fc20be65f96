//! Reads the journal's entries a page at a time, so that memory does not grow with their number.
//!
//! A [`Walk`] takes an [`Order`] and any SQL conditions, and yields pages of [`Stored`] entries
//! with their changes complete.

use secss_engine::Value;

use super::changes::PART_BYTES;
use super::entry::{COLUMNS, Stored};
use crate::database::{Failure, Transaction, count};

/// The most entries in a page.
const PAGE_ENTRIES: u64 = 1000;
/// The size at which a page is cut short. A single entry that is larger gets a page to itself.
const PAGE_BYTES: u64 = 8 * 1024 * 1024;

/// Which entries a walk visits, and in what order.
///
/// Sealed entries are ordered by leaf, because no signature covers an `id` and it could be changed
/// unnoticed.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Order {
    /// The sealed entries, by ascending leaf.
    Sealed,
    /// The entries that are not sealed yet, by ascending `id`.
    Unsealed,
    /// The sealed entries, and then the unsealed ones.
    OldestFirst,
    /// All entries, in the reverse of `OldestFirst`.
    NewestFirst,
}

/// A cursor over the journal's entries.
pub struct Walk {
    /// The sections of the journal, `Sealed` or `Unsealed`, that remain to be read. The current one
    /// is last.
    sections: Vec<Order>,
    backwards: bool,
    /// The SQL that is appended to the `WHERE` clause.
    conditions: Vec<&'static str>,
    /// The parameters of `conditions`.
    values: Vec<Value>,
    /// The leaf or `id` at which the current section continues, or `None` at its start.
    next: Option<u64>,
}

impl Walk {
    /// Starts a walk over all entries that `order` covers.
    pub fn new(order: Order) -> Self {
        let sections = match order {
            Order::OldestFirst => vec![Order::Unsealed, Order::Sealed],
            Order::NewestFirst => vec![Order::Sealed, Order::Unsealed],
            section => vec![section],
        };
        Self {
            sections,
            backwards: order == Order::NewestFirst,
            conditions: Vec::new(),
            values: Vec::new(),
            next: None,
        }
    }

    /// Restricts the walk to entries that meet an SQL condition, which has a `?` for each of
    /// `values`. Conditions are joined by `AND` without parentheses.
    pub fn only(
        mut self,
        condition: &'static str,
        values: impl IntoIterator<Item = Value>,
    ) -> Self {
        self.conditions.extend([" AND ", condition]);
        self.values.extend(values);
        self
    }

    /// Returns the next entries, or `None` when there are no more. A page is never empty.
    pub async fn page(
        &mut self,
        transaction: &mut dyn Transaction,
    ) -> Result<Option<Vec<Stored>>, Failure> {
        while let Some(section) = self.sections.last().copied() {
            let page = self.read(section, transaction).await?;
            let last = page
                .last()
                .and_then(|last| if section == Order::Sealed { last.leaf } else { Some(last.id) });
            // The section ends after an empty page, an unreadable `id` (which reads as `u64::MAX`),
            // or position zero when going backwards.
            self.next = last
                .filter(|last| *last < u64::MAX)
                .and_then(|last| last.checked_add_signed(if self.backwards { -1 } else { 1 }));
            self.sections.pop_if(|_| self.next.is_none());
            if !page.is_empty() {
                return Ok(Some(page));
            }
        }
        Ok(None)
    }

    /// Reads the next page of one section, which is empty at the section's end.
    async fn read(
        &self,
        section: Order,
        transaction: &mut dyn Transaction,
    ) -> Result<Vec<Stored>, Failure> {
        const SIZE: &str = "length(sql_text) + length(signature) + length(changes), more_changes";
        let start = self.next.unwrap_or(if self.backwards { u64::MAX } else { 0 });
        let (from, order) = match (section, self.backwards) {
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
        // Read only the sizes first, to learn how many entries fit in a page.
        let (parts, values) = query(SIZE, PAGE_ENTRIES);
        let mut fitting = 0;
        let mut bytes = 0_u64;
        for mut row in transaction.rows(&parts, values).await? {
            let row_bytes = row.number().unwrap_or_default();
            let more_parts = row.number().unwrap_or_default();
            bytes = bytes
                .saturating_add(row_bytes)
                .saturating_add(more_parts.saturating_mul(PART_BYTES));
            fitting += u64::from(fitting == 0 || bytes <= PAGE_BYTES);
        }
        let (parts, values) = query(COLUMNS, fitting);
        let mut page: Vec<Stored> =
            transaction.rows(&parts, values).await?.into_iter().map(Stored::read).collect();
        // Append the further parts of the changes. If one is missing, the entry will not match its
        // commitment.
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
