//! Normal numbers in bulk, by the ziggurat method. Drawing them is a large part of a step, and this
//! takes two from each random word and keeps the common case in one short loop.

use super::Random;
use rand::{Rng, RngExt};
use rand_distr::Exp1;
use std::sync::LazyLock;

const LAYERS: usize = 256;
/// Where the tail begins, and the area of each layer under exp(−x²/2).
const TAIL: f64 = 3.654_152_885_361_009;
const AREA: f64 = 0.004_928_673_233_99;
/// A draw is 8 bits for the layer and 24, with a sign, for the place in it.
const PLACES: f64 = (1 << 23) as f64;

struct Ziggurat {
    /// The layers' half-widths, from the base up, and the curve's heights there.
    widths: [f64; LAYERS + 1],
    heights: [f64; LAYERS + 1],
    /// Per layer, the length of one place, and how many places lie wholly under the curve.
    quick: [(f64, u32); LAYERS],
}

static ZIGGURAT: LazyLock<Ziggurat> = LazyLock::new(|| {
    let mut widths = [0.0; LAYERS + 1];
    (widths[0], widths[1]) = (AREA / curve(TAIL), TAIL);
    for k in 2..LAYERS {
        widths[k] = (-2.0 * (AREA / widths[k - 1] + curve(widths[k - 1])).ln()).sqrt();
    }
    let quick = std::array::from_fn(|k| (widths[k] / PLACES, (widths[k + 1] / widths[k] * PLACES) as u32));
    Ziggurat { widths, heights: widths.map(curve), quick }
});

fn curve(x: f64) -> f64 {
    (-x * x / 2.0).exp()
}

fn tail(random: &mut Random) -> f64 {
    loop {
        let beyond = random.sample::<f64, _>(Exp1) / TAIL;
        if 2.0 * random.sample::<f64, _>(Exp1) > beyond * beyond {
            return TAIL + beyond;
        }
    }
}

impl Ziggurat {
    /// A point in a layer, and whether it is certainly under the curve.
    #[inline(always)]
    fn point(&self, bits: u32) -> (f64, bool) {
        let ((length, inner), place) = (self.quick[bits as usize % LAYERS], bits as i32 >> 8);
        (f64::from(place) * length, place.unsigned_abs() < inner)
    }

    #[cold]
    fn settle(&self, mut bits: u32, random: &mut Random) -> f64 {
        loop {
            let ((x, certain), layer) = (self.point(bits), bits as usize % LAYERS);
            if certain || x.abs() < self.widths[layer + 1] {
                return x;
            }
            if layer == 0 {
                return tail(random).copysign(x);
            }
            let (low, high) = (self.heights[layer], self.heights[layer + 1]);
            if low + (high - low) * random.random::<f64>() < curve(x) {
                return x;
            }
            bits = random.next_u32();
        }
    }
}

/// Fills `normals` with at least `count` numbers.
pub fn draw(normals: &mut Vec<f64>, count: usize, random: &mut Random) {
    normals.resize(count.next_multiple_of(2), 0.0);
    // A generator that the rare case never sees can stay in registers.
    let (ziggurat, mut words) = (&*ZIGGURAT, <Random as rand::SeedableRng>::seed_from_u64(random.next_u64()));
    for pair in normals.as_chunks_mut::<2>().0 {
        let word = words.next_u64();
        for (normal, bits) in pair.iter_mut().zip([word as u32, (word >> 32) as u32]) {
            let (x, certain) = ziggurat.point(bits);
            *normal = if certain { x } else { ziggurat.settle(bits, random) };
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_tails_are_the_normal_distributions() {
        let (mut normals, count) = (Vec::new(), 4_000_000);
        draw(&mut normals, count, &mut crate::simulate::stream(1, &[]));
        let tails = [
            (0.0, 0.5),
            (0.1, 0.460_172),
            (1.0, 0.158_655),
            (2.0, 0.022_750),
            (3.0, 0.001_350),
            (4.0, 3.167e-5),
        ];
        for ((level, tail), side) in tails.into_iter().flat_map(|case| [(case, 1.0), (case, -1.0)]) {
            let (found, expected) =
                (normals.iter().filter(|&&z| side * z > level).count() as f64, tail * count as f64);
            assert!((found - expected).abs() < 4.0 * expected.sqrt(), "{found} beyond {}", side * level);
        }
        let neighbours: f64 = normals.windows(2).map(|pair| pair[0] * pair[1]).sum();
        assert!(neighbours.abs() < 4.0 * (count as f64).sqrt());
    }
}
