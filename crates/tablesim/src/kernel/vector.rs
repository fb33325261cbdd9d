//! Eight samples side by side, and the portable way to compute on them.

use std::array::from_fn;
use std::cell::Cell;
use std::marker::PhantomData;
use std::ops::{Add, Div, Mul, Sub};

use crate::plan::WAVE;
use crate::records::Record;

/// How many samples are simulated together. Batches are fastest in multiples of this.
pub const LANES: usize = 8;

/// One bit for each lane.
pub(crate) type LaneSet = u8;

/// One number for each sample, as it is stored.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[repr(C, align(32))]
pub(crate) struct Lanes(pub [f32; LANES]);

/// For each lane, the byte at which one of the records of a table `T` starts.
///
/// Only [`Vector::places`] may make one: [`Vector::fetch`] trusts it.
#[repr(C, align(32))]
pub(super) struct Places<T>(pub [u32; LANES], pub PhantomData<T>);

impl<T> Default for Places<T> {
    fn default() -> Self {
        Self([0; LANES], PhantomData)
    }
}

impl<T> Clone for Places<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Places<T> {}

/// [`Lanes`] in a register. No operation lets one lane affect another.
///
/// A *mask* is a vector whose lanes are all ones or all zeros.
pub(super) trait Vector:
    Copy + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> + Div<Output = Self>
{
    /// Whether the common shapes get kernels of their own.
    const UNROLLED: bool;

    /// Runs `routine` as a function of its own, compiled for this instruction set.
    fn call<R: Routine<Self>>(routine: R) -> R::Output;
    fn splat(value: f32) -> Self;
    fn load(lanes: Lanes) -> Self;
    fn lanes(self) -> Lanes;
    /// `self + a * b`.
    fn plus(self, a: Self, b: Self) -> Self;
    /// `self - a * b`.
    fn minus(self, a: Self, b: Self) -> Self;
    fn abs(self) -> Self;
    /// Gives `other` where either is not a number.
    fn max(self, other: Self) -> Self;
    /// The nearest whole number from zero to `most`.
    fn nearest(self, most: Self) -> Self;
    /// The low half of each word, as the top of a number.
    fn low_half(self) -> Self;
    /// The mask of lanes that are above `limit`, or not a number.
    fn exceeds(self, limit: Self) -> Self;
    /// `self` in the lanes of the mask, zero elsewhere.
    fn only(self, mask: Self) -> Self;
    /// Zero in the lanes of the mask, `self` elsewhere.
    fn except(self, mask: Self) -> Self;
    /// The lanes of either mask.
    fn or(self, mask: Self) -> Self;
    fn mask(lanes: LaneSet) -> Self;
    /// The lanes of a mask.
    fn lane_set(self) -> LaneSet;
    /// `self`, computed by this point. It stops the compiler from keeping raw records to the end of a
    /// step, in registers that it does not have.
    fn settled(self) -> Self;
    /// One bit for each set that is not empty.
    fn occupied(sets: &[Cell<LaneSet>; WAVE]) -> u32;
    /// The records with these numbers, or the last one.
    fn places<R, const N: usize>(self) -> Places<[R; N]>;
    /// Each lane's record, word by word.
    fn fetch<R: Record<QUADS>, const QUADS: usize, const N: usize>(
        places: &Cell<Places<[R; N]>>,
        records: &[R; N],
    ) -> [[Self; 4]; QUADS];
}

/// Work on vectors. It stands in for a closure, which could not be forced inline.
pub(super) trait Routine<V> {
    type Output;
    fn run(self) -> Self::Output;
}

macro_rules! lanewise {
    ($($trait:ident $method:ident),*) => {$(
        impl $trait for Lanes {
            type Output = Self;
            #[inline]
            fn $method(self, other: Self) -> Self {
                Self(from_fn(|lane| self.0[lane].$method(other.0[lane])))
            }
        }
    )*};
}
lanewise!(Add add, Sub sub, Mul mul, Div div);

