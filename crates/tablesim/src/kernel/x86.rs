//! The kernel on AVX2 and AVX-512.
//!
//! Both use eight lanes, because a wider group of samples has more of its lanes asleep. AVX-512
//! compiles the same code with twice the registers and with mask registers.
//!
//! Safety: [`Ymm`] is private to this file, and only [`run`] chooses it, after checking the processor.
//! So every intrinsic here is available.
#![allow(unsafe_code)]

use std::arch::x86_64::*;
use std::cell::Cell;
use std::marker::PhantomData;
use std::ops::{Add, Div, Mul, Sub};

use super::vector::{LANES, LaneSet, Lanes, Places, Routine, Vector};
use super::{Instructions, Pass, Report};
use crate::plan::WAVE;
use crate::records::Record;

pub(super) fn has_avx2() -> bool {
    is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma") && is_x86_feature_detected!("bmi1")
}

pub(super) fn has_avx512() -> bool {
    has_avx2()
        && is_x86_feature_detected!("avx512f")
        && is_x86_feature_detected!("avx512vl")
        && is_x86_feature_detected!("avx512dq")
}

pub(super) fn run(instructions: Instructions, pass: Pass) -> Report {
    match instructions {
        Instructions::Avx512 if has_avx512() => Ymm::<true>::call(pass),
        Instructions::Avx2 if has_avx2() => Ymm::<false>::call(pass),
        _ => Lanes::call(pass),
    }
}

#[inline(never)]
#[target_feature(enable = "avx2,fma,bmi1")]
fn on_avx2<V, R: Routine<V>>(routine: R) -> R::Output {
    routine.run()
}

#[inline(never)]
#[target_feature(enable = "avx2,fma,bmi1,avx512f,avx512vl,avx512dq")]
fn on_avx512<V, R: Routine<V>>(routine: R) -> R::Output {
    routine.run()
}

#[inline]
#[target_feature(enable = "avx")]
fn in_register(mut value: __m256) -> __m256 {
    // SAFETY: there are no instructions.
    unsafe { std::arch::asm!("/* {0} */", inout(ymm_reg) value, options(nostack, preserves_flags)) };
    value
}

#[derive(Clone, Copy)]
struct Ymm<const AVX512: bool>(__m256);

macro_rules! operators {
    ($($trait:ident $method:ident $intrinsic:ident),*) => {$(
        impl<const AVX512: bool> $trait for Ymm<AVX512> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(unsafe { $intrinsic(self.0, other.0) })
            }
        }
    )*};
}
operators!(Add add _mm256_add_ps, Sub sub _mm256_sub_ps, Mul mul _mm256_mul_ps, Div div _mm256_div_ps);

impl<const AVX512: bool> Vector for Ymm<AVX512> {
    const UNROLLED: bool = true;

    #[inline(always)]
    fn call<R: Routine<Self>>(routine: R) -> R::Output {
        unsafe { if AVX512 { on_avx512(routine) } else { on_avx2(routine) } }
    }

    #[inline(always)]
    fn splat(value: f32) -> Self {
        Self(unsafe { _mm256_set1_ps(value) })
    }

    #[inline(always)]
    fn load(lanes: Lanes) -> Self {
        Self(bytemuck::cast(lanes.0))
    }

    #[inline(always)]
    fn lanes(self) -> Lanes {
        Lanes(bytemuck::cast(self.0))
    }

    #[inline(always)]
    fn plus(self, a: Self, b: Self) -> Self {
        Self(unsafe { _mm256_fmadd_ps(a.0, b.0, self.0) })
    }

    #[inline(always)]
    fn minus(self, a: Self, b: Self) -> Self {
        Self(unsafe { _mm256_fnmadd_ps(a.0, b.0, self.0) })
    }

    #[inline(always)]
    fn abs(self) -> Self {
        Self(unsafe { _mm256_andnot_ps(_mm256_set1_ps(-0.0), self.0) })
    }

    #[inline(always)]
    fn max(self, other: Self) -> Self {
        Self(unsafe { _mm256_max_ps(self.0, other.0) })
    }

    #[inline(always)]
    fn nearest(self, most: Self) -> Self {
        const TO_NEAREST: i32 = _MM_FROUND_TO_NEAREST_INT | _MM_FROUND_NO_EXC;
        let above = self.max(Self::splat(0.0));
        Self(unsafe { _mm256_round_ps::<TO_NEAREST>(_mm256_min_ps(above.0, most.0)) })
    }

