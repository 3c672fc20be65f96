//! Prepares the writes that the act itself makes before or after a statement.
//!
//! Takes an effect of the act and the request's variables. Returns ordinary [`Write`]s, which take
//! the same steps as a signer's but need no permission.

use secss_shared::{Code, Refusal};

use super::Write;
use crate::act::{Act, EffectWrite, Guard, GuardKind};
use crate::authorise::{Authorised, AuthorisedAction, OWN_STANDING, Signer, authorise};
use crate::bind::{Action, Bound, bind_effect};
use crate::guards::{Footprint, GuardPlan};
use crate::operation::Moment;
use crate::print::{self, Sql};
use crate::variables::Variables;

/// An effect of the act that applies to a statement: its condition and its writes.
pub struct Effect<'a> {
    act: &'a Act,
    guard: &'a Guard,
    moment: Moment,
    writes: &'a [EffectWrite],
}

impl<'a> GuardPlan<'a> {
    /// Returns the effects that go before or after the statement, as `moment` says, each with the
    /// variables that it sees.
    pub fn effects_at(
        &self,
        moment: Moment,
        footprint: &Footprint,
    ) -> Vec<(Effect<'a>, Variables)> {
        let effects = self.applied.iter().filter_map(|applied| {
            let effect = Effect::at(moment, applied.guard, self.signer.act)?;
            Some((effect, self.variables(footprint.seen_by(applied)?)))
        });
        effects.collect()
    }
}

impl<'a> Effect<'a> {
    /// Returns the guard as an effect, or `None` unless it is an effect of this moment.
    pub(crate) fn at(moment: Moment, guard: &'a Guard, act: &'a Act) -> Option<Self> {
        match &guard.kind {
            GuardKind::Effect { moment: due, writes, .. } if *due == moment => {
                Some(Self { act, guard, moment, writes })
            }
            _ => None,
        }
    }

    /// Returns a query that gives 1 if the effect is due, or `None` if the effect has no condition.
    pub fn condition(&self, variables: &Variables) -> Result<Option<Sql>, Refusal> {
        let print = |rule| print::conditions(&[(rule, variables)], self.act.dialect());
        self.guard.condition().map(|condition| print(&condition.rule)).transpose()
    }

    /// Returns the effect's writes in order, authorised under the act's own standing.
    pub fn writes(&self, variables: &'a Variables) -> Result<Vec<Write<'a>>, Refusal> {
        let signer = Signer::new(self.act, variables, &OWN_STANDING);
        let write = |effect_write: &EffectWrite| {
            let (mentions, write, _) =
                bind_effect(&effect_write.statement, &self.act.names, self.moment)?;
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

    /// Returns what the signer is told when the effect fails with `cause`.
    ///
    /// The cause's message may quote hidden values, so only its code is kept. A cause after which
    /// the request may be sent again, such as `unavailable`, is passed on as it is.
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