impl Vector for Lanes {
    const UNROLLED: bool = false;

    #[inline(never)]
    fn call<R: Routine<Self>>(routine: R) -> R::Output {
        routine.run()
    }

    #[inline]
    fn splat(value: f32) -> Self {
        Self([value; LANES])
    }

    #[inline]
    fn load(lanes: Lanes) -> Self {
        lanes
    }

    #[inline]
    fn lanes(self) -> Lanes {
        self
    }

    #[inline]
    fn plus(self, a: Self, b: Self) -> Self {
        self + a * b
    }

    #[inline]
    fn minus(self, a: Self, b: Self) -> Self {
        self - a * b
    }

    #[inline]
    fn abs(self) -> Self {
        Self(self.0.map(f32::abs))
    }

    #[inline]
    fn max(self, other: Self) -> Self {
        Self(from_fn(|lane| if self.0[lane] > other.0[lane] { self.0[lane] } else { other.0[lane] }))
    }

    #[inline]
    fn nearest(self, most: Self) -> Self {
        // At this size a float has no fraction left, so adding it rounds.
        let whole = Self::splat(8_388_608.0);
        let above = self.max(Self::splat(0.0));
        Self(from_fn(|lane| if above.0[lane] < most.0[lane] { above.0[lane] } else { most.0[lane] })) + whole - whole
    }

    #[inline]
    fn low_half(self) -> Self {
        Self(self.0.map(|word| f32::from_bits(word.to_bits() << 16)))
    }

    #[inline]
    fn exceeds(self, limit: Self) -> Self {
        Self(from_fn(|lane| f32::from_bits(if self.0[lane] <= limit.0[lane] { 0 } else { u32::MAX })))
    }

    #[inline]
    fn only(self, mask: Self) -> Self {
        Self(from_fn(|lane| f32::from_bits(self.0[lane].to_bits() & mask.0[lane].to_bits())))
    }

    #[inline]
    fn except(self, mask: Self) -> Self {
        Self(from_fn(|lane| f32::from_bits(self.0[lane].to_bits() & !mask.0[lane].to_bits())))
    }

    #[inline]
    fn or(self, mask: Self) -> Self {
        Self(from_fn(|lane| f32::from_bits(self.0[lane].to_bits() | mask.0[lane].to_bits())))
    }

    #[inline]
    fn mask(lanes: LaneSet) -> Self {
        Self(from_fn(|lane| f32::from_bits(if u32::from(lanes) & 1 << lane == 0 { 0 } else { u32::MAX })))
    }

    #[inline]
    fn lane_set(self) -> LaneSet {
        (0..LANES).fold(0, |set, lane| set | LaneSet::from(self.0[lane].is_sign_negative()) << lane)
    }

    #[inline]
    fn settled(self) -> Self {
        self
    }

    #[inline]
    fn occupied(sets: &[Cell<LaneSet>; WAVE]) -> u32 {
        (0..WAVE).fold(0, |bits, place| bits | u32::from(sets[place].get() != 0) << place)
    }

    #[inline]
    fn places<R, const N: usize>(self) -> Places<[R; N]> {
        Places(self.0.map(|number| (number as u32).min(N as u32 - 1) * size_of::<R>() as u32), PhantomData)
    }

    fn fetch<R: Record<QUADS>, const QUADS: usize, const N: usize>(
        places: &Cell<Places<[R; N]>>,
        records: &[R; N],
    ) -> [[Self; 4]; QUADS] {
        let mut words = [[Self::default(); 4]; QUADS];
        for (lane, place) in places.get().0.into_iter().enumerate() {
            for (words, quad) in words.iter_mut().zip(records[place as usize / size_of::<R>()].quads()) {
                for (word, value) in words.iter_mut().zip(quad.0) {
                    word.0[lane] = value;
                }
            }
        }
        words
    }
}
