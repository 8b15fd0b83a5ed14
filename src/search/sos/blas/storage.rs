//! Column-major arrays and the arguments that describe them.

use nalgebra::DMatrix;

/// In place of a triangle's flag: the whole matrix.
pub const WHOLE: u8 = b'A';

pub fn size(value: &i32) -> usize {
    usize::try_from(*value).unwrap_or(0)
}

/// Flags may be in either case.
pub fn is(flag: &u8, letters: &str) -> bool {
    letters.as_bytes().contains(&flag.to_ascii_uppercase())
}

/// Whether a leading dimension leaves room for the rows.
pub fn fits(stride: &i32, rows: &i32) -> bool {
    *stride >= 1 && stride >= rows
}

/// LAPACK's `info`: minus the position of the first argument that is not legal, or 0.
pub fn first_illegal<const N: usize>(arguments: [(i32, bool); N]) -> i32 {
    arguments.iter().find(|(_, is_legal)| !is_legal).map_or(0, |(position, _)| -position)
}

/// op(A), of the given shape, where `transpose` is the BLAS flag.
pub unsafe fn read(
    data: *const f64,
    (rows, cols): (usize, usize),
    stride: &i32,
    transpose: u8,
) -> DMatrix<f64> {
    let (down, across) = if is(&transpose, "N") { (1, size(stride)) } else { (size(stride), 1) };
    DMatrix::from_fn(rows, cols, |row, col| unsafe { *data.add(row * down + col * across) })
}

fn within(triangle: u8, row: usize, col: usize) -> bool {
    !(is(&triangle, "U") && row > col || is(&triangle, "L") && row < col)
}

/// Reads one triangle only, and mirrors it.
pub unsafe fn read_symmetric(data: *const f64, side: usize, stride: &i32, triangle: u8) -> DMatrix<f64> {
    DMatrix::from_fn(side, side, |row, col| {
        let (row, col) = if within(triangle, row, col) { (row, col) } else { (col, row) };
        unsafe { *data.add(row + col * size(stride)) }
    })
}

/// C ← value + keep·C on one triangle or the whole. C is not read if `keep` is 0.
pub unsafe fn write(data: *mut f64, stride: &i32, triangle: u8, value: &DMatrix<f64>, keep: f64) {
    for col in 0..value.ncols() {
        for row in (0..value.nrows()).filter(|&row| within(triangle, row, col)) {
            unsafe {
                let entry = data.add(row + col * size(stride));
                *entry = value[(row, col)] + if keep == 0.0 { 0.0 } else { keep * *entry };
            }
        }
    }
}
