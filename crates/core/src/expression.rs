//! Sources that are typed as formulas, evaluated on vectors of Taylor series.
//!
//! A part that depends on x alone, or on t alone, is a leaf. Its coefficients are found beforehand, so
//! that a jump or a pulse in it counts with its integral.

use crate::math::jet::Jet;
use crate::math::lanes::{Expansion, Indices, Lanes, MAX_LANES, Scattered, TERMS};
use crate::math::real::{Real, horner, sign};

/// The Taylor coefficients of a leaf or a function, as many as any solver takes.
pub type Coefficients = [f64; TERMS];

/// Whole powers up to this are products, which need no logarithm and take any sign.
const LOW_POWER: f64 = 8.0;

/// A function of the state, x and t.
#[derive(Clone)]
pub enum Expression {
    /// A number.
    Constant(f64),
    /// The primitive variable with this index.
    Variable(usize),
    /// The function of x with this index.
    Space(usize),
    /// The function of t with this index.
    Time(usize),
    /// A function of one argument.
    Apply(Function, Box<Expression>),
    /// Operations applied from left to right.
    Chain(Box<Expression>, Vec<(Operation, Expression)>),
    /// The second part where the first is 1, and the third where it is 0. A leaf that switches inside
    /// a cell or a step weights the two.
    If(Box<[Expression; 3]>),
}

/// What [`Expression::Apply`] computes.
#[derive(Clone)]
pub enum Function {
    /// The absolute value.
    Abs,
    /// The exponential.
    Exp,
    /// The natural logarithm.
    Ln,
    /// This power.
    Power(f64),
    /// Any other, by its Taylor coefficients about a value.
    Other(Expansion),
}

/// A link of an [`Expression::Chain`].
#[derive(Clone, Copy, PartialEq)]
#[allow(missing_docs)]
pub enum Operation {
    Add,
    Subtract,
    Multiply,
    Divide,
    Min,
    Max,
    /// 1 for these signs of the difference, and otherwise 0: negative, zero, positive.
    Compare([bool; 3]),
    /// The length of a vector with these two components.
    Hypot,
}

/// What is added to the conserved quantity with this index, for each unit of volume and time.
pub type Term = (usize, Expression);

impl Expression {
    /// Whether `holds` for the expression or any part of it.
    pub fn any(&self, holds: &dyn Fn(&Self) -> bool) -> bool {
        holds(self)
            || match self {
                Self::Apply(_, argument) => argument.any(holds),
                Self::Chain(first, rest) => first.any(holds) || rest.iter().any(|link| link.1.any(holds)),
                Self::If(parts) => parts.iter().any(|part| part.any(holds)),
                _ => false,
            }
    }

    /// The terms, if this is a sum of squares.
    fn roots_of_squares(&self) -> Option<Vec<&Self>> {
        match self {
            Self::Apply(Function::Power(2.0), base) => Some(vec![base]),
            Self::Chain(first, rest) => match (&**first, &rest[..]) {
                (Self::Variable(a), [(Operation::Multiply, Self::Variable(b))]) if a == b => {
                    Some(vec![first])
                }
                _ if rest.iter().all(|link| link.0 == Operation::Add) => {
                    let terms = [&**first].into_iter().chain(rest.iter().map(|link| &link.1));
                    Some(terms.map(Self::roots_of_squares).collect::<Option<Vec<_>>>()?.concat())
                }
                _ => None,
            },
            _ => None,
        }
    }

