//! A Pratt parser for formulas.

use super::functions::{Binary, Unary};
use super::{FormulaError, Node, PLACE};
use crate::case::text;
use std::ops::Range;

const MAX_LENGTH: usize = 100_000;
const MAX_BRACKETS: usize = 100;
/// Operators nest too, but a few levels within each bracket are enough.
const MAX_DEPTH: usize = 10 * MAX_BRACKETS;

/// Functions whose names a constant may take.
const UNRESERVED: [&str; 2] = ["hypot", "atan2"];

const COMPARISON: u8 = 3;
const SIGN: u8 = 6;
const POWER: u8 = 7;

/// Each operator with its binding power. A longer one comes before its prefix.
const OPERATORS: &[(&str, Binary, u8)] = &[
    ("||", Binary::Or, 1),
    ("or", Binary::Or, 1),
    ("&&", Binary::And, 2),
    ("and", Binary::And, 2),
    ("<=", Binary::Compare([true, true, false]), COMPARISON),
    (">=", Binary::Compare([false, true, true]), COMPARISON),
    ("==", Binary::Compare([false, true, false]), COMPARISON),
    ("!=", Binary::Compare([true, false, true]), COMPARISON),
    ("<", Binary::Compare([true, false, false]), COMPARISON),
    (">", Binary::Compare([false, false, true]), COMPARISON),
    ("+", Binary::Add, 4),
    ("-", Binary::Subtract, 4),
    ("**", Binary::Power, POWER),
    ("^", Binary::Power, POWER),
    ("*", Binary::Multiply, 5),
    ("/", Binary::Divide, 5),
];

/// The formula, and the value of each of the `constants` as it is used.
pub(super) fn parse(
    source: &str,
    variables: &[&str],
    constants: &[(String, f64)],
) -> Result<(Node, Vec<f64>), FormulaError> {
    if source.len() > MAX_LENGTH {
        return fail(format!("a formula may have at most {MAX_LENGTH} characters"), 0..0);
    }
    let mut parser = Parser { source, variables, constants, used: Vec::new(), at: 0, brackets: 0 };
    let node = parser.expression(0, 0)?;
    match parser.peek() {
        ("", _) => Ok((node, parser.used)),
        (",", span) => fail("unexpected `,`; numbers take a decimal point", span),
        (")", span) => fail("this `)` closes nothing", span),
        (token, span) => fail(format!("expected an operator such as `*` before `{token}`"), span),
    }
}

/// Whether a formula could use a constant of this name.
pub(crate) fn check_name(name: &str) -> Result<(), &'static str> {
    if !(name.starts_with(char::is_alphabetic) && name.chars().all(|c| c.is_alphanumeric() || c == '_')) {
        Err("a name starts with a letter, and has only letters, digits and `_`")
    } else if ["x", "t"].contains(&name) {
        Err("it is a variable")
    } else if !UNRESERVED.contains(&name) && functions().chain(["and", "or"]).any(|function| function == name)
    {
        Err("it is a function or an operator")
    } else {
        Ok(())
    }
}

fn functions() -> impl Iterator<Item = &'static str> {
    Unary::NAMED.iter().map(|named| named.0).chain(["min", "max", "pow", "mod", "if"]).chain(UNRESERVED)
}

fn fail<T>(message: impl Into<String>, span: Range<usize>) -> Result<T, FormulaError> {
    Err(FormulaError { message: message.into(), span })
}

struct Parser<'a> {
    source: &'a str,
    variables: &'a [&'a str],
    constants: &'a [(String, f64)],
    used: Vec<f64>,
    at: usize,
    /// How many are open.
    brackets: usize,
}

