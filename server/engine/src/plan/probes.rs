//! The catalog cannot tell whether a rule's functions exist and its types fit; the database can.

use secss_shared::{Place, Refusal};

use crate::act::{Act, Faults};
use crate::authorise::ColumnMask;
use crate::operation::{Moment, Operation};
use crate::print::{Sql, probe, probe_lookup, probe_mask};
use crate::variables::Variables;
use crate::write::Effect;

/// A rule as a query that returns no row, for the database to accept or reject.
pub struct Probe {
    pub sql: Sql,
    pub rule: String,
    pub place: Place,
}

type Printed = (String, Place, Result<Sql, Refusal>);

impl Act {
    pub fn probes(&self) -> Result<Vec<Probe>, Faults> {
        let on_rows =
            self.rules_on_rows().map(|it| (it.id.clone(), it.place, probe(it, self.dialect())));
        let lookups = (self.lookups())
            .map(|(name, it)| (name.to_owned(), it.place, probe_lookup(&it.rule, self.dialect())));
        let all = on_rows.chain(lookups).chain(self.effect_probes()).chain(self.mask_probes());
        let probes = all.map(|(rule, place, printed)| match printed {
            Ok(sql) => Ok(Probe { sql, rule, place }),
            Err(refusal) => Err(self.faults(vec![(place, refusal.to_string())])),
        });
        probes.collect()
    }

    fn effect_probes(&self) -> Vec<Printed> {
        let variables = Variables::default();
        let mut printed = Vec::new();
        for guard in &self.guards {
            let effect = [Moment::Before, Moment::After].map(|at| Effect::at(at, guard, self));
            let mut add = |sql| printed.push((guard.id.clone(), guard.place, sql));
            match effect.iter().flatten().next().map(|effect| effect.writes(&variables)) {
                Some(Ok(writes)) => {
                    writes
                        .iter()
                        .flat_map(|write| write.reads())
                        .for_each(|it| add(Ok(it.unrun())));
                }
                Some(Err(refusal)) => add(Err(refusal)),
                None => {}
            }
        }
        printed
    }

    /// Each mask by itself, and beside each permission with which it can share a column's rows.
    fn mask_probes(&self) -> Vec<Printed> {
        let mut printed = Vec::new();
        for table in self.tables().filter(|_| self.has_masks) {
            for column in &table.columns {
                let all = || self.permissions(table, column, Operation::Select);
                for masked in all().filter(|each| each.visibility.mask().is_some()) {
                    let column_masks =
                        all().filter_map(|other| ColumnMask::of([other, masked].into_iter()));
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