    /// The expression with each variable replaced, and with each root of a sum of squares as the length of a vector.
    pub(crate) fn substituted(&self, variable: &dyn Fn(usize) -> Self) -> Self {
        let boxed = |part: &Self| Box::new(part.substituted(variable));
        if let Self::Apply(Function::Power(0.5), sum) = self
            && let Some([first, rest @ ..]) =
                sum.roots_of_squares().as_deref().filter(|terms| terms.len() > 1)
        {
            let links = rest.iter().map(|term| (Operation::Hypot, term.substituted(variable)));
            return Self::Chain(boxed(first), links.collect());
        }
        match self {
            Self::Variable(index) => variable(*index),
            Self::Apply(function, argument) => Self::Apply(function.clone(), boxed(argument)),
            Self::Chain(first, rest) => Self::Chain(
                boxed(first),
                rest.iter().map(|link| (link.0, link.1.substituted(variable))).collect(),
            ),
            Self::If(parts) => Self::If(Box::new(parts.each_ref().map(|part| part.substituted(variable)))),
            Self::Constant(_) | Self::Space(_) | Self::Time(_) => self.clone(),
        }
    }

    pub(crate) fn has_time(&self) -> bool {
        self.any(&|part| matches!(part, Self::Time(_)))
    }

    /// Whether it can jump, kink or level off as the state changes. Products and steep powers cannot.
    pub(crate) fn may_switch(&self) -> bool {
        self.any(&|part| {
            let switches = match part {
                Self::Apply(Function::Abs, _) => false,
                Self::Apply(Function::Power(exponent), _) => (0.0..1.0).contains(exponent),
                Self::Apply(..) | Self::If(_) => true,
                Self::Chain(_, rest) => rest
                    .iter()
                    .any(|link| matches!(link.0, Operation::Min | Operation::Max | Operation::Compare(_))),
                _ => false,
            };
            switches && part.any(&|leaf| matches!(leaf, Self::Variable(_)))
        })
    }

    /// Whether its form shows that it is zero.
    pub fn is_zero(&self) -> bool {
        self.vanishes_with(usize::MAX)
    }

    /// Whether its form shows that it is zero where this variable is.
    pub(crate) fn vanishes_with(&self, variable: usize) -> bool {
        match self {
            Self::Constant(value) => *value == 0.0,
            Self::Variable(index) => *index == variable,
            Self::Apply(Function::Abs, argument) => argument.vanishes_with(variable),
            Self::Apply(Function::Power(exponent), argument) => {
                *exponent > 0.0 && argument.vanishes_with(variable)
            }
            Self::Chain(first, rest) => {
                rest.iter().fold(first.vanishes_with(variable), |so_far, (operation, next)| match operation {
                    Operation::Multiply => so_far || next.vanishes_with(variable),
                    Operation::Divide => so_far,
                    Operation::Add | Operation::Subtract => so_far && next.vanishes_with(variable),
                    _ => false,
                })
            }
            Self::If(parts) => parts[1..].iter().all(|part| part.vanishes_with(variable)),
            _ => false,
        }
    }
}

/// A function of t over one step.
#[derive(Clone, Copy, Default)]
pub(crate) struct Course {
    /// About the start, in the units of a [`Site`](crate::grp::site::Site).
    pub series: Coefficients,
    /// Its mean, and how much it rises over the step.
    pub mean: f64,
    pub rise: f64,
}

/// Where the functions of x are found.
#[derive(Clone, Copy)]
pub(crate) enum Places<'a> {
    Given(&'a [Coefficients]),
    /// For each function a row for each power, and the index in them of each lane.
    Tables(&'a [Vec<Vec<f64>>], [usize; MAX_LANES]),
}

/// The terms of a source, at one place in each lane and in one step.
#[derive(Clone, Copy)]
pub(crate) struct Formulas<'a> {
    pub terms: &'a [Term],
    pub places: Places<'a>,
    pub courses: &'a [Course],
}

/// What the variables of the series stand for.
#[derive(Clone, Copy)]
pub(crate) enum Axes<'a, Z> {
    SpaceAndTime,
    /// Neither. The time is this share of the step past its middle.
    Frozen(f64),
    /// The time alone, along this path in x.
    Along(&'a Z),
}

