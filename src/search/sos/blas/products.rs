//! Matrix products. With a factor α of 0 the operands are not read.

use super::storage::{WHOLE, fits, is, read, size, write};
use nalgebra::DMatrix;

/// Whether op(A) can have this shape.
fn is_operand(transpose: &u8, (rows, cols): (&i32, &i32), stride: &i32) -> bool {
    is(transpose, "NTC")
        && *rows >= 0
        && *cols >= 0
        && fits(stride, if is(transpose, "N") { rows } else { cols })
}

#[unsafe(no_mangle)]
#[rustfmt::skip]
unsafe extern "C" fn dgemm_(
    transpose_a: &u8, transpose_b: &u8, m: &i32, n: &i32, k: &i32, alpha: &f64, a: *const f64, lda: &i32,
    b: *const f64, ldb: &i32, beta: &f64, c: *mut f64, ldc: &i32,
) {
    if !(is_operand(transpose_a, (m, k), lda) && is_operand(transpose_b, (k, n), ldb) && fits(ldc, m)) {
        return;
    }
    let (m, n, k) = (size(m), size(n), size(k));
    let product = if *alpha == 0.0 || k == 0 {
        DMatrix::zeros(m, n)
    } else {
        unsafe { read(a, (m, k), lda, *transpose_a) * read(b, (k, n), ldb, *transpose_b) * *alpha }
    };
    unsafe { write(c, ldc, WHOLE, &product, *beta) }
}

#[unsafe(no_mangle)]
#[rustfmt::skip]
unsafe extern "C" fn dsyrk_(
    triangle: &u8, transpose: &u8, n: &i32, k: &i32, alpha: &f64, a: *const f64, lda: &i32,
    beta: &f64, c: *mut f64, ldc: &i32,
) {
    unsafe { dsyr2k_(triangle, transpose, n, k, &(alpha / 2.0), a, lda, a, lda, beta, c, ldc) }
}

#[unsafe(no_mangle)]
#[rustfmt::skip]
unsafe extern "C" fn dsyr2k_(
    triangle: &u8, transpose: &u8, n: &i32, k: &i32, alpha: &f64, a: *const f64, lda: &i32,
    b: *const f64, ldb: &i32, beta: &f64, c: *mut f64, ldc: &i32,
) {
    if !(is(triangle, "UL") && is_operand(transpose, (n, k), lda.min(ldb)) && fits(ldc, n)) {
        return;
    }
    let (n, k) = (size(n), size(k));
    let half = if *alpha == 0.0 || k == 0 {
        DMatrix::zeros(n, n)
    } else {
        unsafe { read(a, (n, k), lda, *transpose) * read(b, (n, k), ldb, *transpose).transpose() * *alpha }
    };
    unsafe { write(c, ldc, *triangle, &(&half + half.transpose()), *beta) }
}
