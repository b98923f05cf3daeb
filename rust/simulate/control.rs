//! What a caller shares with running work: the instruction set, progress and cancellation.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use crate::error::{Error, Result};
use crate::lanes::Level;

/// Progress is counted in these parts of the whole.
const WHOLE: f64 = (1u64 << 52) as f64;

#[derive(Debug, Default)]
struct Shared {
    cancelled: AtomicBool,
    done: AtomicU64,
}

/// A handle on a share of one piece of work.
#[derive(Debug, Clone)]
pub struct Control {
    /// The instruction set to use.
    pub level: Level,
    share: f64,
    shared: Arc<Shared>,
}

impl Control {
    /// A handle on the whole of a new piece of work.
    pub fn new(level: Level) -> Self {
        Self { level, share: 1.0, shared: Arc::default() }
    }

    /// A handle on this fraction of the share.
    pub fn part(&self, fraction: f64) -> Self {
        Self { share: self.share * fraction, ..self.clone() }
    }

    /// Reports another fraction of the share as done.
    pub fn advance(&self, fraction: f64) {
        self.shared.done.fetch_add((self.share * fraction * WHOLE) as u64, Relaxed);
    }

    /// The fraction of the whole that is done.
    pub fn progress(&self) -> f64 {
        (self.shared.done.load(Relaxed) as f64 / WHOLE).min(1.0)
    }

    /// Asks the work to stop.
    pub fn cancel(&self) {
        self.shared.cancelled.store(true, Relaxed);
    }

    /// Fails once the work has been asked to stop.
    #[inline(always)]
    pub fn check(&self) -> Result<()> {
        if self.shared.cancelled.load(Relaxed) { Err(Error::Cancelled) } else { Ok(()) }
    }
}
