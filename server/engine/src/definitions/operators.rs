//! Chooses the schema of an operator where the database has one of its own under the same name.
//!
//! PostgreSQL picks among all operators of a name by their operands' types, so a signer could reach
//! any of them, and with it a function that the act does not govern. Naming the schema prevents
//! that.

use std::collections::BTreeSet;

/// The operators on the search path that are not built in.
#[derive(Clone, Debug, Default)]
pub(crate) struct Operators {
    /// The names under which there is an operator that a request must not reach.
    own: BTreeSet<String>,
    /// The operators of extensions' types, which a request may use.
    of_extensions: Vec<ExtensionOperator>,
}

/// An operator of an extension's type, such as the `=` of `citext`.
#[derive(Clone, Debug)]
pub(crate) struct ExtensionOperator {
    pub schema: String,
    name: String,
    /// The types of its left and right operands, as a cast spells them.
    pub operands: [String; 2],
}

/// What is known of an operand's type.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum OperandType<'t> {
    /// The operand is a column with this underlying type.
    Column(&'t str),
    /// The operand is a string constant, which can take any type.
    Constant,
    /// Only the database knows the type.
    Unknown,
}

impl Operators {
    pub(super) fn add_own(&mut self, name: String) {
        self.own.insert(name);
    }

    pub(super) fn add_extension(&mut self, schema: String, name: String, operands: [String; 2]) {
        self.of_extensions.push(ExtensionOperator { schema, name, operands });
    }

    /// Returns whether the database has an operator of its own under any of these names.
    pub fn overloads(&self, names: &[&str]) -> bool {
        names.iter().any(|name| self.own.contains(*name))
    }

    /// Returns the extension's operator that takes exactly these types, once constants are cast.
    /// An exact match leaves the database no other choice within that operator's schema.
    pub fn of_extension(
        &self,
        name: &str,
        types: [OperandType<'_>; 2],
    ) -> Option<&ExtensionOperator> {
        let fits = |operator: &&ExtensionOperator| {
            let mut pairs = types.iter().zip(&operator.operands);
            operator.name == name
                && pairs.all(|(given, wanted)| {
                    *given == OperandType::Constant || *given == OperandType::Column(wanted)
                })
        };
        // As in the database, a constant has the other operand's type if it can, and else is text.
        let rank = |operator: &&ExtensionOperator| {
            let [left, right] = &operator.operands;
            (left != right, left != "text" && right != "text")
        };
        let is_extensions = |given: &OperandType<'_>| {
            self.of_extensions.iter().any(|operator| {
                let [left, right] = &operator.operands;
                left == right && *given == OperandType::Column(left)
            })
        };
        self.of_extensions
            .iter()
            .filter(fits)
            .min_by_key(rank)
            .filter(|_| types.iter().any(is_extensions))
    }
}
