//! Prints a program: its sizes for people, or all of it in the sparse SDPA format.

use super::formulate::relaxation;
use super::matrix::dot;
use super::program::Program;
use crate::exact::Graded;
use crate::proof::obligation::Obligations;
use crate::search::engine::Request;
use std::fmt::Write;

/// One line for each run of obligations on the same set.
pub fn describe(obligations: &Obligations, degree: usize) -> String {
    let states = obligations.components.first().map_or(0, |component| component.frame.len());
    let mut text = format!(
        "barriers of degree {degree}: {} polynomials of {} coefficients, under {} obligations\n",
        obligations.components.len(),
        Graded::count(states, degree),
        obligations.list.len()
    );
    for run in obligations.list.chunk_by(|a, b| a.subdomain == b.subdomain) {
        let subdomain = &obligations.subdomains[run[0].subdomain];
        let (identity, multipliers) = relaxation(subdomain, &run[0], degree);
        let sides: Vec<usize> =
            multipliers.iter().map(|(_, half)| Graded::count(subdomain.dimension, *half)).collect();
        let more = if run.len() > 1 {
            format!(", and {} more on the same set", run.len() - 1)
        } else {
            String::new()
        };
        let _ = writeln!(
            text,
            "  {}{more}\n    variables {}, constraints {}, degree {identity}, equations {}, Gram blocks {sides:?}",
            run[0].name,
            subdomain.dimension,
            subdomain.constraints.len(),
            Graded::count(subdomain.dimension, identity),
        );
    }
    text
}

/// Maximise ⟨C, X⟩ with ⟨Aᵢ, X⟩ = aᵢ and X ⪰ 0. The last block is diagonal, and holds each unknown
/// as a difference of two entries.
pub fn sdpa(obligations: &Obligations, request: &Request) -> String {
    let program = Program::new(obligations, request);
    let mut text = String::from("* The optimum is minus the sum of the bounds on failure.\n");
    if let Some(point) = super::interior::solve(&program, request, |_| true) {
        let _ =
            writeln!(text, "* shsc's optimum, in floats and unchecked: {:e}", -dot(&program.cost, &point.y));
    }
    let blocks = program.equations.iter().flat_map(|equation| &program.forms[equation.form].blocks);
    let sides: Vec<String> = blocks.map(|block| block.basis.cols.to_string()).collect();
    let limits: Vec<String> =
        program.equations.iter().flat_map(|equation| &equation.constant).map(|a| format!("{a:e}")).collect();
    let (last, unknowns) = (sides.len() + 1, program.cost.len());
    let _ = writeln!(
        text,
        "{}\n{last}\n{} -{}\n{}",
        limits.len(),
        sides.join(" "),
        2 * unknowns,
        limits.join(" ")
    );
    let mut entry = |matrix: usize, block: usize, row: usize, col: usize, value: f64| {
        if value != 0.0 {
            let _ = writeln!(text, "{matrix} {block} {} {} {value:e}", row + 1, col + 1);
        }
    };
    let (mut matrix, mut first_block) = (0, 1);
    let mut rows = vec![(0, program.cost.clone())];
    for equation in &program.equations {
        let form = &program.forms[equation.form];
        for point in 0..form.points.len() {
            matrix += 1;
            for (offset, block) in form.blocks.iter().enumerate() {
                for (row, col) in (0..block.basis.cols).flat_map(|col| (0..=col).map(move |row| (row, col))) {
                    let value = block.weights[point] * block.basis[(point, row)] * block.basis[(point, col)];
                    entry(matrix, first_block + offset, row, col, value);
                }
            }
            let (mut linear, mut mass) = (vec![0.0; unknowns], vec![0.0; form.points.len()]);
            mass[point] = 1.0;
            program.add_adjoint(equation, &mut linear, 1.0, &program.images(equation, &mass));
            rows.push((matrix, linear));
        }
        for (matrix, linear) in rows.drain(..) {
            for (k, value) in linear.into_iter().enumerate() {
                entry(matrix, last, 2 * k, 2 * k, -value);
                entry(matrix, last, 2 * k + 1, 2 * k + 1, value);
            }
        }
        first_block += form.blocks.len();
    }
    text
}
