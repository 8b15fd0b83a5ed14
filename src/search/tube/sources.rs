//! The ellipsoids that hold what disturbances and non-linear terms add to a tube.

use super::algebra::{Matrix, Vector, deviations, relative_size, shortened};
use super::fit::Fit;
use super::links::{Link, Place};
use super::propagate::Inequality;
use super::settings::{ELLIPSOIDS, MOST_GROWTH, SLIGHT};
use rayon::prelude::*;

impl Fit<'_> {
    fn generator(link: &Link, source: usize) -> Vector {
        let size = link.a.nrows();
        match link.load.rests.get(source) {
            Some(&rest) => Vector::from_fn(size, |k, _| if k == source { rest } else { 0.0 }),
            None => link.jacobian.column(source).into(),
        }
    }

    /// Per link, how much an ellipsoid grows in a unit of time or in a tick, if it takes in sources of these sizes. Growth widens what it
    /// holds already, and too little widens what it takes in. The ratio of the two sizes is best.
    fn growths(&self, sizes: &[f64]) -> Vec<f64> {
        let (layout, decay) = (self.closed.layout, self.motion.decay);
        let length = |index: usize| self.closed.length(self.links[index].place);
        let is_flow = |index: usize| matches!(self.links[index].place, Place::Flow(_));
        let repeats = |index: usize| layout.is_in_cycle(self.closed.after(self.links[index].place));
        let share = 2.0 * self.tuning.decay_share() * if layout.cycle.is_some() { 1.0 } else { 1.6 };
        // A cycle must forget more than it grows. Its flows and its ticks each share their part evenly.
        let budget = share * decay * layout.pieces.iter().map(|piece| piece.span).sum::<f64>();
        let even = [false, true].map(|flows| {
            let peers = || (0..sizes.len()).filter(|&k| is_flow(k) == flows);
            let part = peers().map(|k| sizes[k]).sum::<f64>() / sizes.iter().sum::<f64>();
            let whole: f64 = peers().filter(|&k| self.links[k].place != Place::FirstTick).map(length).sum();
            budget * part.max(1e-4) / if whole > 0.0 { whole } else { 1.0 }
        });
        let mut held = 0.0;
        let mut growth = |index: usize| {
            let even = even[usize::from(is_flow(index))] * length(index);
            let fading = if is_flow(index) { decay * length(index) } else { 0.0 };
            held = held * (-fading).exp() + sizes[index];
            let own = (share * sizes[index] / held).min(MOST_GROWTH);
            let part = if repeats(index) { even } else { own.max(1e-2 * even) }.max(1e-12);
            (part / length(index)).min(if is_flow(index) { f64::INFINITY } else { 5.0 })
        };
        (0..sizes.len()).map(&mut growth).collect()
    }

    /// One ellipsoid for each of the largest sources.
    pub(super) fn fit_sources(&mut self) -> Option<()> {
        let (layout, variables) = (self.closed.layout, self.closed.variables());
        let widths = self.splines[0].iter().map(|list| deviations(&list[0])).reduce(|a, b| a.sup(&b))?;
        let weight = |link: &Link, source: usize| {
            let size = match link.load.rests.get(source) {
                Some(rest) => rest / widths[source],
                None => link.jacobian.column(source).component_div(&widths).norm(),
            };
            size * self.closed.length(link.place)
        };
        let weights: Vec<Vec<f64>> = self
            .links
            .iter()
            .map(|link| (0..variables.sources()).map(|s| weight(link, s)).collect())
            .collect();
        let span: f64 = layout.pieces.iter().map(|piece| piece.span).sum();
        let total = |source: usize| weights.iter().map(|row| row[source]).sum::<f64>();
        if self.owners.is_empty() {
            let mut large: Vec<usize> =
                (0..variables.sources()).filter(|&s| total(s) > SLIGHT * self.motion.decay * span).collect();
            large.sort_by(|a, b| total(*b).total_cmp(&total(*a)));
            let most =
                if layout.lasting.is_some() && variables.errors <= 20 { ELLIPSOIDS.0 } else { ELLIPSOIDS.1 };
            self.owners = vec![large.len().clamp(1, most); variables.sources()];
            large.iter().enumerate().for_each(|(rank, &source)| self.owners[source] = (rank + 1).min(most));
        }
        self.shares = vec![vec![0.0; variables.sources()]; self.links.len()];
        let mut ellipsoids = Vec::new();
        self.splines.truncate(1);
        self.before.truncate(1);
        for owner in 1..=*self.owners.iter().max()? {
            let own: Vec<usize> = (0..variables.sources()).filter(|&s| self.owners[s] == owner).collect();
            let is_flow = |index: usize| matches!(self.links[index].place, Place::Flow(_));
            let sizes: Vec<f64> =
                weights.iter().map(|row| own.iter().map(|&s| row[s]).sum::<f64>() + 1e-100).collect();
            let growths = self.growths(&sizes);
            for (index, &growth) in growths.iter().enumerate() {
                let whole = if is_flow(index) { growth } else { -(-growth).exp_m1() } * (1.0 - 1e-4);
                let padded = |s: usize| weights[index][s] / sizes[index] + 1e-4 / own.len() as f64;
                let sum: f64 = own.iter().map(|&s| padded(s)).sum();
                own.iter().for_each(|&s| self.shares[index][s] = shortened(whole * padded(s) / sum, 16));
            }
            ellipsoids.push((own, growths));
        }
        let least = Matrix::from_diagonal(&self.floor);
        let fit = |(own, growths): &(Vec<usize>, Vec<f64>)| {
            let inequality = |index: usize| {
                let (link, mut forcing) =
                    (&self.links[index], Matrix::zeros(variables.errors, variables.errors));
                for &source in own {
                    let generator = Self::generator(link, source);
                    forcing.ger(1.0 / self.shares[index][source], &generator, &generator, 1.0);
                }
                Inequality { a: &link.a, half: &link.half, growth: growths[index], forcing }
            };
            let (mut spline, mut shortfall) = self.solve(&inequality, &least, self.margin > 0.0)?;
            if layout.cycle == Some(0)
                && shortfall > 1.0
                && self.margin > 0.0
                && let Some(tick) = self.links.iter().position(|link| link.place == Place::FirstTick)
            {
                let needed = self.propagator().after_tick(&inequality(tick), &least);
                shortfall = relative_size(&needed, &spline[0][0])? * 1.001;
                spline.iter_mut().flatten().for_each(|d| *d *= shortfall.max(1.0));
            }
            Some(spline)
        };
        // Estimates already keep every thread busy.
        let grain = if self.margin > 0.0 { 1 } else { usize::MAX };
        let splines: Vec<_> = ellipsoids.par_iter().with_min_len(grain).map(fit).collect::<Option<_>>()?;
        self.before.extend(vec![least; splines.len()]);
        self.splines.extend(splines);
        Some(())
    }
}