impl<'a> Parser<'a> {
    /// The next token, which is empty at the end.
    fn peek(&self) -> (&'a str, Range<usize>) {
        let rest = self.source[self.at..].trim_start();
        let run = |from: usize, within: fn(char) -> bool| {
            rest[from..].find(|c| !within(c)).map_or(rest.len(), |end| from + end)
        };
        let length = match rest.chars().next() {
            None => 0,
            Some(c) if c.is_ascii_digit() || c == '.' => {
                let mantissa = run(0, |c| c.is_ascii_digit() || c == '.');
                let exponent = rest[mantissa..]
                    .strip_prefix(['e', 'E', 'd', 'D'])
                    .map(|tail| tail.strip_prefix(['+', '-']).unwrap_or(tail));
                let digits = exponent.filter(|tail| tail.starts_with(|c: char| c.is_ascii_digit()));
                digits.map_or(mantissa, |tail| run(rest.len() - tail.len(), |c| c.is_ascii_digit()))
            }
            Some(c) if c.is_alphabetic() || c == '_' => run(0, |c| c.is_alphanumeric() || c == '_'),
            Some(c) => OPERATORS
                .iter()
                .find(|operator| rest.starts_with(operator.0))
                .map_or(c.len_utf8(), |operator| operator.0.len()),
        };
        let start = self.source.len() - rest.len();
        (&rest[..length], start..start + length)
    }

    fn take(&mut self) -> (&'a str, Range<usize>) {
        let token = self.peek();
        self.at = token.1.end;
        token
    }

    /// An expression whose operators bind more tightly than `floor`.
    fn expression(&mut self, floor: u8, depth: usize) -> Result<Node, FormulaError> {
        if self.brackets > MAX_BRACKETS || depth > MAX_DEPTH {
            return fail(format!("a formula may nest at most {MAX_BRACKETS} levels deep"), self.peek().1);
        }
        let (first, mut rest, mut previous) = (self.operand(depth)?, Vec::new(), 0);
        while let Some(&(_, operation, power)) =
            OPERATORS.iter().find(|operator| operator.0 == self.peek().0 && operator.2 > floor)
        {
            let span = self.take().1;
            if power == COMPARISON && previous == COMPARISON {
                return fail("comparisons do not chain; write `a < x && x < b`", span);
            }
            // Powers group from the right.
            rest.push((operation, self.expression(power - u8::from(power == POWER), depth + 1)?));
            previous = power;
        }
        Ok(if rest.is_empty() { first } else { Node::Chain(Box::new(first), rest).folded() })
    }

    fn operand(&mut self, depth: usize) -> Result<Node, FormulaError> {
        match self.take() {
            ("-", _) => Ok(Node::Apply(Unary::Negate, Box::new(self.expression(SIGN, depth + 1)?)).folded()),
            ("+", _) => self.expression(SIGN, depth + 1),
            ("(", open) => {
                self.brackets += 1;
                let inner = self.expression(0, depth + 1)?;
                self.close(open).map(|()| inner)
            }
            ("", span) => fail("the formula ends where a value is expected", span),
            (token, span) if token.starts_with(|c: char| c.is_ascii_digit() || c == '.') => {
                match text::number(token) {
                    Some(value) => Ok(Node::Constant(value)),
                    None => fail(format!("`{token}` is not a finite number"), span),
                }
            }
            (token, span) if token.starts_with(char::is_alphabetic) => self.name(token, span, depth),
            (token, span) => fail(format!("expected a value, not `{token}`"), span),
        }
    }

    fn close(&mut self, open: Range<usize>) -> Result<(), FormulaError> {
        self.brackets -= 1;
        match self.take() {
            (")", _) => Ok(()),
            ("", _) => fail("this `(` is never closed", open),
            (token, span) => fail(format!("expected an operator or `)` before `{token}`"), span),
        }
    }

