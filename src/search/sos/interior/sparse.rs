//! Cholesky factorisation of a symmetric matrix of dense blocks, most of which are zero.

use crate::search::sos::matrix::Matrix;
use std::collections::BTreeSet;
use std::ops::Range;

pub struct BlockMatrix {
    /// Per group, its place in the order of elimination.
    rank: Vec<usize>,
    /// In that order.
    columns: Vec<Column>,
}

struct Column {
    range: Range<usize>,
    diagonal: Matrix,
    /// By rank.
    below: Vec<(usize, Matrix)>,
}

impl Column {
    fn block(&mut self, rank: usize) -> &mut Matrix {
        match self.below.binary_search_by_key(&rank, |(row, _)| *row) {
            Ok(position) => &mut self.below[position].1,
            Err(_) => &mut self.diagonal,
        }
    }
}

impl BlockMatrix {
    /// Makes room for a block between any two groups of a clique, in minimum-degree order.
    pub fn new(groups: &[Range<usize>], cliques: impl Iterator<Item = Vec<usize>>) -> Self {
        let mut neighbours = vec![BTreeSet::new(); groups.len()];
        let join = |neighbours: &mut [BTreeSet<usize>], clique: &[usize]| {
            for &group in clique {
                neighbours[group].extend(clique.iter().filter(|&&other| other != group));
            }
        };
        cliques.for_each(|clique| join(&mut neighbours, &clique));
        let mut left: BTreeSet<usize> = (0..groups.len()).collect();
        let (mut rank, mut order) = (vec![0; groups.len()], Vec::new());
        while let Some(&next) = left.iter().min_by_key(|&&group| neighbours[group].len()) {
            left.remove(&next);
            let clique: Vec<usize> = std::mem::take(&mut neighbours[next]).into_iter().collect();
            for &group in &clique {
                neighbours[group].remove(&next);
            }
            join(&mut neighbours, &clique);
            rank[next] = order.len();
            order.push((next, clique));
        }
        let column = |(group, clique): (usize, Vec<usize>)| {
            let side = groups[group].len();
            let mut below: Vec<_> =
                clique.iter().map(|&other| (rank[other], Matrix::zeros(groups[other].len(), side))).collect();
            below.sort_by_key(|(row, _)| *row);
            Column { range: groups[group].clone(), diagonal: Matrix::zeros(side, side), below }
        };
        Self { columns: order.into_iter().map(column).collect(), rank }
    }

    pub fn clear(&mut self) {
        for column in &mut self.columns {
            column.diagonal.data.fill(0.0);
            column.below.iter_mut().for_each(|(_, block)| block.data.fill(0.0));
        }
    }

    /// The block between two groups, if it is on or below the diagonal.
    pub fn block(&mut self, row: usize, col: usize) -> Option<&mut Matrix> {
        let (row, col) = (self.rank[row], self.rank[col]);
        (row >= col).then(|| self.columns[col].block(row))
    }

    pub fn factor(&mut self) {
        let diagonals: Vec<Vec<f64>> =
            self.columns.iter_mut().map(|column| column.diagonal.stiffen(2e-15)).collect();
        for (rank, diagonal) in diagonals.iter().enumerate() {
            let (done, later) = self.columns.split_at_mut(rank + 1);
            let column = &mut done[rank];
            column.diagonal = std::mem::take(&mut column.diagonal).forgiving_cholesky(diagonal);
            for (_, block) in &mut column.below {
                *block = std::mem::take(block).over_transposed(&column.diagonal);
            }
            for (position, (col, right)) in column.below.iter().enumerate() {
                for (row, left) in &column.below[position..] {
                    later[col - rank - 1].block(*row).add_product(-1.0, left.view(), right.t());
                }
            }
        }
    }

    /// Solves in place, once factored.
    pub fn solve(&self, vector: &mut [f64]) {
        for column in &self.columns {
            column.diagonal.forward(&mut vector[column.range.clone()]);
            let part = vector[column.range.clone()].to_vec();
            for (row, block) in &column.below {
                block.add_image(&mut vector[self.columns[*row].range.clone()], -1.0, &part);
            }
        }
        for column in self.columns.iter().rev() {
            let mut part = vector[column.range.clone()].to_vec();
            for (row, block) in &column.below {
                block.add_transposed_image(&mut part, -1.0, &vector[self.columns[*row].range.clone()]);
            }
            column.diagonal.backward(&mut part);
            vector[column.range.clone()].copy_from_slice(&part);
        }
    }
}