impl Formulas<'_> {
    /// Those of one lane, as a scalar's.
    pub(crate) fn in_lane(mut self, lane: usize) -> Self {
        if let Places::Tables(_, indices) = &mut self.places {
            indices[0] = indices[lane];
        }
        self
    }

    /// The sum of the terms for each quantity at the primitive state `q`, as series of `M` coefficients.
    #[inline(always)]
    pub(crate) fn values<R: Lanes, const N: usize, const K: usize, const M: usize, const T: usize>(
        &self,
        q: &[Jet<R, K, T>; N],
        axes: Axes<Jet<R, M, T>>,
    ) -> [Jet<R, M, T>; N] {
        // Copies, and a path that counts as rare, let the caller keep its own values in registers.
        rarely();
        let formulas = *self;
        let mut sums = [Jet::uniform(q[0].value().constant(0.0)); N];
        let mut copy = sums;
        for v in 0..N {
            copy[v] = q[v].cut();
        }
        formulas.add(&copy, axes, &mut sums);
        sums
    }

    /// Adds the terms at the primitive state `q` to `sums`.
    #[inline(never)]
    fn add<R: Lanes, const K: usize, const T: usize>(
        &self,
        q: &[Jet<R, K, T>],
        axes: Axes<Jet<R, K, T>>,
        sums: &mut [Jet<R, K, T>],
    ) {
        R::outline(
            q[0].value(),
            #[inline(always)]
            || {
                for (quantity, expression) in self.terms {
                    sums[*quantity] = sums[*quantity] + Scope { formulas: self, q, axes }.value(expression);
                }
            },
        );
    }
}

#[cold]
fn rarely() {}

struct Scope<'a, R, const K: usize, const T: usize> {
    formulas: &'a Formulas<'a>,
    q: &'a [Jet<R, K, T>],
    axes: Axes<'a, Jet<R, K, T>>,
}

impl<R: Lanes, const K: usize, const T: usize> Scope<'_, R, K, T> {
    #[inline(never)]
    fn value(&self, expression: &Expression) -> Jet<R, K, T> {
        let like = self.q[0].value();
        R::outline(
            like,
            #[inline(always)]
            || match expression {
                Expression::Constant(value) => Jet::uniform(like.constant(*value)),
                Expression::Variable(index) => self.q[*index],
                Expression::Space(index) => self.in_space(like, *index),
                Expression::Time(index) => self.in_time(like, &self.formulas.courses[*index]),
                Expression::Apply(function, argument) => apply(function, self.operand(argument)),
                Expression::Chain(first, rest) => {
                    let mut left = self.operand(first);
                    for (operation, right) in rest {
                        left = match (operation, right) {
                            (Operation::Multiply, Expression::Constant(factor)) => left * *factor,
                            _ => combine(*operation, left, self.operand(right)),
                        };
                    }
                    left
                }
                Expression::If(parts) => {
                    let [weight, yes, no] =
                        [self.value(&parts[0]), self.value(&parts[1]), self.value(&parts[2])];
                    // The side that is not taken may have no value.
                    let (is_yes, is_no) = (like.constant(1.0).le(weight.value()), !weight.value().positive());
                    let mixed = (yes - no).scale(weight.value()) + no;
                    Jet::select(is_yes, yes, Jet::select(is_no & weight.le(weight), no, mixed))
                }
            },
        )
    }

    #[inline(always)]
    fn operand(&self, expression: &Expression) -> Jet<R, K, T> {
        if let Expression::Variable(index) = expression { self.q[*index] } else { self.value(expression) }
    }

    #[inline(always)]
    fn in_space(&self, like: R, index: usize) -> Jet<R, K, T> {
        let mut terms = [like.constant(0.0); K];
        for power in 0..if matches!(self.axes, Axes::Frozen(_)) { 1 } else { K } {
            terms[power] = match &self.formulas.places {
                Places::Given(functions) => like.constant(functions[index][power]),
                Places::Tables(tables, at) => match tables[index].get(power) {
                    Some(row) => Scattered::new(like, at).read(row),
                    None => break,
                },
            };
        }
        if const { R::LANES == 1 && T == 1 }
            && let Axes::Along(path) = self.axes
        {
            return horner(&terms.map(Jet::uniform), *path);
        }
        Jet::in_x(terms)
    }

    #[inline(always)]
    fn in_time(&self, like: R, course: &Course) -> Jet<R, K, T> {
        let mut jet = Jet::uniform(like.constant(0.0));
        for power in 0..K {
            let term = like.constant(course.series[power]);
            match self.axes {
                Axes::Frozen(share) => return Jet::uniform(like.constant(course.rise) * share + course.mean),
                Axes::Along(_) => jet.set_term(0, power, term),
                Axes::SpaceAndTime if power < T => jet.set_term(power, 0, term),
                Axes::SpaceAndTime => {}
            }
        }
        jet
    }
}

