//! The root of an increasing function, in few evaluations from a good start.

use crate::error::Result;

/// Where a search ended.
pub enum Root {
    /// At the root, where the function has about this slope.
    Found { at: f64, slope: f64 },
    /// The function has this positive value already at the lowest argument.
    Below(f64),
    /// The function jumps over zero, or never reaches it.
    Missing,
}

/// Finds where `f`, which may be infinite, is within about `tolerance` of zero.
///
/// Steps by inverse interpolation through the last three points, and bisects the bracket when
/// that fails to halve the value.
pub fn find(
    mut f: impl FnMut(f64) -> Result<f64>,
    start: f64,
    mut slope: f64,
    lowest: f64,
    tolerance: f64,
) -> Result<Root> {
    let (mut below, mut above) = (f64::NEG_INFINITY, f64::INFINITY);
    let [mut last, mut older] = [(f64::NAN, f64::NAN); 2];
    let (mut x, mut stride) = (start.max(lowest), 1.0);
    for _ in 0..200 {
        let y = f(x)?;
        if y.abs() <= tolerance {
            return Ok(Root::Found { at: x, slope });
        } else if y < 0.0 {
            below = x;
        } else if x == lowest {
            return Ok(Root::Below(y));
        } else {
            above = x;
        }

        let secant = (y - last.1) / (x - last.0);
        if secant.is_normal() && secant > 0.0 {
            slope = secant;
        }
        let curvature = (1.0 / secant - (last.0 - older.0) / (last.1 - older.1)) / (y - older.1);
        let (linear, correction) = (-y / slope, curvature * y * last.1);
        let converging = correction.abs() < 0.5 * linear.abs();
        let step = linear + if converging { correction } else { 0.0 };
        let mut next = x + step;
        let inside = below < next && next < above;
        // The correction is the secant's error, and so more than what remains.
        let close = y.abs() < 1e-4 && (correction * slope).abs() < tolerance;
        if close && converging && inside && next >= lowest {
            return Ok(Root::Found { at: next, slope });
        }

        let stalled = y.abs() > 0.5 * last.1.abs();
        if (above - below).is_finite() {
            if above - below <= 4.0 * f64::EPSILON * x.abs().max(1.0) {
                // Rounding in a steep function leaves a small jump.
                let found = Root::Found { at: x, slope };
                return Ok(if y.abs() < 1e-6 { found } else { Root::Missing });
            } else if stalled || !inside {
                next = 0.5 * (below + above);
            }
        } else if step.abs() > stride || (stalled && secant <= 0.0) || !inside {
            next = x - stride.copysign(y);
            stride *= 2.0;
        }
        (older, last) = (last, (x, y));
        x = next.max(lowest);
    }
    Ok(Root::Missing)
}
