//! Prints the probes with which the database checks an act's SQL when the act is loaded.
//!
//! The catalog cannot tell whether a rule's functions exist and its types fit, but the database
//! can. So each rule, mask and effect becomes a query that returns no row, and a mistake shows as a
//! fault of the act before any request meets it.

use secss_shared::{Place, Refusal};

use crate::act::{Act, Faults};
use crate::authorise::ColumnMask;
use crate::operation::{Moment, Operation};
use crate::print::{Sql, probe, probe_lookup, probe_mask};
use crate::variables::Variables;
use crate::write::Effect;

/// A rule's SQL as a query that returns no row, for the database to accept or reject.
pub struct Probe {
    /// The query to run.
    pub sql: Sql,
    /// The name under which a failure is reported, such as a rule's `Id`, a role or a masked field.
    pub rule: String,
    /// Where the rule stands in the act's XML.
    pub place: Place,
}

/// A rule's name and place, with its query or the reason why that could not be printed.
type PrintedProbe = (String, Place, Result<Sql, Refusal>);

impl Act {
    /// Returns the probes for the act's conditions, effects and masks.
    ///
    /// Fails with the fault of the first rule that cannot be printed.
    pub fn probes(&self) -> Result<Vec<Probe>, Faults> {
        let on_rows = self
            .rules_on_rows()
            .map(|rule| (rule.id.clone(), rule.place, probe(rule, self.dialect())));
        let lookups = (self.lookups()).map(|(name, lookup)| {
            (name.to_owned(), lookup.place, probe_lookup(&lookup.rule, self.dialect()))
        });
        let all = on_rows.chain(lookups).chain(self.effect_probes()).chain(self.mask_probes());
        let probes = all.map(|(rule, place, printed)| match printed {
            Ok(sql) => Ok(Probe { sql, rule, place }),
            Err(refusal) => Err(self.faults(vec![(place, refusal.to_string())])),
        });
        probes.collect()
    }

    /// Prints a probe for each query that collects the rows of an effect's writes.
    fn effect_probes(&self) -> Vec<PrintedProbe> {
        let variables = Variables::default();
        let mut printed = Vec::new();
        for guard in &self.guards {
            let effect =
                [Moment::Before, Moment::After].map(|moment| Effect::at(moment, guard, self));
            let mut add = |sql| printed.push((guard.id.clone(), guard.place, sql));
            match effect.iter().flatten().next().map(|effect| effect.writes(&variables)) {
                Some(Ok(writes)) => {
                    writes
                        .iter()
                        .flat_map(|write| write.reads())
                        .for_each(|read| add(Ok(read.unrun())));
                }
                Some(Err(refusal)) => add(Err(refusal)),
                None => {}
            }
        }
        printed
    }

    /// Prints a probe for each mask by itself, and paired with each other permission on its column.
    /// A signer who holds both gets them in one `CASE`, so their types must fit together.
    fn mask_probes(&self) -> Vec<PrintedProbe> {
        let mut printed = Vec::new();
        for table in self.tables().filter(|_| self.has_masks) {
            for column in &table.columns {
                let permissions = || self.permissions(table, column, Operation::Select);
                for masked in
                    permissions().filter(|permission| permission.visibility.mask().is_some())
                {
                    let column_masks = permissions()
                        .filter_map(|other| ColumnMask::of([other, masked].into_iter()));
                    let name = format!("{}.{}", table.name, column.name);
                    let print = |column_mask| probe_mask(&column_mask, table, column, self);
                    printed.extend(
                        column_masks
                            .map(|column_mask| (name.clone(), masked.place, print(column_mask))),
                    );
                }
            }
        }
        printed
    }
}
