//! Formulas in x and t.

mod breaks;
mod compile;
mod functions;
mod parser;

pub(super) use compile::Leaves;
use functions::{Binary, Unary};
pub(crate) use functions::{Number, Taylor};
pub(super) use parser::check_name;
use std::ops::Range;

#[derive(Clone, Debug)]
pub(crate) struct Formula {
    root: Node,
    /// The text without spaces, in lower case, and the value of each constant that it uses.
    pub canonical: String,
}

#[derive(Debug, PartialEq)]
pub(crate) struct FormulaError {
    pub message: String,
    /// The bytes at fault.
    pub span: Range<usize>,
}

#[derive(Clone, Debug)]
enum Node {
    Constant(f64),
    /// An index into the variables given to the parser.
    Variable(usize),
    Apply(Unary, Box<Node>),
    /// Operations applied from left to right. A long sum stays one level deep.
    Chain(Box<Node>, Vec<(Binary, Node)>),
    If(Box<[Node; 3]>),
}

impl Formula {
    /// A constant whose value is NaN is one that is defined later.
    pub(crate) fn parse(
        text: &str,
        variables: &[&str],
        constants: &[(String, f64)],
    ) -> Result<Self, FormulaError> {
        let (root, used) = parser::parse(text, variables, constants)?;
        let words: String = text.to_lowercase().split_whitespace().collect();
        Ok(Self { root, canonical: used.iter().fold(words, |words, value| words + &format!(";{value:?}")) })
    }

    /// The value, if no variable occurs.
    pub(crate) fn constant(&self) -> Option<f64> {
        if let Node::Constant(value) = self.root { Some(value) } else { None }
    }

    /// Whether the variable with this index occurs.
    pub(super) fn uses(&self, variable: usize) -> bool {
        self.root.variables() >> variable & 1 == 1
    }

    pub(crate) fn evaluate<T: Number>(&self, variables: &[T]) -> T {
        self.root.evaluate(variables)
    }
}

impl Node {
    fn evaluate<T: Number>(&self, variables: &[T]) -> T {
        match self {
            Self::Constant(value) => T::of(*value),
            Self::Variable(index) => variables[*index],
            Self::Apply(function, argument) => argument.evaluate(variables).apply(*function),
            Self::Chain(first, rest) => {
                rest.iter().fold(first.evaluate(variables), |left, (operation, right)| {
                    operation.apply(left, right.evaluate(variables))
                })
            }
            Self::If(parts) => match parts[0].evaluate(variables).sign() {
                sign if sign.is_nan() => T::of(sign),
                0.0 => parts[2].evaluate(variables),
                _ => parts[1].evaluate(variables),
            },
        }
    }

    /// A bit for each variable that occurs.
    fn variables(&self) -> u32 {
        match self {
            Self::Constant(_) => 0,
            Self::Variable(index) => 1 << index,
            Self::Apply(_, argument) => argument.variables(),
            Self::Chain(first, rest) => {
                rest.iter().fold(first.variables(), |bits, link| bits | link.1.variables())
            }
            Self::If(parts) => parts.iter().fold(0, |bits, part| bits | part.variables()),
        }
    }

    /// The node, or its value if all its parts are constants.
    fn folded(self) -> Self {
        let is_constant = |node: &Self| matches!(node, Self::Constant(_));
        let folds = match &self {
            Self::Constant(_) | Self::Variable(_) => false,
            Self::Apply(_, argument) => is_constant(argument),
            Self::Chain(first, rest) => is_constant(first) && rest.iter().all(|(_, node)| is_constant(node)),
            Self::If(parts) => parts.iter().all(is_constant),
        };
        if folds { Self::Constant(self.evaluate::<f64>(&[])) } else { self }
    }
}

#[cfg(test)]
mod tests;
