//! One xoshiro256++ generator (Blackman and Vigna, 2021) in each lane.

use rand::Rng;

use super::Key;
use crate::lanes::{Handover, WIDTH, Words};

/// The generators of one block, at rest.
#[derive(Debug, Clone, Default)]
pub struct Stream(pub(super) [[u64; WIDTH]; 4]);

impl Stream {
    pub fn new(key: Key) -> Self {
        let mut seeds = key.generator();
        Self(std::array::from_fn(|_| std::array::from_fn(|_| seeds.next_u64())))
    }

    pub fn adopt(&mut self, source: &Self, handover: Handover) {
        for (target, source) in self.0.iter_mut().zip(&source.0) {
            target[handover.to] = source[handover.from];
        }
    }

    #[inline(always)]
    pub fn load<W: Words>(&self) -> Drawing<W> {
        let [a, b, c, d] = self.0;
        Drawing([W::from_array(a), W::from_array(b), W::from_array(c), W::from_array(d)])
    }

    #[inline(always)]
    pub fn store<W: Words>(&mut self, Drawing([a, b, c, d]): Drawing<W>) {
        self.0 = [a.to_array(), b.to_array(), c.to_array(), d.to_array()];
    }
}

/// The generators of one block, in registers.
pub struct Drawing<W>([W; 4]);

/// Gives one word for each lane.
pub trait Source<W> {
    fn words(&mut self) -> W;
}

impl<W: Words> Source<W> for Drawing<W> {
    #[inline(always)]
    fn words(&mut self) -> W {
        let [a, b, c, d] = self.0;
        let (ac, bd) = (a ^ c, b ^ d);
        self.0 = [a ^ bd, b ^ ac, ac ^ b.shl_u64(17), bd.rotate_left_u64(45)];
        a.add_u64(d).rotate_left_u64(23).add_u64(a)
    }
}
