//! Innovations that are laid out ahead of a replicate, and not drawn as they come.
//!
//! That serves two ends. Phase I's regimes are known without simulating its readings. And the
//! draws can be tilted towards an alarm, by a lull in Phase I, a boost to one regime, and a push
//! on a window of Phase II. Each replicate follows one [`Route`] of these. Its weight is its density
//! without any tilt over its density under the mixture of all routes, so weighted shares of
//! replicates are unbiased whatever the routes are (Owen and Zhou, 2000).

mod lull;
mod pool;
mod schedule;
#[cfg(test)]
mod tests;
mod window;

use rand::RngExt;
use rand_xoshiro::Xoshiro256PlusPlus;

use self::lull::Lulling;
pub use self::lull::{LULLS, Lulls};
pub use self::schedule::{Boost, Imprint, Response, Schedule};
pub use self::window::Window;
use super::noise::RegimeLaw;
use super::{Innovations, Key, Noise};
use crate::lanes::{Handover, Vector, WIDTH, vectorised};
use crate::memory;

/// The tilts that routes choose from.
#[derive(Default)]
pub struct Tilts {
    /// For Phase I.
    pub lulls: Option<Lulls>,
    /// For the regimes.
    pub boosts: Vec<Boost>,
    /// For Phase II. Pushes are numbered through all the windows.
    pub windows: Vec<Window>,
}

/// One way to an alarm: the number of each tilt that it takes.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[allow(missing_docs)]
pub struct Route {
    pub lull: Option<usize>,
    pub boost: Option<usize>,
    pub push: Option<usize>,
}

/// What all the replicates' scripts have in common.
pub struct Plot {
    /// The innovations without their regimes.
    steady: Innovations,
    regimes: Option<RegimeLaw>,
    /// The lengths of Phase I and Phase II.
    history: usize,
    horizon: usize,
    tilts: Tilts,
    /// The first has no tilt.
    routes: Vec<Route>,
    /// The chance of each route.
    pub shares: Vec<f64>,
}

impl Plot {
    /// Untilted `innovations`, for a Phase I and a Phase II of these lengths.
    pub fn new(innovations: &Innovations, history: usize, horizon: usize) -> Self {
        let (steady, regimes) = (innovations.steady(), innovations.regimes());
        let (tilts, routes) = (Tilts::default(), vec![Route::default()]);
        Self { steady, regimes, history, horizon, tilts, routes, shares: vec![1.0] }
    }

    /// The same with `more` routes, and equal shares for all.
    pub fn tilted(mut self, tilts: Tilts, more: impl IntoIterator<Item = Route>) -> Self {
        self.routes.extend(more.into_iter().filter(|route| *route != Route::default()));
        Self { tilts, shares: vec![1.0 / self.routes.len() as f64; self.routes.len()], ..self }
    }

    /// Draws one of the routes that are `allowed`.
    fn route(&self, allowed: impl Fn(&Route) -> bool, generator: &mut Xoshiro256PlusPlus) -> Route {
        let routes = || self.routes.iter().zip(&self.shares).filter(|it| allowed(it.0));
        let mut left = generator.random::<f64>() * routes().map(|it| it.1).sum::<f64>();
        let passed = |it: &(&Route, &f64)| {
            left -= it.1;
            left < 0.0
        };
        routes().find(passed).or(routes().next()).map_or_else(Route::default, |it| *it.0)
    }
}

/// Where in a replicate a script begins.
#[derive(Debug, Clone, Copy)]
pub enum Cue<'a> {
    /// In a Phase I that has no regimes, and these innovations if not its own.
    Steady(Option<&'a Innovations>),
    /// After this many draws.
    At(usize),
}

/// The innovations of one block of replicates.
pub struct Script<'a, V> {
    plot: &'a Plot,
    innovations: &'a Innovations,
    generator: Xoshiro256PlusPlus,
    routes: [Route; WIDTH],
    lulling: Option<Lulling<'a, V>>,
    schedule: Schedule<V>,
    scheduled: bool,
    /// Whether it was taken up after the start of Phase I.
    late: bool,
    /// Zeros for the longest window to reach back into, and then Phase II before its regimes.
    ahead: Vec<V>,
    margin: usize,
    /// The next place in `ahead`, once it is in use.
    played: Option<usize>,
    /// The density under each tilt, over that under none.
    lull_ratios: [V; LULLS],
    boost_ratios: Vec<V>,
    push_ratios: Vec<V>,
    /// The same for each route.
    ratios: Vec<V>,
}

impl<'a, V: Vector> Script<'a, V> {
    /// Space for scripts of `plot`.
    pub fn new(plot: &'a Plot) -> Self {
        let Tilts { boosts, windows, .. } = &plot.tilts;
        let margin = windows.iter().map(Window::length).max().unwrap_or(0);
        let ahead = if margin > 0 { plot.horizon.next_multiple_of(Noise::BATCH) } else { 0 };
        Self {
            plot,
            innovations: &plot.steady,
            generator: Key(0).generator(),
            routes: Default::default(),
            lulling: None,
            schedule: Schedule::default(),
            scheduled: false,
            late: false,
            ahead: memory::filled(V::zero(), margin + ahead),
            margin,
            played: None,
            lull_ratios: [V::one(); LULLS],
            boost_ratios: vec![V::one(); boosts.len()],
            push_ratios: vec![V::one(); windows.iter().map(Window::pushes).sum()],
            ratios: vec![V::one(); plot.routes.len()],
        }
    }

