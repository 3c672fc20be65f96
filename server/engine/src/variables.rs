//! What rules and requests can know about the request: the `@sx_*` variables.

use jiff::Timestamp;
use secss_shared::pki::Vouched;

use crate::value::Value;

/// The values of the variables for one request.
#[derive(Clone, Debug, Default)]
pub struct Variables {
    /// `None` for a request without a signature. Under a mandate, the client.
    pub identity: Option<String>,
    /// The signer, under a mandate.
    pub agent: Option<String>,
    /// The value of `role=`.
    pub roles: Option<String>,
    /// The value of `accept=`.
    pub accepted: Option<String>,
    pub dry_run: bool,
    pub ip: Option<String>,
    pub app: Option<String>,
    pub now: Timestamp,
    pub vouched: Option<Vouched>,
    pub measures: Measures,
}

/// What guards and effects know of one statement: estimates before it runs, and facts after.
#[derive(Clone, Copy, Debug, Default)]
pub struct Measures {
    pub cost: u64,
    pub rows: u64,
    pub bytes: u64,
    pub millis: u64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Variable {
    Identity,
    Actor,
    Ip,
    App,
    Now,
    Authority,
    Name,
    Organization,
    Unit,
    Country,
    Measure(Measure),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Measure {
    Cost,
    Rows,
    Bytes,
    Millis,
}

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

pub(crate) const MEASURES: [(&str, Measure); 4] = [
    ("@sx_cost", Measure::Cost),
    ("@sx_rows", Measure::Rows),
    ("@sx_bytes", Measure::Bytes),
    ("@sx_millis", Measure::Millis),
];

impl Variable {
    /// Whether it tells who signs.
    pub(crate) fn is_personal(self) -> bool {
        !matches!(self, Self::Ip | Self::App | Self::Now | Self::Measure(_))
    }
}

impl Variables {
    pub(crate) fn accepts(&self, obligation: &str) -> bool {
        self.accepted.iter().flat_map(|ids| ids.split(',')).any(|id| id == obligation)
    }

    /// Who signed.
    pub(crate) fn actor(&self) -> Option<&str> {
        self.agent.as_deref().or(self.identity.as_deref())
    }

    pub(crate) fn value(&self, variable: Variable) -> Value {
        let vouched = self.vouched.as_ref();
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
                // Low enough for a rule to multiply it by a price.
                Value::Integer(i64::try_from(number).unwrap_or(i64::MAX).min(1_000_000_000_000))
            }
            Variable::Ip => self.ip.as_deref().into(),
            Variable::App => self.app.as_deref().into(),
            // Whole seconds, as MySQL's NOW() has them, fit every timestamp column without loss.
            Variable::Now => Value::Timestamp(self.now.strftime("%Y-%m-%d %H:%M:%S").to_string()),
            Variable::Authority => vouched.map(|it| &*it.authority).into(),
            Variable::Name => vouched.and_then(|it| it.name.as_deref()).into(),
            Variable::Organization => vouched.and_then(|it| it.organization.as_deref()).into(),
            Variable::Unit => vouched.and_then(|it| it.units.first()).map(String::as_str).into(),
            Variable::Country => vouched.and_then(|it| it.country.as_deref()).into(),
        }
    }
}