#[inline(always)]
fn combine<Z: Real>(operation: Operation, left: Z, right: Z) -> Z {
    match operation {
        Operation::Add => left + right,
        Operation::Subtract => left - right,
        Operation::Multiply => left * right,
        Operation::Divide => left / right,
        Operation::Min | Operation::Max => {
            let takes_left = if operation == Operation::Min { left.le(right) } else { right.le(left) };
            // A NaN is passed on, so that it is reported.
            Z::select(takes_left | !left.le(left), left, right)
        }
        Operation::Hypot => {
            // Its series would diverge where the vector is short, so the direction is taken as fixed.
            let (a, b) = (left.base(), right.base());
            let length = (a * a + b * b).sqrt();
            let inverse = Real::select(length.positive(), length.recip(), length);
            left.scale(a * inverse) + right.scale(b * inverse)
        }
        Operation::Compare(holds) => {
            let (left, right) = (left.base(), right.base());
            let mut truth = left.constant(f64::NAN);
            for (mask, holds) in
                [(left.le(right), holds[1]), (left.lt(right), holds[0]), (right.lt(left), holds[2])]
            {
                truth = Real::select(mask, left.constant(f64::from(u8::from(holds))), truth);
            }
            Z::lift(truth)
        }
    }
}

#[inline(always)]
fn apply<R: Lanes, const K: usize, const T: usize>(
    function: &Function,
    argument: Jet<R, K, T>,
) -> Jet<R, K, T> {
    let (start, zero) = (argument.value(), argument.value().constant(0.0));
    let mut series = [zero; K];
    match function {
        Function::Abs => return argument.scale(sign(start)),
        Function::Power(exponent) if exponent.fract() == 0.0 && (1.0..=LOW_POWER).contains(exponent) => {
            let mut product = argument;
            for _ in 1..*exponent as usize {
                product = product * argument;
            }
            return product;
        }
        Function::Power(exponent) => series = power_series(start, *exponent),
        Function::Exp => {
            series[0] = start.exp();
            for n in 1..K {
                series[n] = series[n - 1] * (1.0 / n as f64);
            }
        }
        Function::Ln => {
            let slope: [R; K] = power_series(start, -1.0);
            series[0] = start.ln();
            for n in 1..K {
                series[n] = slope[n - 1] * (1.0 / n as f64);
            }
        }
        Function::Other(expansion) => series = start.expanded(expansion),
    }
    argument.compose(series)
}

/// The Taylor coefficients of a power about `base`. About zero, a positive power has none.
#[inline(always)]
fn power_series<R: Lanes, const K: usize>(base: R, exponent: f64) -> [R; K] {
    let (zero, inverse) = (base.constant(0.0), base.recip());
    let mut series = [zero; K];
    series[0] = match exponent {
        -1.0 => inverse,
        0.5 => base.sqrt(),
        _ if exponent % 2.0 == 0.0 => base.abs().powf(exponent),
        _ if exponent.fract() == 0.0 => base.abs().powf(exponent - 1.0) * base,
        _ => base.powf(exponent),
    };
    for n in 1..K {
        series[n] = series[n - 1] * inverse * ((exponent + 1.0) / n as f64 - 1.0);
    }
    if exponent > 0.0 {
        for term in &mut series {
            *term = R::select(base.abs().le(zero), zero, *term);
        }
    }
    series
}
