//! Answers `SHOW` and `DESCRIBE` statements from the act and the catalog of its tables.
//!
//! Takes a parsed `SHOW` and the signer. Returns the rows of the answer, or for `SHOW HISTORY` and
//! `SHOW QUOTAS` a description of what the server must look up. The statement never goes to the
//! database, whose own answer would name tables that the act does not list. Answers about structure
//! have MySQL's columns in MySQL's order on every backend.
//!
//! `structure` describes one table, and `grants` lists the signer's permissions and roles.

mod grants;
mod structure;

use std::collections::{BTreeMap, BTreeSet};

use secss_shared::{Code, Refusal};
use sqlparser::ast::ObjectName;

use crate::act::Quota;
use crate::authorise::Signer;
use crate::bind::Heading;
use crate::catalog::Nature;
use crate::guards::quotas;
use crate::names::{Author, Names};
use crate::parse::Show;
use crate::suggest::{nearest, quoted};
use crate::value::{Rows, Value};

/// The answer to a `SHOW`, or what the server must look up to give it.
pub(crate) enum Shown {
    /// The answer is complete.
    Answer(Answer),
    /// The server must read the signer's entries from the journal.
    History(History),
    /// The server must look up how much of each quota is used.
    Quotas(Quotas),
}

/// The result of a `SHOW` that the gateway can answer without asking the database.
#[derive(Debug)]
pub struct Answer {
    /// The headings of the result's columns.
    pub headings: Vec<Heading>,
    /// The rows, each with one value for each heading.
    pub rows: Rows,
}

/// A request for a page of the signer's own entries, which the server reads from its journal.
#[derive(Debug)]
pub struct History {
    /// The headings of the result's columns, named as in [`Self::COLUMNS`].
    pub headings: Vec<Heading>,
    /// The identity whose entries are listed. It is the signer's own, even under a mandate.
    pub identity: String,
    /// The greatest number of entries to return.
    pub limit: u64,
    /// The number of entries to skip.
    pub offset: u64,
}

/// The quotas that bind the signer. The server looks up how much of each is used.
#[derive(Debug)]
pub struct Quotas {
    /// The headings of the result's columns, named as in [`Self::COLUMNS`].
    pub headings: Vec<Heading>,
    /// Each quota with its `Id`, in the act's order.
    pub all: Vec<(String, Quota)>,
    /// The limits on the rows examined, by their quotas' `Id`s.
    cost_limits: BTreeMap<String, u64>,
}

impl Quotas {
    /// The names of the columns of `SHOW QUOTAS`.
    pub const COLUMNS: [&str; 6] = ["Quota", "Measure", "Limit", "Used", "Left", "Seconds"];

    /// Returns the limit on the rows examined that the quota with this `Id` has, if any.
    pub fn cost_limit(&self, id: &str) -> Option<u64> {
        self.cost_limits.get(id).copied()
    }
}

impl History {
    /// The names of the columns of `SHOW HISTORY`.
    pub const COLUMNS: [&str; 9] =
        ["Time", "SQL", "Outcome", "Rule", "Tables", "Returned", "Changed", "Request", "Entry"];
    /// The number of entries on a page where the statement has no `LIMIT`.
    const DEFAULT_LIMIT: u64 = 100;
}

/// Answers a `SHOW`. Refuses an unknown schema or table, and a `SHOW HISTORY` that is not signed.
pub(crate) fn answer(show: &Show, signer: Signer<'_>) -> Result<Shown, Refusal> {
    let names = &signer.act.names;
    // Looked up as the signer's, a table that the act does not list is as unknown as one that does
    // not exist.
    let table = |name: &ObjectName| names.table(&names.path(name)?, Author::Signer);
    Ok(Shown::Answer(match show {
        Show::Schemas { like } => {
            Answer::new(&["Database"], schemas(names).into_iter().map(|name| vec![name.into()]))
                .like(like)
        }
        Show::Tables { full, schema, like } => tables(*full, schema.as_ref(), names)?.like(like),
        Show::Columns { table: name, like } => structure::columns(table(name)?).like(like),
        Show::Index(name) => structure::indexes(table(name)?),
        Show::CreateTable(name) => structure::definition(table(name)?, names.dialect),
        Show::Grants => grants::grants(signer),
        Show::Roles => grants::roles(signer),
        Show::Quotas => {
            let headings = Quotas::COLUMNS.map(Heading::called).into();
            let all = quotas(signer).map(|(id, quota, _)| (id.clone(), quota)).collect();
            let cost_limits =
                quotas(signer).filter_map(|(id, _, cost)| Some((id.clone(), cost?))).collect();
            return Ok(Shown::Quotas(Quotas { headings, all, cost_limits }));
        }
        Show::History { limit, offset } => {
            let unsigned = || {
                Code::SignatureMissing
                    .because("SHOW HISTORY lists a signer's own requests. Sign it.")
            };
            return Ok(Shown::History(History {
                headings: History::COLUMNS.map(Heading::called).into(),
                identity: signer.variables.actor().ok_or_else(unsigned)?.to_owned(),
                limit: limit.unwrap_or(History::DEFAULT_LIMIT),
                offset: offset.unwrap_or_default(),
            }));
        }
    }))
}

