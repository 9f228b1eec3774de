//! The choices that make up a scheme.

macro_rules! named {
    ($(#[$doc:meta])* $name:ident { $($(#[$variant_doc:meta])* $variant:ident = $text:literal,)* }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        #[non_exhaustive]
        pub enum $name {
            $($(#[$variant_doc])* $variant,)*
        }

        impl $name {
            /// Every choice.
            pub const ALL: &[Self] = &[$(Self::$variant),*];

            /// The name in case files and on the command line.
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $text,)*
                }
            }
        }
    };
}

named! {
    /// A one-step finite-volume method.
    Method {
        /// First order: constant data and the Riemann problem.
        Godunov = "godunov",
        /// Second order: limited linear data and the linear GRP.
        Grp2 = "grp2",
        /// Third order: parabolas and the quadratic GRP.
        Grp3 = "grp3",
        /// Fifth order: quartics where the flow is smooth, and the quadratic GRP at jumps.
        Grp5 = "grp5",
    }
}

named! {
    /// Which GRP solver a face takes.
    Solver {
        /// The acoustic solver where the jump is too small to matter, and elsewhere a solver that runs on
        /// vectors: the system's closed form, or an [approximate flux](crate::System::approximate_flux).
        Auto = "auto",
        /// The exact solver, which resolves the nonlinear waves.
        Exact = "exact",
        /// The acoustic solver, which linearises about the state of the Riemann solution.
        Acoustic = "acoustic",
    }
}

named! {
    /// How each characteristic field is kept from oscillating.
    Limiter {
        /// The smaller one-sided slope, for `grp2`.
        Minmod = "minmod",
        /// Van Leer's harmonic mean, for `grp2`.
        VanLeer = "van-leer",
        /// The monotonised central slope, for `grp2`.
        Mc = "mc",
        /// Fifth-order WENO face values, for `grp3` and `grp5`.
        Weno = "weno",
        /// Monotonicity-preserving face values with steepened contacts, for `grp3` and `grp5`.
        Mp = "mp",
    }
}

impl Method {
    /// The order of accuracy on smooth flow.
    pub fn order(self) -> usize {
        match self {
            Self::Godunov => 1,
            Self::Grp2 => 2,
            Self::Grp3 => 3,
            Self::Grp5 => 5,
        }
    }

    /// The limiters that this method takes, its default first.
    pub fn limiters(self) -> &'static [Limiter] {
        match self {
            Self::Godunov => &[],
            Self::Grp2 => &[Limiter::Mc, Limiter::VanLeer, Limiter::Minmod],
            Self::Grp3 | Self::Grp5 => &[Limiter::Mp, Limiter::Weno],
        }
    }
}

/// A method with its limiter, solver and CFL number. It is checked when a run starts.
///
/// ```
/// use wavefan_core::{Limiter, Method, Scheme, Solver};
///
/// let paper = Scheme::new(Method::Grp3).with_limiter(Limiter::Weno).with_solver(Solver::Exact).with_cfl(0.5);
/// assert_eq!(paper.cfl(), 0.5);
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Scheme {
    method: Method,
    limiter: Option<Limiter>,
    solver: Solver,
    cfl: Option<f64>,
    is_tracking: bool,
    front_order: Option<usize>,
}

impl Default for Scheme {
    fn default() -> Self {
        Self::new(Method::Grp5)
    }
}

impl Scheme {
    /// The method with its defaults.
    pub fn new(method: Method) -> Self {
        Self { method, limiter: None, solver: Solver::Auto, cfl: None, is_tracking: false, front_order: None }
    }

    /// Sets the limiter, which must be one of [`Method::limiters`].
    #[must_use]
    pub fn with_limiter(self, limiter: Limiter) -> Self {
        Self { limiter: Some(limiter), ..self }
    }

    /// Sets the solver.
    #[must_use]
    pub fn with_solver(self, solver: Solver) -> Self {
        Self { solver, ..self }
    }

    /// Sets the CFL number, from 0.001 to 1.
    #[must_use]
    pub fn with_cfl(self, cfl: f64) -> Self {
        Self { cfl: Some(cfl), ..self }
    }

    /// Sets whether shocks, contacts and the edges of fans are tracked as [fronts](crate::Front). Interfaces and
    /// pistons always are.
    #[must_use]
    pub fn with_tracking(self, is_tracking: bool) -> Self {
        Self { is_tracking, ..self }
    }

    /// Sets the highest time derivative, up to 2, that the exact or acoustic solver finds at a tracked shock. Not
    /// part of the stable API.
    #[doc(hidden)]
    #[must_use]
    pub fn with_front_order(self, order: usize) -> Self {
        Self { front_order: Some(order), ..self }
    }

    /// Whether shocks, contacts and the edges of fans are tracked.
    pub fn is_tracking(&self) -> bool {
        self.is_tracking
    }

    pub(crate) fn front_order(&self) -> usize {
        self.front_order.unwrap_or(self.method.order() - 1).min(2)
    }

    /// The method.
    pub fn method(&self) -> Method {
        self.method
    }

    /// The limiter; `None` for Godunov's method.
    pub fn limiter(&self) -> Option<Limiter> {
        self.limiter.or(self.method.limiters().first().copied())
    }

    /// The solver.
    pub fn solver(&self) -> Solver {
        self.solver
    }

    /// The CFL number.
    pub fn cfl(&self) -> f64 {
        self.cfl.unwrap_or(0.9)
    }
}