    /// A declared name matches in its exact letter case first, then a built-in one in any, then a declared one in any.
    fn name(&mut self, written: &str, span: Range<usize>, depth: usize) -> Result<Node, FormulaError> {
        let (name, constants) = (&*written.to_lowercase(), self.constants);
        if let Some(constant) = constants.iter().find(|constant| constant.0 == written) {
            return self.constant(constant, span);
        }
        let variable = |name: &str| self.variables.iter().position(|&variable| variable == name);
        if let Some(index) = variable(written).or(variable(name)) {
            return Ok(Node::Variable(index));
        }
        match name {
            "pi" | "π" => return Ok(Node::Constant(std::f64::consts::PI)),
            "e" => return Ok(Node::Constant(std::f64::consts::E)),
            "x" | "t" => return fail(self.refusal(name), span),
            _ if UNRESERVED.contains(&name) && self.peek().0 != "(" => {}
            _ if functions().any(|function| function == name) => return self.call(name, span, depth),
            _ => {}
        }
        let mut alike = constants.iter().filter(|constant| constant.0.to_lowercase() == name);
        match (alike.next(), alike.next()) {
            (Some(constant), None) => self.constant(constant, span),
            (Some(a), Some(b)) => fail(format!("`{written}` could be `{}` or `{}`", a.0, b.0), span),
            _ if self.peek().0 == "(" => {
                let functions: Vec<&str> = functions().collect();
                fail(format!("unknown function `{name}`; {}", text::suggestion(name, &functions)), span)
            }
            _ if ["y", "z"].contains(&name) => fail(self.refusal(name), span),
            _ => {
                let declared = constants.iter().map(|constant| constant.0.as_str());
                let known: Vec<&str> = self.names().chain(declared).chain(["pi", "e"]).collect();
                fail(format!("unknown name `{written}`; {}", text::suggestion(written, &known)), span)
            }
        }
    }

    fn names(&self) -> impl Iterator<Item = &'a str> {
        self.variables.iter().copied().filter(|name| !name.is_empty())
    }

    /// Why this formula cannot use a coordinate.
    fn refusal(&self, name: &str) -> String {
        let known: Vec<String> =
            self.names().filter(|name| PLACE.contains(name)).map(|name| format!("`{name}`")).collect();
        match &known[..] {
            [] => format!("this value must be a constant, so it cannot use `{name}`"),
            _ if name != "t" && self.variables.contains(&"x") => {
                format!("unknown name `{name}`: the [grid] has no `{name}`")
            }
            [only] => format!("this value may depend on {only}, but not on `{name}`"),
            [first @ .., last] => {
                format!("this value may depend on {} and {last}, but not on `{name}`", first.join(", "))
            }
        }
    }

    fn constant(&mut self, (name, value): &(String, f64), span: Range<usize>) -> Result<Node, FormulaError> {
        if value.is_nan() {
            return fail(
                format!("`{name}` is not yet defined here; a constant may use only those before it"),
                span,
            );
        }
        self.used.push(*value);
        Ok(Node::Constant(*value))
    }

    fn call(&mut self, name: &str, span: Range<usize>, depth: usize) -> Result<Node, FormulaError> {
        let ("(", open) = self.take() else {
            return fail(format!("`{name}` needs its arguments in parentheses"), span);
        };
        self.brackets += 1;
        let (first, mut rest) = (self.expression(0, depth + 1)?, Vec::new());
        while self.peek().0 == "," {
            self.take();
            rest.push(self.expression(0, depth + 1)?);
        }
        self.close(open)?;
        let chain = |operation, first, rest: Vec<Node>| {
            Node::Chain(Box::new(first), rest.into_iter().map(|node| (operation, node)).collect())
        };
        let node = match (name, rest.len(), Unary::NAMED.iter().find(|named| named.0 == name)) {
            (_, 0, Some(&(_, function))) => Node::Apply(function, Box::new(first)),
            ("min", 1.., _) => chain(Binary::Min, first, rest),
            ("max", 1.., _) => chain(Binary::Max, first, rest),
            ("pow", 1, _) => chain(Binary::Power, first, rest),
            ("mod", 1, _) => chain(Binary::Modulo, first, rest),
            ("atan2", 1, _) => chain(Binary::Angle, first, rest),
            ("hypot", 1.., _) => {
                let square = |node| chain(Binary::Power, node, vec![Node::Constant(2.0)]).folded();
                let sum = chain(Binary::Add, square(first), rest.into_iter().map(square).collect());
                Node::Apply(Unary::Sqrt, Box::new(sum.folded()))
            }
            ("if", 2, _) => Node::If(Box::new([first, rest.remove(0), rest.remove(0)])),
            ("if", ..) => return fail("`if` takes three arguments: if(condition, a, b)", span),
            (.., None) => return fail(format!("`{name}` takes two arguments"), span),
            _ => return fail(format!("`{name}` takes one argument"), span),
        };
        Ok(node.folded())
    }
}
