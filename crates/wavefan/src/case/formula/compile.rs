//! Turns a formula in the position, the time and the state into an expression that the kernels evaluate.

use super::functions::{Binary, Number, Taylor, Unary, wave};
use super::{Formula, Node};
use std::sync::Arc;
use wavefan_core::internal::{Coefficients, Expression, Function, Operation};

/// The kernels evaluate an expression by recursion, with a large frame for each level.
const MAX_DEPTH: usize = 40;

/// A modulo repeats its operands, so that nested ones double the work each.
const MAX_OPERATIONS: usize = 10_000;

const DIFFERS: [bool; 3] = [true, false, true];

/// What the variables of a formula stand for. The first are its [coordinates](super::coordinates).
pub(crate) trait Leaves {
    /// A formula in the position alone (`axis` 0), or in t alone (1) as its only variable.
    fn function(&mut self, axis: usize, formula: Formula) -> Expression;
    /// Any other variable, counted from the first after the time.
    fn variable(&mut self, index: usize) -> Expression;
}

impl Formula {
    /// `time` is the index of t among the variables.
    pub(crate) fn compile(&self, time: usize, leaves: &mut dyn Leaves) -> Result<Expression, String> {
        Compiler { leaves, time, operations: 0 }.node(&self.root, 0)
    }
}

struct Compiler<'a> {
    leaves: &'a mut dyn Leaves,
    time: usize,
    operations: usize,
}

impl Compiler<'_> {
    /// Whether these variables are of the position alone, or the time alone.
    fn is_leaf(&self, bits: u32) -> bool {
        bits <= 1 << self.time
    }

    fn node(&mut self, node: &Node, depth: usize) -> Result<Expression, String> {
        self.operations += 1;
        if depth > MAX_DEPTH || self.operations > MAX_OPERATIONS {
            return Err(format!(
                "a formula of the variables may nest {MAX_DEPTH} levels deep, and have {MAX_OPERATIONS} operations"
            ));
        }
        match (node.variables(), node) {
            (0, _) => Ok(Expression::Constant(node.evaluate(&[]))),
            (bits, _) if self.is_leaf(bits) => {
                let is_time = bits == 1 << self.time;
                let root = if is_time { node.replaced(&|_| Node::Variable(0)) } else { node.clone() };
                Ok(self.leaves.function(usize::from(is_time), Formula { root, canonical: String::new() }))
            }
            (_, Node::Variable(index)) => Ok(self.leaves.variable(index - self.time - 1)),
            (_, Node::Apply(function, argument)) => Ok(applied(*function, self.node(argument, depth + 1)?)),
            (_, Node::If(parts)) => Ok(Expression::If(Box::new([
                self.node(&truth(&parts[0]), depth + 1)?,
                self.node(&parts[1], depth + 1)?,
                self.node(&parts[2], depth + 1)?,
            ]))),
            (_, Node::Chain(first, rest)) => self.chain(first, rest, depth),
            (_, Node::Constant(value)) => Ok(Expression::Constant(*value)),
        }
    }

    fn chain(&mut self, first: &Node, rest: &[(Binary, Node)], depth: usize) -> Result<Expression, String> {
        let head = |links: usize| match links {
            0 => first.clone(),
            _ => Node::Chain(Box::new(first.clone()), rest[..links].to_vec()),
        };
        // The last link that the kernels have no operation for is rewritten, with all before it as one operand.
        if let Some(last) = rest.iter().rposition(|link| operation(link.0).is_none()) {
            let (left, (binary, right)) = (head(last), &rest[last]);
            let link = |a: Node, binary, b: Node| Node::Chain(Box::new(a), vec![(binary, b)]);
            let not = |node: &Node| link(Node::Constant(1.0), Binary::Subtract, truth(node));
            let start = match (binary, right) {
                _ if self.is_leaf(head(last + 1).variables()) => self.node(&head(last + 1), depth + 1)?,
                (Binary::Power, &Node::Constant(exponent)) => {
                    Expression::Apply(Function::Power(exponent), Box::new(self.node(&left, depth + 1)?))
                }
                _ => {
                    let applied = |function, argument| Node::Apply(function, Box::new(argument));
                    let rewritten = match binary {
                        Binary::Power => applied(
                            Unary::Exp,
                            link(applied(Unary::Log, left), Binary::Multiply, right.clone()),
                        ),
                        Binary::Angle => {
                            // Twice the angle of the bisector, which is right but on the negative axis.
                            let square = |node: &Node| link(node.clone(), Binary::Power, Node::Constant(2.0));
                            let radius =
                                applied(Unary::Sqrt, link(square(&left), Binary::Add, square(right)));
                            let slope = link(left, Binary::Divide, link(radius, Binary::Add, right.clone()));
                            link(applied(Unary::Atan, slope), Binary::Multiply, Node::Constant(2.0))
                        }
                        Binary::And => link(truth(&left), Binary::Multiply, truth(right)),
                        Binary::Or => link(
                            Node::Constant(1.0),
                            Binary::Subtract,
                            link(not(&left), Binary::Multiply, not(right)),
                        ),
                        _ => {
                            let turns =
                                applied(Unary::Floor, link(left.clone(), Binary::Divide, right.clone()));
                            link(left, Binary::Subtract, link(turns, Binary::Multiply, right.clone()))
                        }
                    };
                    self.node(&rewritten, depth + 1)?
                }
            };
            return self.linked(start, &rest[last + 1..], depth);
        }
        // The longest start that depends on the position alone, or on t alone, is one leaf.
        let mut bits = first.variables();
        let plain = rest.iter().take_while(|link| {
            bits |= link.1.variables();
            self.is_leaf(bits)
        });
        let links = plain.count();
        let start = self.node(&head(links), depth + 1)?;
        self.linked(start, &rest[links..], depth)
    }

    fn linked(
        &mut self,
        mut first: Expression,
        rest: &[(Binary, Node)],
        depth: usize,
    ) -> Result<Expression, String> {
        let mut links = Vec::new();
        for (binary, node) in rest {
            let (operation, mut right) =
                (operation(*binary).expect("the others are rewritten"), self.node(node, depth + 1)?);
            // A constant factor is cheapest on the right.
            if links.is_empty()
                && operation == Operation::Multiply
                && matches!(first, Expression::Constant(_))
            {
                std::mem::swap(&mut first, &mut right);
            }
            links.push(match (operation, right) {
                (Operation::Divide, Expression::Constant(value)) => {
                    (Operation::Multiply, Expression::Constant(value.recip()))
                }
                link => link,
            });
        }
        Ok(if links.is_empty() { first } else { Expression::Chain(Box::new(first), links) })
    }
}

