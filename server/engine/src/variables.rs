//! What rules and requests can know about the request: the `@sx_*` variables.

use jiff::Timestamp;

use crate::Value;

/// The values of the variables for one request.
#[derive(Clone, Debug, Default)]
pub struct Variables {
    /// `None` for a request without a signature.
    pub identity: Option<String>,
    pub ip: Option<String>,
    pub app: Option<String>,
    pub now: Timestamp,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Variable {
    Identity,
    Ip,
    App,
    Now,
    /// What a certificate says about its holder. It is NULL unless an authority vouches for it.
    Vouched,
}

pub(crate) const VARIABLES: [(&str, Variable); 10] = [
    ("@sx_identity", Variable::Identity),
    ("@sx_actor", Variable::Identity),
    ("@sx_ip", Variable::Ip),
    ("@sx_app", Variable::App),
    ("@sx_now", Variable::Now),
    ("@sx_authority", Variable::Vouched),
    ("@sx_name", Variable::Vouched),
    ("@sx_organization", Variable::Vouched),
    ("@sx_unit", Variable::Vouched),
    ("@sx_country", Variable::Vouched),
];

impl Variables {
    pub(crate) fn value(&self, variable: Variable) -> Value {
        match variable {
            Variable::Identity => self.identity.as_deref().into(),
            Variable::Ip => self.ip.as_deref().into(),
            Variable::App => self.app.as_deref().into(),
            // Whole seconds, as MySQL's NOW() has them, fit every timestamp column without loss.
            Variable::Now => Value::Timestamp(self.now.strftime("%Y-%m-%d %H:%M:%S").to_string()),
            Variable::Vouched => Value::Null,
        }
    }
}
