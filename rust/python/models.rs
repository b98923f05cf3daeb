//! Fitting, and facts about a model.

use numpy::PyArray1;
use pyo3::prelude::*;

use super::values::Floats;
use crate::model::{self, Arma};

/// The coefficients, mean and sigma of an autoregression.
#[pyfunction]
pub fn fit(py: Python, readings: Floats, fitting: Bound<PyAny>) -> PyResult<(Vec<f64>, f64, f64)> {
    let (method, order) = (fitting.getattr("method")?.extract()?, fitting.extract()?);
    let model = py.detach(|| model::fit(&readings.0, method, order))?;
    Ok((model.ar, model.mean, model.sigma))
}

/// Standardised one-step errors, from a fresh start.
#[pyfunction]
pub fn residuals(py: Python<'_>, model: Arma, readings: Floats) -> Bound<'_, PyArray1<f64>> {
    PyArray1::from_vec(py, py.detach(|| model::residuals(&model, &readings.0)))
}

/// The standard deviation of the readings, or of their differences.
#[pyfunction]
pub fn spread(model: Arma) -> f64 {
    model.spread()
}

/// The trace of a unit step in the residuals.
#[pyfunction]
pub fn step_trace(py: Python<'_>, model: Arma, length: usize) -> Bound<'_, PyArray1<f64>> {
    let mut trace = vec![0.0; length];
    model.step_trace(&mut trace);
    PyArray1::from_vec(py, trace)
}