    /// Picks each lane's route and lays out its regimes.
    pub fn start(&mut self, key: Key, cue: Cue<'a>, noise: &mut Noise) {
        let plot = self.plot;
        (self.played, self.scheduled) = (None, false);
        self.innovations = if let Cue::Steady(Some(other)) = cue { other } else { &plot.steady };
        let Cue::At(time) = cue else { return };
        if plot.routes.len() > 1 {
            self.generator = key.child(0).generator();
            self.routes.fill_with(|| plot.route(|_| true, &mut self.generator));
        }
        let lulled = self.routes.iter().map(|route| route.lull);
        self.lulling = plot.tilts.lulls.as_ref().map(|lulls| Lulling::new(lulls, lulled));
        if let Some(law) = plot.regimes {
            let boosts =
                self.routes.map(|route| route.boost.map(|boost| &plot.tilts.boosts[boost]));
            let lengths = (plot.history, plot.horizon);
            self.schedule.draw(law, lengths, boosts, &mut self.generator, noise);
            for (ratio, boost) in self.boost_ratios.iter_mut().zip(&plot.tilts.boosts) {
                *ratio = self.schedule.ratio(boost);
            }
            self.schedule.go_to(time);
            (self.scheduled, self.late) = (true, time > 0);
        }
    }

    /// The regimes, if these replicates have any.
    pub fn schedule(&self) -> Option<&Schedule<V>> {
        self.scheduled.then_some(&self.schedule)
    }

    /// Ends Phase I, and gives the weights that its lulls alone would have.
    pub fn end_history(&mut self) -> V {
        if let Some(lulling) = self.lulling.take() {
            self.lull_ratios = lulling.ratios();
        }
        vectorised!(V, {
            let mut density = V::zero();
            for (route, &share) in self.plot.routes.iter().zip(&self.plot.shares) {
                let ratio = route.lull.map_or(V::one(), |lull| self.lull_ratios[lull]);
                density = ratio.mul_add(V::splat(share), density);
            }
            V::one() / density
        })
    }

    /// Takes over the ended Phase I of these `parents` in `source`, and picks new ways on. There
    /// must be no regimes.
    pub fn branch(&mut self, source: &Self, parents: [usize; WIDTH], key: Key) {
        self.generator = key.child(0).generator();
        for (to, from) in parents.into_iter().enumerate() {
            Handover { from, to }.copy(&source.lull_ratios, &mut self.lull_ratios);
            let lull = source.routes[from].lull;
            self.routes[to] = self.plot.route(|it| it.lull == lull, &mut self.generator);
        }
    }

    /// Ends Phase I and lays out Phase II, which the next draws come from.
    pub fn begin_monitoring(&mut self, noise: &mut Noise) {
        self.end_history();
        if self.margin > 0 {
            self.lay_out(noise);
        }
        vectorised!(V, {
            for (ratio, route) in self.ratios.iter_mut().zip(&self.plot.routes) {
                let lull = route.lull.map_or(V::one(), |lull| self.lull_ratios[lull]);
                let boost = route.boost.map_or(V::one(), |boost| self.boost_ratios[boost]);
                *ratio = lull * boost * route.push.map_or(V::one(), |push| self.push_ratios[push]);
            }
        });
    }

    fn lay_out(&mut self, noise: &mut Noise) {
        let Self { plot, ahead, margin, .. } = self;
        noise.end_blocks();
        noise.fill(&plot.steady, &mut ahead[*margin..]);
        let ahead = &mut ahead[..*margin + plot.horizon];
        let mut first = 0;
        for window in &plot.tilts.windows {
            for (lane, route) in self.routes.iter().enumerate() {
                let push = route.push.and_then(|push| push.checked_sub(first));
                if let Some(push) = push.filter(|&push| push < window.pushes()) {
                    window.push(push, &mut ahead[*margin..], lane, &mut self.generator);
                }
            }
            first += window.pushes();
        }
        let mut ratios = &mut self.push_ratios[..];
        for window in &plot.tilts.windows {
            let own;
            (own, ratios) = ratios.split_at_mut(window.pushes());
            window.ratios(&ahead[*margin - window.length()..], own);
        }
        self.played = Some(*margin);
    }

    /// As [`Noise::fill`]. The draws that start a process late leave out the level, to which the
    /// caller then raises it.
    pub fn fill(&mut self, noise: &mut Noise, out: &mut [V], starting: bool) {
        if let Some(place) = &mut self.played {
            out.copy_from_slice(&self.ahead[*place..][..out.len()]);
            *place += out.len();
        } else if let Some(lulling) = &mut self.lulling {
            lulling.fill(noise, &self.plot.steady, out);
        } else {
            noise.fill(self.innovations, out);
        }
        if self.scheduled {
            self.schedule.apply(out, !(starting && self.late));
        }
    }

    /// For each route, the density of these replicates under it, over that without a tilt.
    pub fn ratios(&self) -> &[V] {
        &self.ratios
    }

    /// How many untilted replicates each of these stands for.
    pub fn weights(&self) -> V {
        vectorised!(V, {
            let mut density = V::zero();
            for (ratio, &share) in self.ratios.iter().zip(&self.plot.shares) {
                density = ratio.mul_add(V::splat(share), density);
            }
            V::one() / density
        })
    }
}
