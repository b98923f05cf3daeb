//! The fit that a long sample would have had under regimes, from its fit without them.
//!
//! Outliers and a changing spread multiply the sample's autocovariances, and a changing level adds its own.

use super::{Fitter, levinson};
use crate::lanes::{Lanes, vectorised};
use crate::model::Arma;
use crate::random::script::Imprint;

/// What is kept of a fit to steady readings.
pub struct Overlay<V> {
    mean: V,
    sigma: V,
    /// The lag products that give the fit's coefficients at every order. Empty if no level changes.
    products: Vec<V>,
    /// How far the level's own fall short of its variance at each lag, for a roughness of one.
    shortfalls: Vec<f64>,
}

impl<V: Lanes> Fitter<'_, V> {
    /// Keeps the `model` that was just fitted. If the level changes, its own lag products have these
    /// `shortfalls`.
    pub fn overlay(&self, model: &Arma<V>, shortfalls: &[f64]) -> Overlay<V> {
        let mut products = Vec::new();
        if !shortfalls.is_empty() {
            let longest = Arma {
                ar: self.reflection.clone(),
                reflection: self.reflection.clone(),
                ..Arma::white_noise()
            };
            products.resize(self.products.len(), V::zero());
            longest.autocovariances(&mut products, &mut Vec::new());
            let scale = self.products[0] / products[0];
            products.iter_mut().for_each(|product| *product = *product * scale);
        }
        Overlay { mean: model.mean, sigma: model.sigma, products, shortfalls: shortfalls.to_vec() }
    }

    /// Makes `model` the fit to the kept sample under regimes with this `imprint`, had its
    /// innovations had this variance `added`.
    pub fn refit(
        &mut self,
        steady: &Overlay<V>,
        imprint: &Imprint<V>,
        added: V,
        model: &mut Arma<V>,
    ) {
        vectorised!(V, {
            let power = imprint.power * (V::one() + added / (steady.sigma * steady.sigma));
            let factor = power.root();
            model.mean = steady.mean.mul_add(factor, imprint.mean);
            model.sigma = steady.sigma * factor;
            if steady.products.is_empty() {
                return;
            }
            let count = V::splat(self.estimator.count() as f64);
            for (lag, product) in self.products.iter_mut().enumerate() {
                let shortfall = V::splat(steady.shortfalls[lag]);
                let of_level = imprint.roughness.mul_sub_from(shortfall, imprint.variance);
                *product = steady.products[lag].mul_add(power, of_level * count);
            }
            levinson(&self.products, &mut self.reflection, &mut self.scratch);
            self.select(model);
        });
    }
}
