//! Keeps the signer's standing for each statement of a request, as the request's own work narrows
//! it.
//!
//! A statement or an effect can take a live role or a mandate away. The server then gets a
//! [`Narrowing`] from the next step, undoes the request, and plans it again with [`Standings`].

use std::collections::{BTreeMap, BTreeSet};

use secss_shared::Refusal;

use super::{Step, plan_each};
use crate::act::Act;
use crate::authorise::{Signer, Standing};
use crate::parse::Parsed;
use crate::value::Value;
use crate::variables::Variables;

/// The standing under which each statement of a request is planned.
#[derive(Debug)]
pub struct Standings {
    first: Standing,
    /// The narrower standings, by the index of the first statement to which each applies.
    later: BTreeMap<usize, Standing>,
}

/// A standing that is narrower than the one under which a statement was planned.
#[derive(Debug)]
pub struct Narrowing {
    index: usize,
    standing: Box<Standing>,
}

impl Standings {
    /// Starts with one standing for all statements.
    pub fn new(first: Standing) -> Self {
        Self { first, later: BTreeMap::new() }
    }

    /// Returns the standing with which the request starts.
    pub fn first(&self) -> &Standing {
        &self.first
    }

    /// Applies the narrower standing to its statement, and to all that follow.
    pub fn narrow(&mut self, Narrowing { index, standing }: Narrowing) {
        self.later.retain(|start, _| *start < index);
        self.later.insert(index, *standing);
    }

    /// Plans a request as [`plan`](super::plan) does, with each statement under its own standing.
    pub fn plan<'a>(
        &'a self,
        request: &Parsed,
        act: &'a Act,
        variables: &'a Variables,
        tables: &mut BTreeSet<String>,
    ) -> Result<Vec<Step<'a>>, Refusal> {
        let signer = |index: usize| {
            let latest = self.later.range(..=index).next_back();
            Signer::new(act, variables, latest.map_or(&self.first, |(_, standing)| standing))
        };
        plan_each(request, signer, tables)
    }
}

impl Step<'_> {
    /// Returns what the signer has lost since this step was planned, given the row that the
    /// [inquiry](Standing::inquiry) gives now. `index` is the step's position in the request.
    ///
    /// Refuses if the mandate, or a role that the request chose, has gone.
    pub fn narrowing(&self, index: usize, answer: &[Value]) -> Result<Option<Narrowing>, Refusal> {
        let Signer { act, variables, standing, .. } = self.watch.signer;
        let narrowed = standing.narrowed(act, variables, answer)?;
        Ok(narrowed.map(|standing| Narrowing { index, standing: Box::new(standing) }))
    }
}
