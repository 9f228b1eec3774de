//! The choice of instruction set.

use super::lanes::Lanes;
use super::vector;
use fearless_simd::Level;

/// Work that is compiled once for each instruction set.
pub(crate) trait LaneJob {
    type Output;
    fn run<R: Lanes>(self, lanes: R) -> Self::Output;
}

/// The instructions that the kernels run on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum InstructionSet {
    /// One number at a time; available everywhere.
    Scalar,
    /// x86 AVX2 with FMA.
    Avx2,
    /// x86 AVX-512, as on Ice Lake, Zen 4 and later.
    Avx512,
    /// 64-bit ARM NEON.
    Neon,
}

impl InstructionSet {
    /// Every set, slowest first.
    pub const ALL: &[Self] = &[Self::Scalar, Self::Neon, Self::Avx2, Self::Avx512];

    /// The fastest set that this processor has.
    pub fn best() -> Self {
        let fastest = Self::ALL.iter().rfind(|set| set.is_available());
        fastest.copied().unwrap_or(Self::Scalar)
    }

    /// Whether this processor has the set.
    pub fn is_available(self) -> bool {
        struct Width;
        impl LaneJob for Width {
            type Output = usize;
            fn run<R: Lanes>(self, _: R) -> usize {
                R::LANES
            }
        }
        self == Self::Scalar || self.dispatch(Width) > 1
    }

    /// `scalar`, `avx2`, `avx512` or `neon`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Scalar => "scalar",
            Self::Avx2 => "avx2",
            Self::Avx512 => "avx512",
            Self::Neon => "neon",
        }
    }

    /// Runs `job` on this set, or on scalars if the processor lacks it.
    pub(crate) fn dispatch<J: LaneJob>(self, job: J) -> J::Output {
        let level = Level::new();
        #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
        match (self, level.as_avx2(), level.as_avx512()) {
            (Self::Avx2, Some(simd), _) => return job.run(vector::avx2::Vector::zero(simd)),
            (Self::Avx512, _, Some(simd)) => return job.run(vector::avx512::Vector::zero(simd)),
            _ => {}
        }
        #[cfg(target_arch = "aarch64")]
        if let (Self::Neon, Some(simd)) = (self, level.as_neon()) {
            return job.run(vector::neon::Vector::zero(simd));
        }
        job.run(0.0)
    }
}