    #[inline(always)]
    fn low_half(self) -> Self {
        Self(unsafe { _mm256_castsi256_ps(_mm256_slli_epi32::<16>(_mm256_castps_si256(self.0))) })
    }

    #[inline(always)]
    fn exceeds(self, limit: Self) -> Self {
        Self(unsafe { _mm256_cmp_ps::<_CMP_NLE_UQ>(self.0, limit.0) })
    }

    #[inline(always)]
    fn only(self, mask: Self) -> Self {
        Self(unsafe { _mm256_and_ps(self.0, mask.0) })
    }

    #[inline(always)]
    fn except(self, mask: Self) -> Self {
        Self(unsafe { _mm256_andnot_ps(mask.0, self.0) })
    }

    #[inline(always)]
    fn or(self, mask: Self) -> Self {
        Self(unsafe { _mm256_or_ps(self.0, mask.0) })
    }

    #[inline(always)]
    fn mask(lanes: LaneSet) -> Self {
        unsafe {
            let bits = _mm256_setr_epi32(1, 2, 4, 8, 16, 32, 64, 128);
            let chosen = _mm256_and_si256(_mm256_set1_epi32(lanes.into()), bits);
            Self(_mm256_castsi256_ps(_mm256_cmpeq_epi32(chosen, bits)))
        }
    }

    #[inline(always)]
    fn lane_set(self) -> LaneSet {
        unsafe { _mm256_movemask_ps(self.0) as LaneSet }
    }

    #[inline(always)]
    fn settled(self) -> Self {
        Self(unsafe { in_register(self.0) })
    }

    #[inline(always)]
    fn occupied(sets: &[Cell<LaneSet>; WAVE]) -> u32 {
        const { assert!(size_of::<[Cell<LaneSet>; WAVE]>() == size_of::<__m256i>()) };
        // SAFETY: the load is as long as the array.
        let sets = unsafe { _mm256_loadu_si256(sets.as_ptr().cast()) };
        unsafe { !_mm256_movemask_epi8(_mm256_cmpeq_epi8(sets, _mm256_setzero_si256())) as u32 }
    }

    #[inline(always)]
    fn places<R, const N: usize>(self) -> Places<[R; N]> {
        unsafe {
            let numbers = _mm256_min_epu32(_mm256_cvttps_epi32(self.0), _mm256_set1_epi32(N as i32 - 1));
            let bytes = _mm256_mullo_epi32(numbers, _mm256_set1_epi32(size_of::<R>() as i32));
            Places(bytemuck::cast(bytes), PhantomData)
        }
    }

    /// Plain loads and a transposition: several times faster than gather instructions.
    #[inline(always)]
    fn fetch<R: Record<QUADS>, const QUADS: usize, const N: usize>(
        places: &Cell<Places<[R; N]>>,
        records: &[R; N],
    ) -> [[Self; 4]; QUADS] {
        let mut words = [[Self::splat(0.0); 4]; QUADS];
        // SAFETY: places are capped at the last record, so every load is of a quad in `records`.
        unsafe {
            let mut starts = [records[0].quads(); LANES];
            for (lane, start) in starts.iter_mut().enumerate() {
                // Volatile keeps the places in memory; extracting them would load the vector units.
                *start = (*records.as_ptr().byte_add(places.as_ptr().cast::<u32>().add(lane).read_volatile() as usize))
                    .quads();
            }
            for (quad, words) in words.iter_mut().enumerate() {
                let mut rows = [_mm256_setzero_ps(); 4];
                for (lane, row) in rows.iter_mut().enumerate() {
                    *row = _mm256_loadu2_m128(starts[lane + 4][quad].0.as_ptr(), starts[lane][quad].0.as_ptr());
                }
                let [a, b, c, d] = rows;
                let (ab_low, ab_high) = (_mm256_shuffle_ps::<0x44>(a, b), _mm256_shuffle_ps::<0xee>(a, b));
                let (cd_low, cd_high) = (_mm256_shuffle_ps::<0x44>(c, d), _mm256_shuffle_ps::<0xee>(c, d));
                *words = [
                    Self(_mm256_shuffle_ps::<0x88>(ab_low, cd_low)),
                    Self(_mm256_shuffle_ps::<0xdd>(ab_low, cd_low)),
                    Self(_mm256_shuffle_ps::<0x88>(ab_high, cd_high)),
                    Self(_mm256_shuffle_ps::<0xdd>(ab_high, cd_high)),
                ];
            }
        }
        words
    }
}
