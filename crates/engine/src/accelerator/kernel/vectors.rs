//! Runs code with the widest vector instructions that the processor has. The results have the same
//! bits with any of them.

use std::sync::LazyLock;

use multiversion::multiversion;
use multiversion::target::target_cfg_f;

/// Setting `SADDLESIM_NO_AVX512` lets a machine with AVX-512 test and time the AVX2 code.
static AVOIDS_AVX512: LazyLock<bool> =
    LazyLock::new(|| std::env::var_os("SADDLESIM_NO_AVX512").is_some_and(|set| !set.is_empty()));

/// Calls `work`, compiled for the chosen instructions, and tells it whether those include AVX-512.
/// `work` must be marked `#[inline(always)]`.
#[inline(always)]
pub(crate) fn vectorized<T>(work: impl FnOnce(bool) -> T) -> T {
    match *AVOIDS_AVX512 {
        true => up_to_avx2(work),
        false => up_to_avx512(work),
    }
}

#[multiversion(targets("x86_64+avx512f+avx512vl+avx512dq"))]
fn up_to_avx512<T, F: FnOnce(bool) -> T>(work: F) -> T {
    match target_cfg_f!(target_feature = "avx512f") {
        true => work(true),
        false => up_to_avx2(work),
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn up_to_avx2<T, F: FnOnce(bool) -> T>(work: F) -> T {
    work(false)
}
