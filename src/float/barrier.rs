//! Evaluates a proof's barriers in floats, for plots and for better laws.

use super::{add_basis, ends, to_f64};
use crate::controller::Schedule;
use crate::exact::Graded;
use crate::proof::derive::components;
use crate::proof::polynomial::PolynomialProof;
use crate::tasks::Problem;

/// A time, and the coefficients of the component that belongs to it.
type Node = (f64, Vec<f64>);

pub struct Barriers {
    basis: Graded,
    time_degree: usize,
    /// Per task, its barrier.
    of_task: Vec<usize>,
    frames: Vec<Vec<(f64, f64)>>,
    /// Per barrier and mode.
    nodes: Vec<Vec<Vec<Node>>>,
}

impl Barriers {
    /// `proof` must have passed the checker. `None` if there are ticks or timers.
    pub fn new(problem: &Problem, laws: &[Schedule], proof: &PolynomialProof) -> Option<Self> {
        (!problem.has_ticks() && problem.timers.is_empty()).then_some(())?;
        let states = problem.plant.states.len();
        let mut nodes = vec![vec![Vec::new(); problem.plant.modes.len()]; problem.barriers()];
        for (info, component) in
            components(problem, laws, &proof.layout).ok()?.iter().zip(&proof.solution.components)
        {
            nodes[info.barrier][info.mode]
                .push((to_f64(&info.time), component.0.iter().map(to_f64).collect()));
        }
        Some(Self {
            basis: Graded::new(states, proof.solution.degree(states)),
            time_degree: proof.layout.time_degree,
            of_task: problem.tasks.iter().map(|task| task.barrier).collect(),
            frames: proof.layout.frames.iter().map(|frame| frame.iter().map(ends).collect()).collect(),
            nodes,
        })
    }

    /// The barrier, without the growth rate's share; `None` outside its frame.
    pub fn value(&self, task: usize, mode: usize, time: f64, state: &[f64]) -> Option<f64> {
        self.derivative(task, mode, time, state, &[])
    }

    /// Zero outside the frame.
    pub fn gradient(&self, task: usize, mode: usize, time: f64, state: &[f64]) -> Vec<f64> {
        (0..state.len()).map(|by| self.derivative(task, mode, time, state, &[by]).unwrap_or(0.0)).collect()
    }

    fn derivative(&self, task: usize, mode: usize, time: f64, state: &[f64], by: &[usize]) -> Option<f64> {
        let (barrier, degree) = (self.of_task[task], self.time_degree);
        let (frame, nodes) = (&self.frames[barrier], &self.nodes[barrier][mode]);
        state.iter().zip(frame).all(|(x, (lo, hi))| (lo..=hi).contains(&x)).then_some(())?;
        let mut row = vec![0.0; self.basis.len()];
        add_basis(&mut row, &self.basis, frame, state, by, 1.0);
        let firsts = (0..nodes.len() - degree).step_by(degree.max(1));
        let piece =
            &nodes[firsts.take_while(|&first| nodes[first].0 <= time).last().unwrap_or(0)..][..=degree];
        let share = ((time - piece[0].0) / (piece[degree].0 - piece[0].0)).clamp(0.0, 1.0);
        let mut values: Vec<f64> =
            piece.iter().map(|(_, component)| component.iter().zip(&row).map(|(a, b)| a * b).sum()).collect();
        while values.len() > 1 {
            values = values.windows(2).map(|pair| pair[0] + share * (pair[1] - pair[0])).collect();
        }
        values.pop()
    }
}
