//! A vector register of `f64` as a [`Real`](super::real::Real), for each instruction set.
//!
//! Each operation is one call to a function that is compiled for the set. A type that was generic over
//! the set would copy its operands at each layer between, and the optimiser would spend most of a
//! kernel's build on removing those copies.

/// A method whose body is such a function, on the token `$simd` of the set `$set`.
macro_rules! operation {
    ($set:ident, fn $name:ident($first:ident $(, $argument:ident: $kind:ty)*) -> $result:ty { $($body:tt)* }) => {
        #[inline(always)]
        fn $name(self $(, $argument: $kind)*) -> $result {
            fearless_simd::kernel!(
                #[inline(always)]
                fn kernel(simd: $set, $first: Vector $(, $argument: $kind)*) -> $result { $($body)* }
            );
            kernel(self.0.simd, self $(, $argument)*)
        }
    };
}

macro_rules! operators {
    ($set:ident, $($name:ident $method:ident),*) => {$(
        impl $name for Vector {
            type Output = Self;
            operation!($set, fn $method(a, b: Vector) -> Vector { Vector(a.0.$method(b.0)) });
        }
        impl $name<f64> for Vector {
            type Output = Self;
            operation!($set, fn $method(a, b: f64) -> Vector { Vector(a.0.$method(b)) });
        }
    )*};
}

macro_rules! vector {
    ($set:ident) => {
        use crate::math::lanes::Lanes;
        use crate::math::real::{Real, Sealed};
        use fearless_simd::{prelude::*, $set};
        use std::ops::{Add, Div, Mul, Neg, Sub};

        type Register = <$set as Simd>::f64s;
        type Mask = <$set as Simd>::mask64s;

        #[derive(Clone, Copy)]
        pub(crate) struct Vector(Register);

        impl Vector {
            pub(crate) fn zero(simd: $set) -> Self {
                Self(Register::splat(simd, 0.0))
            }
        }

        operators!($set, Add add, Sub sub, Mul mul, Div div);

        impl Neg for Vector {
            type Output = Self;
            // Unlike a flip of the sign bit, the compiler folds this into a fused product.
            operation!($set, fn neg(a) -> Vector { a.constant(-0.0) - a });
        }

        impl Sealed for Vector {
            #[inline(always)]
            fn outline<T>(like: Self, body: impl FnOnce() -> T) -> T {
                like.0.simd.vectorize(body)
            }
        }

        impl Real for Vector {
            type Mask = Mask;
            type Base = Self;
            const DEGREE: usize = 0;
            const LANES: usize = Register::LEN;

            operation!($set, fn mul_add(a, b: Vector, c: Vector) -> Vector { Vector(a.0.mul_add(b.0, c.0)) });
            operation!($set, fn scale_add(a, b: f64, c: Vector) -> Vector { Vector(a.0.mul_add(b, c.0)) });
            operation!($set, fn sqrt(a) -> Vector { Vector(a.0.sqrt()) });
            operation!($set, fn recip(a) -> Vector { a.constant(1.0) / a });
            operation!($set, fn abs(a) -> Vector { Vector(a.0.abs()) });
            operation!($set, fn min(a, b: Vector) -> Vector { Vector(a.0.min(b.0)) });
            operation!($set, fn max(a, b: Vector) -> Vector { Vector(a.0.max(b.0)) });
            operation!($set, fn lt(a, b: Vector) -> Mask { a.0.simd_lt(b.0) });
            operation!($set, fn le(a, b: Vector) -> Mask { a.0.simd_le(b.0) });
            operation!($set, fn positive(a) -> Mask { a.constant(0.0).lt(a) });

            #[inline(always)]
            fn constant(self, value: f64) -> Self {
                fearless_simd::kernel!(
                    #[inline(always)]
                    fn kernel(simd: $set, value: f64) -> Vector {
                        Vector(Register::splat(simd, value))
                    }
                );
                kernel(self.0.simd, value)
            }
            #[inline(always)]
            fn select(mask: Mask, yes: Self, no: Self) -> Self {
                fearless_simd::kernel!(
                    #[inline(always)]
                    fn kernel(simd: $set, mask: Mask, yes: Vector, no: Vector) -> Vector {
                        Vector(mask.select(yes.0, no.0))
                    }
                );
                kernel(yes.0.simd, mask, yes, no)
            }
            #[inline(always)]
            fn any(mask: Mask) -> bool {
                mask.any_true()
            }
            #[inline(always)]
            fn base(self) -> Self {
                self
            }
            #[inline(always)]
            fn lift(base: Self) -> Self {
                base
            }
            #[inline(always)]
            fn scale(self, factor: Self) -> Self {
                self * factor
            }
            #[inline(never)]
            fn exp(self) -> Self {
                outlined!(self, Self(elem_simd_math::f64x::u10::exp(self.0.simd, self.0)))
            }
            #[inline(never)]
            fn ln(self) -> Self {
                outlined!(self, Self(elem_simd_math::f64x::u35::log(self.0.simd, self.0)))
            }
        }

        impl Lanes for Vector {
            #[inline(always)]
            fn load(self, from: &[f64], at: usize) -> Self {
                fearless_simd::kernel!(
                    #[inline(always)]
                    fn kernel(simd: $set, from: &[f64], at: usize) -> Vector {
                        Vector(Register::from_slice(simd, &from[at..at + Vector::LANES]))
                    }
                );
                kernel(self.0.simd, from, at)
            }
            operation!($set, fn store(a, to: &mut [f64], at: usize) -> () {
                a.0.store_slice(&mut to[at..at + Vector::LANES])
            });
            operation!($set, fn interleaved(a, b: Vector) -> [Vector; 2] {
                let (low, high) = a.0.interleave(b.0);
                [Vector(low), Vector(high)]
            });
            #[inline(always)]
            fn bits(mask: Mask) -> u64 {
                mask.to_bitmask()
            }
        }
    };
}

#[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
pub(super) mod avx2 {
    vector!(Avx2);
}

#[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
pub(super) mod avx512 {
    vector!(Avx512);
}

#[cfg(target_arch = "aarch64")]
pub(super) mod neon {
    vector!(Neon);
}
