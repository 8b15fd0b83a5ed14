//! How the linear model of a loop moves.

use super::algebra::{Matrix, fastest_rate, identity, log_radius, product, slowest_rate};
use super::block::{Block, rate_per_tick};
use super::links::{Link, Loop, Place};

/// A piece's duration times the fastest rate, past which no polynomial follows the matrices; and the same for a block.
const RESOLUTION: (f64, f64) = (1.3, 5.0);
/// The pieces on which the fastest rate is sought.
const PROBES: usize = 12;

pub struct Motion {
    /// The slowest decay and the fastest motion, as rates.
    pub decay: f64,
    pub speed: f64,
    /// Round a cycle of ticks.
    pub transition: Option<Matrix>,
    /// Per piece.
    pub blocks: Vec<Option<Block>>,
}

fn highest<T>(items: &[T], rate: impl Fn(&T) -> f64) -> f64 {
    let probes = items.iter().step_by(items.len().div_ceil(PROBES).max(1)).chain(items.iter().skip(1).last());
    probes.map(rate).fold(0.0, f64::max)
}

impl Motion {
    /// `None` if the loop is not stable, or moves too fast for its pieces.
    pub fn new(closed: Loop, links: &[Link]) -> Option<Self> {
        let (layout, size) = (closed.layout, closed.variables().errors);
        let block = |(index, link): (usize, &Link)| {
            let Place::Flow(k) = link.place else { return None };
            let piece = &layout.pieces[k];
            Some(piece.is_block().then(|| Block::new(piece, &link.half, &links[index - 1].a)))
        };
        let blocks: Vec<_> = links.iter().enumerate().filter_map(block).collect();
        let (first, last) = (layout.cycle.unwrap_or(0), &layout.pieces[layout.pieces.len() - 1]);
        let h = last.span / last.periods as f64;
        let links: Vec<_> = links
            .iter()
            .filter(|link| matches!(link.place, Place::Flow(k) | Place::Tick(k) if k >= first))
            .collect();
        let flows: Vec<_> = links.iter().filter(|link| matches!(link.place, Place::Flow(_))).collect();
        let speed = highest(&flows, |link| fastest_rate(&link.a));
        let in_blocks = highest(&blocks.iter().flatten().collect::<Vec<_>>(), |block| block.rate()) / h;
        let transition = layout.lasting.is_none().then(|| {
            links.iter().fold(identity(size), |so_far, link| match link.place {
                Place::Flow(k) => {
                    let so_far =
                        blocks[k].iter().fold(so_far, |so_far, block| block.after_inner_ticks(&so_far));
                    product(&link.half, &product(&link.half, &so_far))
                }
                _ => product(&link.a, &so_far),
            })
        });
        let span: f64 = layout.pieces[first..].iter().map(|piece| piece.span).sum();
        let decay = match &transition {
            None => slowest_rate(&links[0].a),
            Some(transition) if layout.cycle.is_some() => (-log_radius(transition, 24)).min(3.0) / span,
            Some(transition) => {
                (-log_radius(transition, 6)).clamp(1.0, (0.5 * flows.len() as f64).max(1.0)) / span
            }
        };
        let is_resolved = speed * h <= RESOLUTION.0 && in_blocks * layout.longest_span() <= RESOLUTION.1
            || layout.lasting.is_some() && first == 0;
        (decay > 0.0 && is_resolved).then(|| Self {
            speed: speed.max(in_blocks).max(decay),
            transition: transition.filter(|_| layout.cycle.is_some()),
            decay,
            blocks,
        })
    }

    /// A steady loop's slowest decay, and the fastest motion that the pieces of a transient must follow.
    pub fn pace(closed: Loop) -> Option<(f64, f64)> {
        let links: Vec<Link> = closed.places().map(|place| closed.link(place)).collect::<Option<_>>()?;
        let Self { decay, speed, transition, .. } = Self::new(closed, &links)?;
        let ticking = transition.map_or(0.0, |map| rate_per_tick(&map) / closed.layout.longest_span());
        Some((decay, speed.max(ticking)))
    }
}
