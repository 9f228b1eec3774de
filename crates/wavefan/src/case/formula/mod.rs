//! Formulas in the position and the time.

mod bounds;
mod breaks;
mod compile;
mod functions;
mod parser;

pub(super) use compile::Leaves;
use functions::{Binary, Unary};
pub(crate) use functions::{Number, Taylor};
pub(super) use parser::check_name;
use std::ops::Range;
use wavefan_core::Point;

/// The variables of a formula on a mesh, in their order.
const PLACE: [&str; 4] = ["x", "y", "z", "t"];
const TIME: usize = 3;

/// The first variables of a formula in so many `dimensions`, with the time if it `is_timed`. On a mesh each keeps its
/// index, and one that is missing has an empty name.
pub(super) fn coordinates(dimensions: usize, is_timed: bool) -> Vec<&'static str> {
    let is_known = |index: usize| index < dimensions || (index == TIME && is_timed);
    let names = (0..PLACE.len()).map(|index| if is_known(index) { PLACE[index] } else { "" });
    names.filter(|name| dimensions > 1 || !name.is_empty()).collect()
}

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

    pub(super) fn of_x() -> Self {
        Self { root: Node::Variable(0), canonical: "x".into() }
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

    /// The value of a formula on a mesh.
    pub(crate) fn at(&self, [x, y, z]: Point, time: f64) -> f64 {
        self.root.evaluate(&[x, y, z, time])
    }

    /// Whether a formula on a mesh uses the position.
    pub(super) fn uses_position(&self) -> bool {
        (0..TIME).any(|axis| self.uses(axis))
    }

    /// Whether it uses the time.
    pub(super) fn uses_time(&self) -> bool {
        self.uses(TIME)
    }

    /// What it is at `point`, as a formula whose only variable is the time.
    pub(super) fn in_time(&self, point: Point) -> Self {
        let root =
            self.root.replaced(&|index| point.get(index).map_or(Node::Variable(0), |&at| Node::Constant(at)));
        Self { root, canonical: self.canonical.clone() }
    }

    /// What it is at `time`, as a formula in the position.
    pub(super) fn in_space(&self, time: f64) -> Self {
        let root = self
            .root
            .replaced(&|index| if index == TIME { Node::Constant(time) } else { Node::Variable(index) });
        Self { root, canonical: self.canonical.clone() }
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

    /// The node with another in place of each variable.
    fn replaced(&self, by: &dyn Fn(usize) -> Self) -> Self {
        let node = match self {
            Self::Constant(value) => Self::Constant(*value),
            Self::Variable(index) => by(*index),
            Self::Apply(function, argument) => Self::Apply(*function, Box::new(argument.replaced(by))),
            Self::Chain(first, rest) => {
                let rest = rest.iter().map(|(binary, node)| (*binary, node.replaced(by)));
                Self::Chain(Box::new(first.replaced(by)), rest.collect())
            }
            Self::If(parts) => Self::If(Box::new(parts.each_ref().map(|part| part.replaced(by)))),
        };
        node.folded()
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
