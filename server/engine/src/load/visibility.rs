//! Reads how much a SELECT permission shows: the value, a mask of it, or only counts.
//!
//! Takes a `<Permission>`'s attributes, and returns a [`Visibility`] with any mask's SQL bound.

use std::sync::Arc;

use secss_shared::encoding::fingerprint;

use super::xml::Text;
use crate::act::{Coarseness, Mask, Visibility};
use crate::bind::RuleBinder;
use crate::catalog::{Column, Table};
use crate::names::Names;
use crate::operation::{Operation, Operations};

impl Visibility {
    /// Reads the attributes `mask`, `domain`, `only`, `atLeast` and `round`, and records a fault
    /// for any that do not go together.
    ///
    /// `table` is `None` if its name has a fault. An expression cannot be bound then.
    pub(super) fn read(
        [mask, domain, only, at_least, round]: [Option<Text<'_>>; 5],
        operations: &Operations,
        table: Option<&Arc<Table>>,
        names: &Names,
    ) -> Option<Self> {
        let is_token = mask.as_ref().is_some_and(|mask| mask.value.eq_ignore_ascii_case("token"));
        let is_select = operations.iter().all(|operation| *operation == Operation::Select);
        for (text, is_wrong, advice) in [
            (&domain, !is_token, "This goes with mask=\"token\"."),
            (&at_least, only.is_none(), "This goes with only=\"count\"."),
            (&round, only.is_none(), "This goes with only=\"count\"."),
            (&only, mask.is_some(), "A permission either masks or only counts. Split it."),
            (&only, !is_select, "This goes on a permission for SELECT alone. Split it."),
            (&mask, !is_select, "This goes on a permission for SELECT alone. Split it."),
        ] {
            if is_wrong && let Some(text) = text {
                text.fault(advice);
            }
        }
        let mask = match (mask, only) {
            (None, None) => return Some(Self::Plain),
            (None, Some(only)) => {
                only.keyword(&[("count", ())])?;
                let round = round.and_then(|text| {
                    let multiple = text.count()?;
                    if multiple == 0 {
                        text.fault("No count is a multiple of 0. Write 1 or more.");
                    }
                    Some(multiple)
                });
                let at_least = at_least.map_or(Some(0), |text| text.count())?;
                return Some(Self::Count(Coarseness { round, at_least }));
            }
            (Some(_), _) if is_token => {
                // The prefix keeps a named domain apart from those that `for_column` derives.
                let hash =
                    |name: Text<'_>| fingerprint(format!("domain\n{}", name.value).as_bytes());
                Mask::Token { domain: domain.map(hash).unwrap_or_default() }
            }
            (Some(text), _) => {
                let mut binder = RuleBinder::new(names, Operations::new(), Vec::new());
                let table = table?;
                let value = text.sql(|sql| binder.condition(sql, table))?;
                Mask::Expression { rule: binder.finish(value), wording: text.collapsed() }
            }
        };
        Some(Self::Masked(Arc::new(mask)))
    }

    /// Gives a token without a named domain the domain of one column. Returns `None` for any other
    /// visibility, which is the same on every column.
    ///
    /// If such columns shared a domain, a signer could join them by their tokens.
    pub(super) fn for_column(&self, table: &Table, column: &Column, names: &Names) -> Option<Self> {
        let Self::Masked(mask) = self else { return None };
        matches!(&**mask, Mask::Token { domain } if domain.is_empty()).then(|| {
            // The default schema's name is left out, so that tokens stay the same when a database
            // is restored under another name.
            let schema = if table.schema == names.default_schema { "" } else { &table.schema };
            let name = format!("column\n{schema}\n{}\n{}", table.name, column.name);
            Self::Masked(Arc::new(Mask::Token { domain: fingerprint(name.as_bytes()) }))
        })
    }
}
