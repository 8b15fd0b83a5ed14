//! The Cholesky factorisation, and solving with it.

use super::storage::{WHOLE, first_illegal, fits, is, read, read_symmetric, size, write};

#[unsafe(no_mangle)]
unsafe extern "C" fn dpotrf_(triangle: &u8, n: &i32, a: *mut f64, lda: &i32, info: &mut i32) {
    *info = first_illegal([(1, is(triangle, "UL")), (2, *n >= 0), (4, fits(lda, n))]);
    if *info != 0 {
        return;
    }
    let leading = |order: &i32| unsafe { read_symmetric(a, size(order), lda, *triangle) }.cholesky();
    match leading(n).map(|factor| factor.unpack()) {
        Some(lower) => unsafe {
            write(a, lda, *triangle, &if is(triangle, "L") { lower } else { lower.transpose() }, 0.0);
        },
        // The order of the first leading minor that is not positive definite.
        None => *info = Vec::from_iter(0..=*n).partition_point(|order| leading(order).is_some()) as i32,
    }
}

#[unsafe(no_mangle)]
#[rustfmt::skip]
unsafe extern "C" fn dpotrs_(
    triangle: &u8, n: &i32, columns: &i32, a: *const f64, lda: &i32, b: *mut f64, ldb: &i32, info: &mut i32,
) {
    *info = first_illegal([(1, is(triangle, "UL")), (2, *n >= 0), (3, *columns >= 0), (5, fits(lda, n)), (7, fits(ldb, n))]);
    if *info != 0 {
        return;
    }
    unsafe {
        let factor = nalgebra::Cholesky::pack_dirty(read_symmetric(a, size(n), lda, *triangle));
        write(b, ldb, WHOLE, &factor.solve(&read(b, (size(n), size(columns)), ldb, b'N')), 0.0);
    }
}
