//! Takes each statement of a request through binding, authorising and printing.
//!
//! Takes the parsed request, the act and the signer's standing. Returns one [`Step`] for each
//! statement, for the server to run. Four files prepare the server's other work: `inquiry` asks
//! for live roles before planning, `claims` adds up the use of quotas after it, `standings` plans
//! anew once a role is lost, and `probes` has the database check an act's rules when it is loaded.

mod claims;
mod inquiry;
mod probes;
mod standings;

use std::collections::BTreeSet;

use secss_shared::{Place, Refusal};

pub use claims::claims;
pub use probes::Probe;
pub use standings::{Narrowing, Standings};

use crate::act::Act;
use crate::authorise::{Authorised, AuthorisedAction, Signer, Standing, authorise};
use crate::bind::{Action, Heading, StepBudget};
use crate::guards::{GuardPlan, Subject};
use crate::parse::{Parsed, Statement, Syntax};
use crate::print::{self, Sql};
use crate::show::{self, Answer, History, Quotas, Shown};
use crate::variables::Variables;
use crate::write::Write;

/// One statement of a request, authorised and ready to run.
pub struct Step<'a> {
    /// The statement as it was written.
    pub requested: String,
    /// Where the statement stands in the request's text, for locating a refusal.
    pub place: Option<Place>,
    /// What the server must run or answer for the statement.
    pub work: Work<'a>,
    /// The guards' checks and the effects that go before and after the work. The field is named
    /// after `Watch`, the released name of its type.
    pub watch: GuardPlan<'a>,
}

/// What the server does to carry out one statement.
pub enum Work<'a> {
    /// Returns the answer to a `SHOW`, which the engine has already worked out.
    Answer(Answer),
    /// Reads entries of the journal for `SHOW HISTORY`.
    History(History),
    /// Reads the signer's usage for `SHOW QUOTAS`.
    Quotas(Quotas),
    /// Runs the rewritten query, and returns its rows under these headings.
    Read(Sql, Vec<Heading>),
    /// Takes the steps of an `INSERT`, `UPDATE` or `DELETE`.
    Write(Write<'a>),
}

/// Rewrites every statement under the act, or refuses the whole request if one is refused.
///
/// The names of the tables that the statements use are added to `tables`. After a refusal, `tables`
/// keeps the names that were found up to then.
pub fn plan<'a>(
    request: &Parsed,
    act: &'a Act,
    variables: &'a Variables,
    standing: &'a Standing,
    tables: &mut BTreeSet<String>,
) -> Result<Vec<Step<'a>>, Refusal> {
    plan_each(request, |_| Signer::new(act, variables, standing), tables)
}

/// Plans each statement for the signer that `signer_at` gives for the statement's index.
fn plan_each<'a>(
    request: &Parsed,
    signer_at: impl Fn(usize) -> Signer<'a>,
    tables: &mut BTreeSet<String>,
) -> Result<Vec<Step<'a>>, Refusal> {
    // The statements share one budget, which bounds the work of binding the whole request.
    let mut budget = StepBudget::default();
    let step = |(Statement { text, place, syntax }, number): (&Statement, usize)| {
        let (work, guard_plan) = work(syntax, signer_at(number - 1), &mut budget, tables)
            .map_err(|refusal| refusal.at(*place).in_statement(number))?;
        Ok(Step { requested: text.clone(), place: *place, work, watch: guard_plan })
    };
    request.0.iter().zip(1..).map(step).collect()
}

/// Binds, authorises and prints one statement, and returns its work with its guards.
///
/// The tables that the statement and its effects use are added to `tables`.
pub(crate) fn work<'a>(
    syntax: &Syntax,
    signer: Signer<'a>,
    budget: &mut StepBudget,
    tables: &mut BTreeSet<String>,
) -> Result<(Work<'a>, GuardPlan<'a>), Refusal> {
    let statement = match syntax {
        Syntax::Show(show) => {
            let work = match show::answer(show, signer)? {
                Shown::Answer(answer) => Work::Answer(answer),
                Shown::History(history) => Work::History(history),
                Shown::Quotas(quotas) => Work::Quotas(quotas),
            };
            return Ok((work, GuardPlan::none(signer)));
        }
        Syntax::Data(statement) => statement,
    };
    signer.standing.check_app(signer.act)?;
    let bound = signer.bind(statement, budget)?;
    let written = match &bound.action {
        Action::Write(write) => Some(&write.table),
        Action::Read(..) => None,
    };
    let used = bound.mentions.values().map(|mention| &mention.table).chain(written);
    tables.extend(used.map(|table| signer.act.names.label(table)));
    let Authorised { access, action } = authorise(bound, signer)?;
    let subject = match &action {
        AuthorisedAction::Read(query, headings) => Subject::Read(query, headings),
        AuthorisedAction::Write(write, _) => Subject::Write(write),
    };
    let guard_plan = GuardPlan::of(subject, &access)?;
    tables.extend(guard_plan.effect_tables().map(|table| signer.act.names.label(table)));
    let work = match action {
        AuthorisedAction::Read(query, headings) => {
            Work::Read(print::read(&query, &access, None)?, headings)
        }
        AuthorisedAction::Write(write, presets) => Work::Write(Write::new(write, presets, access)?),
    };
    Ok((work, guard_plan))
}
