//! Which instruction set to use.

use crate::error::{Error, Result};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Isa {
    #[cfg(target_arch = "x86_64")]
    Avx512,
    #[cfg(target_arch = "x86_64")]
    Avx2,
    Baseline,
}

/// An instruction set that this processor has. There is no way to make one that it lacks.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Level(Isa);

impl Level {
    /// The level that every processor runs.
    pub const BASELINE: Self = Self(Isa::Baseline);

    /// Every level that this processor runs, fastest first.
    pub fn available() -> Vec<Self> {
        let mut levels = Vec::new();
        #[cfg(target_arch = "x86_64")]
        if is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma") {
            if is_x86_feature_detected!("avx512f")
                && is_x86_feature_detected!("avx512dq")
                && is_x86_feature_detected!("avx512vl")
            {
                levels.push(Self(Isa::Avx512));
            }
            levels.push(Self(Isa::Avx2));
        }
        levels.push(Self::BASELINE);
        levels
    }

    /// The fastest level, whatever `SPCBOOT_SIMD` says.
    pub fn fastest() -> Self {
        Self::available()[0]
    }

    /// The level named by `SPCBOOT_SIMD`, or else the fastest.
    pub fn chosen() -> Result<Self> {
        let levels = Self::available();
        let wanted = std::env::var("SPCBOOT_SIMD").unwrap_or_default().trim().to_lowercase();
        if wanted.is_empty() {
            return Ok(levels[0]);
        }
        levels.iter().copied().find(|level| level.name() == wanted).ok_or_else(|| {
            let names: Vec<_> = levels.iter().map(|level| level.name()).collect();
            Error::invalid(format!(
                "SPCBOOT_SIMD is {wanted:?}, which this processor does not offer; unset it, or use one of: {}",
                names.join(", ")
            ))
        })
    }

    /// The name that `SPCBOOT_SIMD` takes.
    pub fn name(self) -> &'static str {
        match self.0 {
            #[cfg(target_arch = "x86_64")]
            Isa::Avx512 => "avx512",
            #[cfg(target_arch = "x86_64")]
            Isa::Avx2 => "avx2",
            Isa::Baseline => "baseline",
        }
    }

    pub(crate) fn isa(self) -> Isa {
        self.0
    }
}

/// Evaluates `$body` with `$vector` naming the vector type of `$level`.
macro_rules! with_level {
    ($level:expr, $vector:ident => $body:expr) => {
        match $level.isa() {
            #[cfg(target_arch = "x86_64")]
            $crate::lanes::Isa::Avx512 => {
                type $vector = $crate::lanes::x86::Avx512;
                $body
            }
            #[cfg(target_arch = "x86_64")]
            $crate::lanes::Isa::Avx2 => {
                type $vector = $crate::lanes::x86::Avx2;
                $body
            }
            $crate::lanes::Isa::Baseline => {
                type $vector = $crate::lanes::portable::Portable;
                $body
            }
        }
    };
}
pub(crate) use with_level;