/// Returns the schemas that hold at least one of the act's tables.
fn schemas(names: &Names) -> BTreeSet<&str> {
    names.public.values().map(|table| names.schema_of(table)).collect()
}

/// Answers `SHOW TABLES`, for one schema if one is named. With `full`, a second column tells views
/// from base tables.
fn tables(
    full: bool,
    schema: Option<&sqlparser::ast::Ident>,
    names: &Names,
) -> Result<Answer, Refusal> {
    let schema = schema.map(|schema| names.name(schema));
    let listed: Vec<_> = names
        .public
        .values()
        .filter(|table| schema.as_ref().is_none_or(|schema| names.is_in_schema(table, schema)))
        .collect();
    if let Some(schema) = schema.as_ref().filter(|_| listed.is_empty()) {
        let hint = nearest(&schema.text, schemas(names), "SHOW SCHEMAS lists them.");
        return Err(Code::UnknownName
            .because(format!("There is no schema {}. {hint}", quoted(&schema.text)))
            .at(schema.place));
    }
    let heading = match listed.iter().map(|table| names.schema_of(table)).collect::<BTreeSet<_>>() {
        schemas if schemas.len() == 1 => {
            format!("Tables_in_{}", schemas.into_iter().collect::<String>())
        }
        _ => "Tables".to_owned(),
    };
    let width = if full { 2 } else { 1 };
    let rows = listed.into_iter().map(|table| {
        let name = if schema.is_some() { table.name.clone() } else { names.label(table) };
        let nature = if table.nature == Nature::View { "VIEW" } else { "BASE TABLE" };
        [Value::Text(name), nature.into()].into_iter().take(width).collect()
    });
    Ok(Answer::new([&heading, "Table_type"].get(..width).unwrap_or_default(), rows))
}

impl Answer {
    /// Makes an answer whose columns have the given names.
    fn new(names: &[&str], rows: impl Iterator<Item = Vec<Value>>) -> Self {
        let headings = names.iter().map(|name| Heading::called(*name)).collect();
        Self { headings, rows: rows.collect() }
    }

    /// Keeps the rows whose first value matches the pattern in any letter case, or all rows if
    /// there is no pattern.
    fn like(mut self, pattern: &Option<String>) -> Self {
        if let Some(pattern) = pattern {
            self.rows.retain(
                |row| matches!(row.first(), Some(Value::Text(name)) if is_like(name, pattern)),
            );
        }
        self
    }
}

/// Returns whether `name` matches a `LIKE` pattern, in any letter case.
///
/// The match tracks every position in the name that the pattern can have reached. Backtracking
/// instead would let a signer spend exponential time with a pattern that has many `%`.
fn is_like(name: &str, pattern: &str) -> bool {
    let name: Vec<char> = name.to_lowercase().chars().collect();
    let mut reached = BTreeSet::from([0]);
    let mut symbols = pattern.chars().flat_map(char::to_lowercase);
    while let (Some(symbol), Some(&first)) = (symbols.next(), reached.first()) {
        let wanted = if symbol == '\\' { symbols.next() } else { Some(symbol) };
        let fits = |position: &usize| {
            name.get(*position).is_some_and(|letter| symbol == '_' || Some(*letter) == wanted)
        };
        match symbol {
            // Every position from the first onwards is reached already, so `%` adds none.
            '%' if reached.len() > name.len() - first => {}
            '%' => reached = (first..=name.len()).collect(),
            _ => reached = reached.into_iter().filter(fits).map(|position| position + 1).collect(),
        }
    }
    reached.contains(&name.len())
}
