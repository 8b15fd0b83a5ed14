//! A tube's centre and extent over time, in floats.

use crate::float::to_f64;
use crate::proof::Proof;
use crate::proof::local::LocalProof;
use crate::proof::tube::certificate::{Numbers, Piece, Tube};

/// A tube with few pieces is drawn at about this many times.
const SLICES: usize = 300;

/// The box round a tube at one time. The lists begin with the plant's states.
pub struct Slice {
    pub t: f64,
    pub centre: Vec<f64>,
    pub ranges: Vec<(f64, f64)>,
}

/// The tube from a start region, if the model was proved as one system by tubes.
pub fn from_start(proof: &Proof, start: usize) -> Option<&Tube> {
    let Proof::Whole(LocalProof::Tube(proof)) = proof else { return None };
    proof.tubes.get(start)?.as_ref()
}

/// Where the centre comes to rest: in the pieces that repeat, or in all if none do.
pub fn operating_point(tube: &Tube, states: usize) -> Option<Vec<f64>> {
    let lasting = tube.pieces.iter().skip(tube.repeat.unwrap_or(0));
    let mut points = lasting.flat_map(|piece| &piece.shape.centre).map(|point| point.0.get(..states));
    let first = points.next()??;
    points.all(|point| point == Some(first)).then(|| first.iter().map(to_f64).collect())
}

/// In order of time. Pieces that repeat are shown by the box round them all, up to `horizon`.
pub fn slices(tube: &Tube, horizon: f64) -> Vec<Slice> {
    let (once, cycle) = tube.pieces.split_at(tube.repeat.unwrap_or(usize::MAX).min(tube.pieces.len()));
    let (deviations, steps) = (to_f64(&tube.deviations), SLICES.div_ceil(tube.pieces.len().max(1)).min(16));
    let along = |piece: &Piece, from: f64| -> Vec<Slice> {
        (0..=steps).map(|step| slice(piece, deviations, from, step as f64 / steps as f64)).collect()
    };
    let (mut slices, mut now) = (Vec::new(), 0.0);
    for piece in once {
        slices.extend(along(piece, now));
        now += to_f64(&piece.duration);
    }
    let hull = cycle.iter().flat_map(|piece| along(piece, now)).reduce(|mut hull, next| {
        hull.ranges
            .iter_mut()
            .zip(next.ranges)
            .for_each(|(all, one)| *all = (all.0.min(one.0), all.1.max(one.1)));
        hull
    });
    if let Some(Slice { centre, ranges, .. }) = hull {
        slices.extend([now, horizon.max(now)].map(|t| Slice {
            t,
            centre: centre.clone(),
            ranges: ranges.clone(),
        }));
    }
    slices
}

/// The reach along each axis, as `docs/tubes.md` defines it, at a share of the piece's duration.
fn slice(piece: &Piece, deviations: f64, from: f64, share: f64) -> Slice {
    let entry = |coefficients: &[Numbers], at: usize| {
        bernstein(coefficients.iter().map(|list| list.0.get(at).map_or(0.0, to_f64)).collect(), share)
    };
    // A block's ticks are too close to draw, so the phase within a period runs along with them.
    let in_rows = |list: &[Numbers], at: usize| {
        let length = list.len() / piece.block.as_ref().map_or(1, |block| block.rows.max(1));
        bernstein(list.chunks(length.max(1)).map(|row| entry(row, at)).collect(), share)
    };
    let shape = &piece.shape;
    let size = shape.centre.first().map_or(0, |point| point.0.len());
    let centre: Vec<f64> = (0..size).map(|k| entry(&shape.centre, k)).collect();
    let range = |(k, centre): (usize, &f64)| {
        let root = |lower_triangles: &Vec<Numbers>| in_rows(lower_triangles, k * (k + 3) / 2).max(0.0).sqrt();
        let reach = deviations * root(&shape.covariance) + shape.ellipsoids.iter().map(root).sum::<f64>();
        (centre - reach, centre + reach)
    };
    Slice {
        t: from + share * to_f64(&piece.duration),
        ranges: centre.iter().enumerate().map(range).collect(),
        centre,
    }
}

/// De Casteljau's rule. No coefficients stand for 0.
fn bernstein(mut values: Vec<f64>, share: f64) -> f64 {
    while values.len() > 1 {
        values = values.windows(2).map(|pair| pair[0] + share * (pair[1] - pair[0])).collect();
    }
    values.first().copied().unwrap_or(0.0)
}
