//! Replicates that follow a script, or share their refits.

use super::{CHUNK, Paths};
use crate::chart::Panel;
use crate::lanes::{Vector, vectorised};
use crate::model::Overlay;
use crate::random::Key;
use crate::random::script::{Cue, Plot, Response, Schedule, Script};
use crate::simulate::Sharing;

impl<'a, V: Vector> Paths<'a, V> {
    /// Takes the innovations of all later replicates from scripts of `plot`.
    pub fn follow(&mut self, plot: &'a Plot) {
        self.generator.follow(plot);
    }

    /// The script of the present replicates.
    pub fn script(&self) -> Option<&Script<'a, V>> {
        self.generator.script.as_ref()
    }

    /// Fits a Phase I in every lane, without any regimes, for [`Paths::resume`] to go on from.
    pub fn share(&mut self, key: Key, sharing: &Sharing) -> Option<Overlay<V>> {
        self.start_on(key, Cue::Steady);
        let lag = sharing.response.map(|response| response.lag);
        self.fitter.as_ref().map(|fitter| fitter.overlay(&self.model, lag))
    }

    /// Starts a new continuation of the `shared` fit in every lane.
    pub fn resume(&mut self, key: Key, sharing: &Sharing, shared: Option<&Overlay<V>>) {
        let begins = sharing.length.saturating_sub(sharing.lead);
        let before = begins.saturating_sub(self.scenario.process.ar.len());
        self.generator.start_on(key, Cue::At(before));
        let schedule = self.generator.script.as_ref().and_then(Script::schedule);
        if let (Some(schedule), Some(fitter), Some(shared)) = (schedule, &mut self.fitter, shared) {
            let response = sharing.response.unwrap_or(Response { gain: 1.0, lag: 1.0 });
            fitter.refit(shared, &schedule.imprint(&sharing.spans, response), &mut self.model);
            teach(&mut self.charts, sharing, schedule);
            self.generator.raise(schedule.level_at(begins, response));
            self.use_model();
        }
        self.cycle.iter_mut().for_each(|cycle| cycle.rewind(sharing.lead));
        for done in (0..sharing.lead).step_by(CHUNK) {
            self.generator.draw(CHUNK.min(sharing.lead - done), |_| {});
            self.remove_cycle();
        }
        self.begin_monitoring();
    }
}

/// Shows the `charts` a Phase I in miniature, under the regimes of this `schedule`.
fn teach<V: Vector>(charts: &mut [Panel<V>], sharing: &Sharing, schedule: &Schedule<V>) {
    const AT_ONCE: usize = 8;
    let (stretches, _) = sharing.miniature.as_chunks::<AT_ONCE>();
    vectorised!(V, {
        for (place, typical) in stretches.iter().enumerate() {
            let (factor, level) =
                schedule.at((2 * place + 1) * sharing.length / (2 * stretches.len()));
            let mut innovations = [level; AT_ONCE];
            for (innovation, &value) in innovations.iter_mut().zip(typical) {
                *innovation = factor.mul_add(V::splat(value), level);
            }
            for chart in charts.iter_mut() {
                chart.learn(&innovations);
            }
        }
    });
}
