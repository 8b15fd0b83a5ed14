//! The plane of two states: sample paths and the planned path, among whole regions.

use super::paths::{CENTRE, Painter, TUBE};
use super::plot::{Axis, Plot};
use super::variables::{self, Variable};
use super::view::{Owner, View};

/// Axes whose lengths differ by less than this factor are given one scale, so that a disc is round.
const ALIKE: f64 = 5.0;

/// `None` unless the model is one system with at least two states.
pub fn plot(painter: &Painter) -> Option<String> {
    let Painter { model, monitor, shape, result, tube, .. } = painter;
    if shape.instances != 1 || shape.states < 2 {
        return None;
    }
    let view = View::new(model, monitor, Owner::Whole);
    let pair = view.plane();
    let states = pair.map(|k| variables::state(model, shape, (0, 0), k));
    let domain = states.each_ref().map(|state| Axis::linear(&state.name, state.limits));
    let corners = view.border_points(&domain, pair);
    let axis = |side: usize| {
        let Variable { name, position, .. } = &states[side];
        let values = painter
            .state_values(std::slice::from_ref(position))
            .chain(corners.iter().map(|corner| corner[side]));
        Axis::spanning(name, values).padded(0.08)
    };
    let title = format!("From {}: {} against {}", result.from, states[1].name, states[0].name);
    let mut plot = Plot::new(&title, axis(0), axis(1));
    if view.is_curved() {
        plot.equalise(ALIKE);
    }
    view.outlines(&mut plot, pair, true);
    let boxes = tube.windows(2).map(|two| {
        let [x, y] = pair.map(|k| {
            (two[0].ranges[k].0.min(two[1].ranges[k].0), two[0].ranges[k].1.max(two[1].ranges[k].1))
        });
        vec![(x.0, y.0), (x.1, y.0), (x.1, y.1), (x.0, y.1)]
    });
    plot.union(&boxes.collect::<Vec<_>>(), TUBE);
    painter.draw(&mut plot, &result.traces, true, &|sample| (sample.x[pair[0]], sample.x[pair[1]]));
    let centre: Vec<_> = tube.iter().map(|slice| (slice.centre[pair[0]], slice.centre[pair[1]])).collect();
    plot.curve(&centre, CENTRE.0, CENTRE.1);
    Some(plot.finish())
}
