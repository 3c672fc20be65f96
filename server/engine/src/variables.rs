//! Defines the `@sx_*` variables, through which SQL learns about the request that it runs in.
//!
//! The server fills one [`Variables`] for each request. The binder turns a variable's name into a
//! `Variable`, and `Variables::value` gives the value that takes its place.

use jiff::Timestamp;
use secss_shared::pki::Vouched;

use crate::value::Value;

/// The largest value that a measure takes in SQL. It is low enough for a rule to multiply by a
/// price without overflow.
const MAX_MEASURE: i64 = 1_000_000_000_000;

/// What is known about one request: who sent it, from where, when, and with which directives.
#[derive(Clone, Debug, Default)]
pub struct Variables {
    /// The signer's identity, or the client's under a mandate. It is `None` for an unsigned
    /// request.
    pub identity: Option<String>,
    /// The signer's own identity under a mandate, and otherwise `None`.
    pub agent: Option<String>,
    /// The value of the `role=` directive, which chooses the active roles among those held.
    pub roles: Option<String>,
    /// The value of the `accept=` directive: the `Id`s of obligations, with commas between.
    pub accepted: Option<String>,
    /// Whether the request is to be decided and then undone.
    pub dry_run: bool,
    /// The address of the TCP peer, or the one that a trusted proxy forwarded.
    pub ip: Option<String>,
    /// The value of the `app=` directive. The signer chooses it freely, so it proves nothing.
    pub app: Option<String>,
    /// The request's instant, which is the same in all of its statements and rules.
    pub now: Timestamp,
    /// The names in the signer's certificate, if an authority vouches for them. Under a mandate
    /// they are the agent's, and count only for profiles.
    pub vouched: Option<Vouched>,
    /// The measures of the present statement, which only guards and effects can read.
    pub measures: Measures,
}

/// The size of one statement, for guards and effects: estimated before it runs, and measured after.
#[derive(Clone, Copy, Debug, Default)]
pub struct Measures {
    /// The number of rows examined. This stays an estimate after the statement has run.
    pub cost: u64,
    /// The number of rows returned or written.
    pub rows: u64,
    /// The size of the result in bytes.
    pub bytes: u64,
    /// How long the statement ran, in milliseconds. This is 0 before it runs.
    pub millis: u64,
}

/// One of the `@sx_*` variables.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Variable {
    /// `@sx_identity` is the signer's identity, or the client's under a mandate.
    Identity,
    /// `@sx_actor` is the signer's identity, even under a mandate.
    Actor,
    /// `@sx_ip` is the address from which the request came.
    Ip,
    /// `@sx_app` is the value of the `app=` directive.
    App,
    /// `@sx_now` is the request's instant in UTC, in whole seconds.
    Now,
    /// `@sx_authority` is the name of the authority that vouches for the certificate.
    Authority,
    /// `@sx_name` is the certificate's common name, if an authority vouches for it.
    Name,
    /// `@sx_organization` is the certificate's organisation, if an authority vouches for it.
    Organization,
    /// `@sx_unit` is the certificate's first organisational unit, if an authority vouches for it.
    Unit,
    /// `@sx_country` is the certificate's country, if an authority vouches for it.
    Country,
    /// A measure of the statement, which only guards and effects can read.
    Measure(Measure),
}

/// A variable that reads one field of [`Measures`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Measure {
    /// `@sx_cost` is the estimated number of rows examined.
    Cost,
    /// `@sx_rows` is the number of rows returned or written.
    Rows,
    /// `@sx_bytes` is the size of the result.
    Bytes,
    /// `@sx_millis` is the running time, which can be read only after the statement.
    Millis,
}

/// The variables that every rule and request can read, by their names in SQL.
pub(crate) const VARIABLES: [(&str, Variable); 10] = [
    ("@sx_identity", Variable::Identity),
    ("@sx_actor", Variable::Actor),
    ("@sx_ip", Variable::Ip),
    ("@sx_app", Variable::App),
    ("@sx_now", Variable::Now),
    ("@sx_authority", Variable::Authority),
    ("@sx_name", Variable::Name),
    ("@sx_organization", Variable::Organization),
    ("@sx_unit", Variable::Unit),
    ("@sx_country", Variable::Country),
];

/// The variables that only guards and effects can read, by their names in SQL.
pub(crate) const MEASURES: [(&str, Measure); 4] = [
    ("@sx_cost", Measure::Cost),
    ("@sx_rows", Measure::Rows),
    ("@sx_bytes", Measure::Bytes),
    ("@sx_millis", Measure::Millis),
];

impl Variable {
    /// Returns whether the variable tells who signs, by identity or by a name in the certificate.
    pub(crate) fn is_personal(self) -> bool {
        !matches!(self, Self::Ip | Self::App | Self::Now | Self::Measure(_))
    }
}

impl Variables {
    /// Returns whether the request's `accept=` names the obligation with this `Id`.
    pub(crate) fn accepts(&self, obligation: &str) -> bool {
        self.accepted.iter().flat_map(|ids| ids.split(',')).any(|id| id == obligation)
    }

    /// Returns the identity of whoever signed, who under a mandate is the agent.
    pub(crate) fn actor(&self) -> Option<&str> {
        self.agent.as_deref().or(self.identity.as_deref())
    }

    /// Returns what an authority vouches for about the request's identity. Under a mandate that is
    /// nothing, since the certificate describes the agent and must not pass for the client's.
    pub(crate) fn holder(&self) -> Option<&Vouched> {
        self.vouched.as_ref().filter(|_| self.agent.is_none())
    }

    /// Returns the variables that the agent would have without the mandate, if there is one.
    pub(crate) fn of_the_agent(&self) -> Option<Self> {
        let identity = Some(self.agent.clone()?);
        Some(Self { identity, agent: None, roles: None, ..self.clone() })
    }

    /// Returns a variable's value in this request, which is NULL if the request has none.
    pub(crate) fn value(&self, variable: Variable) -> Value {
        let vouched = self.holder();
        match variable {
            Variable::Identity => self.identity.as_deref().into(),
            Variable::Actor => self.actor().into(),
            Variable::Measure(measure) => {
                let number = match measure {
                    Measure::Cost => self.measures.cost,
                    Measure::Rows => self.measures.rows,
                    Measure::Bytes => self.measures.bytes,
                    Measure::Millis => self.measures.millis,
                };
                Value::Integer(i64::try_from(number).unwrap_or(i64::MAX).min(MAX_MEASURE))
            }
            Variable::Ip => self.ip.as_deref().into(),
            Variable::App => self.app.as_deref().into(),
            // Whole seconds, which MySQL's NOW() also gives, fit every timestamp column without
            // loss.
            Variable::Now => Value::Timestamp(self.now.strftime("%Y-%m-%d %H:%M:%S").to_string()),
            Variable::Authority => vouched.map(|subject| &*subject.authority).into(),
            Variable::Name => vouched.and_then(|subject| subject.name.as_deref()).into(),
            Variable::Organization => {
                vouched.and_then(|subject| subject.organization.as_deref()).into()
            }
            Variable::Unit => {
                vouched.and_then(|subject| subject.units.first()).map(String::as_str).into()
            }
            Variable::Country => vouched.and_then(|subject| subject.country.as_deref()).into(),
        }
    }
}
