//! A request's way through the engine: bind, authorise, print.

mod claims;
mod inquiry;
mod probes;

use std::collections::BTreeSet;

use secss_shared::{Place, Refusal};

pub use claims::claims;
pub use probes::Probe;

use crate::act::Act;
use crate::authorise::{Authorised, AuthorisedAction, Signer, Standing, authorise};
use crate::bind::{Action, Allowance, Heading};
use crate::guards::{GuardPlan, Subject};
use crate::parse::{Parsed, Statement, Syntax};
use crate::print::{self, Sql};
use crate::show::{self, Answer, History, Quotas, Shown};
use crate::variables::Variables;
use crate::write::Write;

/// One statement, ready to run.
pub struct Step<'a> {
    /// The statement as it was written.
    pub requested: String,
    pub place: Option<Place>,
    pub work: Work<'a>,
    pub watch: GuardPlan<'a>,
}

pub enum Work<'a> {
    Answer(Answer),
    History(History),
    Quotas(Quotas),
    Read(Sql, Vec<Heading>),
    Write(Write<'a>),
}

/// Rewrites every statement under the act, or refuses the whole request.
///
/// `tables` gains the names of those that the statements use, up to one that is refused.
pub fn plan<'a>(
    request: &Parsed,
    act: &'a Act,
    variables: &'a Variables,
    standing: &'a Standing,
    tables: &mut BTreeSet<String>,
) -> Result<Vec<Step<'a>>, Refusal> {
    let signer = Signer::new(act, variables, standing);
    let mut allowance = Allowance::default();
    let step = |(Statement { text, place, syntax }, number): (&Statement, usize)| {
        let (work, watch) = work(syntax, signer, &mut allowance, tables)
            .map_err(|refusal| refusal.at(*place).in_statement(number))?;
        Ok(Step { requested: text.clone(), place: *place, work, watch })
    };
    request.0.iter().zip(1..).map(step).collect()
}

pub(crate) fn work<'a>(
    syntax: &Syntax,
    signer: Signer<'a>,
    allowance: &mut Allowance,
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
    let bound = signer.bind(statement, allowance)?;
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
    let watch = GuardPlan::of(subject, &access)?;
    tables.extend(watch.written().map(|table| signer.act.names.label(table)));
    let work = match action {
        AuthorisedAction::Read(query, headings) => {
            Work::Read(print::read(&query, &access, None)?, headings)
        }
        AuthorisedAction::Write(write, presets) => Work::Write(Write::new(write, presets, access)?),
    };
    Ok((work, watch))
}
