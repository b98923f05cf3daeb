//! The baseline level: plain arrays, which the compiler maps to SSE2, NEON or whatever there is.

use std::array::from_fn;
use std::ops::{Add, BitAnd, BitOr, BitXor, Div, Mul, Sub};

use super::{Lanes, Vector, WIDTH, Words, bit_views, lane_views};

#[derive(Clone, Copy)]
#[repr(C, align(64))]
pub struct Portable([f64; WIDTH]);

#[derive(Clone, Copy)]
pub struct PortableWords([u64; WIDTH]);

macro_rules! operators {
    ($type:ident: $($trait:ident $method:ident),*) => {$(
        impl $trait for $type {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(from_fn(|lane| self.0[lane].$method(other.0[lane])))
            }
        }
    )*};
}
operators!(Portable: Add add, Sub sub, Mul mul, Div div);
operators!(PortableWords: BitAnd bitand, BitOr bitor, BitXor bitxor);

macro_rules! lane_by_lane {
    ($($method:ident($($argument:ident),*);)*) => {$(
        #[inline(always)]
        fn $method(self, $($argument: Self),*) -> Self {
            Self(from_fn(|lane| Lanes::$method(self.0[lane], $($argument.0[lane]),*)))
        }
    )*};
}

impl Lanes for Portable {
    const ROOMY: bool = false;

    #[inline(always)]
    fn enter<R>(work: impl FnOnce() -> R) -> R {
        work()
    }

    #[inline(always)]
    fn splat(value: f64) -> Self {
        Self([value; WIDTH])
    }

    lane_by_lane! {
        mul_add(factor, addend);
        mul_sub_from(factor, minuend);
        larger(other);
        smaller(other);
        magnitude();
        root();
        if_below(other, then, otherwise);
    }

    #[inline(always)]
    fn below(self, other: Self) -> u8 {
        (0..WIDTH).fold(0, |bits, lane| bits | self.0[lane].below(other.0[lane]) << lane)
    }

    lane_views!();
}

impl Vector for Portable {
    type Words = PortableWords;

    bit_views!();

    #[inline(always)]
    fn widen(words: PortableWords) -> [Self; 2] {
        let halves = words.to_halves();
        let wide = |first: usize| Self(from_fn(|lane| f32::from_bits(halves[first + lane]).into()));
        [wide(0), wide(WIDTH)]
    }
}

type Halves = [u32; 2 * WIDTH];

impl PortableWords {
    #[inline(always)]
    fn to_halves(self) -> Halves {
        // SAFETY: both arrays are 64 bytes, and any bits are valid in either.
        unsafe { std::mem::transmute::<[u64; WIDTH], Halves>(self.0) }
    }

    #[inline(always)]
    fn from_halves(halves: Halves) -> Self {
        // SAFETY: as for `to_halves`.
        Self(unsafe { std::mem::transmute::<Halves, [u64; WIDTH]>(halves) })
    }

    #[inline(always)]
    fn halves(self, other: Self, operation: impl Fn(u32, u32) -> u32) -> Self {
        let (left, right) = (self.to_halves(), other.to_halves());
        Self::from_halves(from_fn(|half| operation(left[half], right[half])))
    }

    #[inline(always)]
    fn floats(self, other: Self, operation: impl Fn(f32, f32) -> f32) -> Self {
        self.halves(other, |left, right| {
            operation(f32::from_bits(left), f32::from_bits(right)).to_bits()
        })
    }
}

macro_rules! word_operations {
    ($($method:ident($this:ident $(, $argument:ident: $type:ty)?) = $body:expr;)*) => {$(
        #[inline(always)]
        fn $method($this $(, $argument: $type)?) -> Self {
            $body
        }
    )*};
}

impl Words for PortableWords {
    #[inline(always)]
    fn from_array(words: [u64; WIDTH]) -> Self {
        Self(words)
    }

    #[inline(always)]
    fn to_array(self) -> [u64; WIDTH] {
        self.0
    }

    word_operations! {
        lows_first(self) =
            Self::from_halves(from_fn(|half| (self.0[half % WIDTH] >> (half / WIDTH * 32)) as u32));
        add_u64(self, other: Self) = Self(from_fn(|at| self.0[at].wrapping_add(other.0[at])));
        shl_u64(self, bits: u32) = Self(from_fn(|at| self.0[at] << bits));
        shr_u64(self, bits: u32) = Self(from_fn(|at| self.0[at] >> bits));
        mul_low_halves(self, other: Self) =
            Self(from_fn(|at| (self.0[at] & 0xffff_ffff) * (other.0[at] & 0xffff_ffff)));
        add_u32(self, other: Self) = self.halves(other, u32::wrapping_add);
        shl_u32(self, bits: u32) = self.halves(self, |half, _| half << bits);
        shr_u32(self, bits: u32) = self.halves(self, |half, _| half >> bits);
        i32_to_f32(self) = self.halves(self, |half, _| (half as i32 as f32).to_bits());
        add_f32(self, other: Self) = self.floats(other, f32::add);
        mul_f32(self, other: Self) = self.floats(other, f32::mul);
        div_f32(self, other: Self) = self.floats(other, f32::div);
        sqrt_f32(self) = self.floats(self, |half, _| half.sqrt());
    }
}
