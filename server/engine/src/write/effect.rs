//! The act's own write, which takes the way of any other, but needs no permission.

use secss_shared::{Code, Refusal};

use super::Write;
use crate::act::{Act, Guard, GuardKind, OwnWrite};
use crate::authorise::{Authorised, AuthorisedAction, OWN_STANDING, Signer, authorise};
use crate::bind::{Action, Bound, bind_own};
use crate::guards::GuardPlan;
use crate::operation::Moment;
use crate::print::{self, Sql};
use crate::variables::Variables;

pub struct Effect<'a> {
    act: &'a Act,
    guard: &'a Guard,
    moment: Moment,
    writes: &'a [OwnWrite],
}

impl<'a> GuardPlan<'a> {
    pub fn effects(&self, moment: Moment) -> Vec<Effect<'a>> {
        self.guards.iter().filter_map(|guard| Effect::at(moment, guard, self.signer.act)).collect()
    }
}

impl<'a> Effect<'a> {
    pub(crate) fn at(moment: Moment, guard: &'a Guard, act: &'a Act) -> Option<Self> {
        match &guard.kind {
            GuardKind::Effect { moment: own, writes, .. } if *own == moment => {
                Some(Self { act, guard, moment, writes })
            }
            _ => None,
        }
    }

    /// A query that gives 1 if the effect is due, unless it always is.
    pub fn condition(&self, variables: &Variables) -> Result<Option<Sql>, Refusal> {
        let print = |rule| print::conditions(&[rule], self.act.dialect(), variables);
        self.guard.condition().map(|condition| print(&condition.rule)).transpose()
    }

    pub fn writes(&self, variables: &'a Variables) -> Result<Vec<Write<'a>>, Refusal> {
        let signer = Signer::new(self.act, variables, &OWN_STANDING);
        let write = |own: &OwnWrite| {
            let (mentions, write, _) = bind_own(&own.statement, &self.act.names, self.moment)?;
            let bound = Bound { mentions, action: Action::Write(Box::new(write)) };
            match authorise(bound, signer)? {
                Authorised { access, action: AuthorisedAction::Write(write, presets) } => {
                    Write::new(write, presets, access)
                }
                _ => Err(Code::Unsupported.because("An effect is a write.")),
            }
        };
        self.writes.iter().map(write).collect()
    }

    /// What the signer is told of its failure, whose own message may quote hidden values.
    pub fn blame(&self, cause: Refusal) -> Refusal {
        match cause.code.is_outcome() {
            true => self.guard.refusal(
                cause.code,
                "could not take effect, so nothing was returned or changed. Ask the operator.",
            ),
            false => cause,
        }
    }
}
