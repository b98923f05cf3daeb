"""Simulated ARLs from Apley and Lee (2003), Technometrics 45: Tables 1 and 2, and section 1.

Models are keywords of `ARMA`, in its signs: the paper's θ = 0.48 is ma=[-0.48]. Innovations are
Gaussian, and the mean is 0 and known.

In both tables the data follow the very model that the chart uses. Every chart is two-sided, on
the one-step residuals, with constant limits. A row is (smoothing, limit, ARLs):

- smoothing 0.1 is an EWMA started at 0; smoothing 1.0 is the Shewhart chart of single residuals.
- The limit is as printed: ± that, in residual units, on the EWMA itself. The standardised
  threshold is limit / (sigma * sqrt(smoothing / (2 - smoothing))). Before rounding it was 2.814
  in the "standard" rows and 3.09 in the "shewhart" rows. The "worst case" rows widen 2.814 with
  alpha = 0.1: to 3.300 in Table 1 (n = 197, sigma taken as known), and to 3.086 in Table 2
  (n = 400, sigma uncertain).
- The ARLs are for SHIFTS: a lasting step in the *readings*, in innovation standard deviations
  (sigma, not the process's). It is present from the first charted point, which counts as run
  length 1. The residual filter is in steady state by then, having run on unshifted readings, so
  the residuals' mean starts at the whole shift and decays to shift * Φ(1)/Θ(1): a quarter of it
  in Table 1, half in Table 2.

Each ARL is a mean of 10,000 runs, with a standard error of up to 1%.
"""

SHIFTS = (0, 1, 2, 3, 4, 5)

TABLE_1_MODEL = {"ar": [0.87], "ma": [-0.48], "sigma": 0.098**0.5}
TABLE_1 = {
    "standard": (0.1, 0.202, (500, 101, 23.8, 8.11, 3.54, 2.22)),
    "worst case": (0.1, 0.237, (2020, 247, 43.3, 13.3, 5.29, 2.89)),
    "shewhart": (1.0, 0.967, (500, 366, 168, 49.1, 7.83, 1.38)),
}
# In control these residuals are independent, so the printed 2,020 can be checked by an integral
# equation, which gives this instead.
TABLE_1_WORST_CASE_EXACT_ARL = 2110

TABLE_2_MODEL = {"ar": [0.5], "sigma": 1.0}
TABLE_2 = {
    "standard": (0.1, 0.646, (500, 30.0, 9.37, 4.96, 3.24, 2.34)),
    "worst case": (0.1, 0.708, (1080, 39.6, 10.9, 5.66, 3.68, 2.65)),
    "shewhart": (1.0, 3.09, (500, 199, 48.1, 10.6, 2.32, 1.10)),
}

# Section 1: no shift, the data follow "process" and the chart uses "fitted". The limit is in
# residual units, and the residuals are in steady state.
WRONG_MODEL = {
    "process": {"ar": [0.9], "sigma": 1.0},
    "fitted": {"ar": [0.85], "sigma": 1.0},
    "smoothing": 0.1,
    "limit": 0.647,
    "arl": 165,
}