fn operation(binary: Binary) -> Option<Operation> {
    Some(match binary {
        Binary::Add => Operation::Add,
        Binary::Subtract => Operation::Subtract,
        Binary::Multiply => Operation::Multiply,
        Binary::Divide => Operation::Divide,
        Binary::Min => Operation::Min,
        Binary::Max => Operation::Max,
        Binary::Compare(holds) => Operation::Compare(holds),
        Binary::Power | Binary::Modulo | Binary::Angle | Binary::And | Binary::Or => return None,
    })
}

/// 1 where the node is not zero. A condition stays as it is, since its mean over a cell is a weight.
fn truth(node: &Node) -> Node {
    match node {
        Node::Chain(_, rest)
            if matches!(rest[rest.len() - 1].0, Binary::Compare(_) | Binary::And | Binary::Or) =>
        {
            node.clone()
        }
        _ => Node::Chain(Box::new(node.clone()), vec![(Binary::Compare(DIFFERS), Node::Constant(0.0))]),
    }
}

fn applied(function: Unary, argument: Expression) -> Expression {
    let other = |series: fn(Unary, f64) -> Coefficients| {
        Function::Other(Arc::new(move |value| series(function, value)))
    };
    let function = match function {
        Unary::Negate => {
            return Expression::Chain(
                Box::new(argument),
                vec![(Operation::Multiply, Expression::Constant(-1.0))],
            );
        }
        Unary::Abs => Function::Abs,
        Unary::Exp => Function::Exp,
        Unary::Log => Function::Ln,
        Unary::Sqrt => Function::Power(0.5),
        Unary::Sin | Unary::Cos => other(|function, value| wave(value, usize::from(function == Unary::Cos))),
        Unary::Sign | Unary::Floor | Unary::Ceil => {
            other(|function, value| Taylor::of(function.value(value)).coefficients())
        }
        _ => other(|function, value| Taylor::linear(value, 1.0).apply(function).coefficients()),
    };
    Expression::Apply(function, Box::new(argument))
}
