//! Reads how much a SELECT permission shows.

use std::sync::Arc;

use secss_shared::encoding::fingerprint;

use super::xml::Text;
use crate::act::{Mask, Visibility};
use crate::bind::RuleBinder;
use crate::catalog::{Column, Table};
use crate::names::Names;
use crate::operation::{Operation, Operations};

impl Visibility {
    /// From the attributes `mask`, `domain`, `only` and `atLeast`.
    pub(super) fn read(
        [mask, domain, only, at_least]: [Option<Text<'_>>; 4],
        operations: &Operations,
        table: Option<&Arc<Table>>,
        names: &Names,
    ) -> Option<Self> {
        let is_token = mask.as_ref().is_some_and(|mask| mask.value.eq_ignore_ascii_case("token"));
        let is_select = operations.iter().all(|each| *each == Operation::Select);
        for (text, is_wrong, advice) in [
            (&domain, !is_token, "This goes with mask=\"token\"."),
            (&at_least, only.is_none(), "This goes with only=\"count\"."),
            (&only, mask.is_some(), "A permission either masks or only counts. Split it."),
            (&only, !is_select, "This goes on a permission for SELECT alone. Split it."),
            (&mask, !is_select, "This goes on a permission for SELECT alone. Split it."),
        ] {
            text.iter().filter(|_| is_wrong).for_each(|text| text.fault(advice));
        }
        let mask = match (mask, only) {
            (None, None) => return Some(Self::Plain),
            (None, Some(only)) => {
                only.keyword(&[("count", ())])?;
                return Some(Self::Count { at_least: at_least.map_or(Some(0), |it| it.count())? });
            }
            (Some(_), _) if is_token => {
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

    /// What a token without a named domain becomes on one column.
    pub(super) fn on(&self, table: &Table, column: &Column, names: &Names) -> Option<Self> {
        let Self::Masked(mask) = self else { return None };
        matches!(&**mask, Mask::Token { domain } if domain.is_empty()).then(|| {
            // A restored database need not keep the name of its default schema.
            let schema = if table.schema == names.default_schema { "" } else { &table.schema };
            let name = format!("column\n{schema}\n{}\n{}", table.name, column.name);
            Self::Masked(Arc::new(Mask::Token { domain: fingerprint(name.as_bytes()) }))
        })
    }
}
