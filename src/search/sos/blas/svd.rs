//! The singular value decomposition.
//!
//! A job is `A` for all singular vectors, `S` for the first min(m, n), `O` to put those in place of the
//! matrix, or `N` for none.

use super::MAX_SWEEPS;
use super::storage::{WHOLE, first_illegal, fits, is, read, size, write};
use nalgebra::DMatrix;

#[unsafe(no_mangle)]
#[rustfmt::skip]
unsafe extern "C" fn dgesdd_(
    job: &u8, m: &i32, n: &i32, a: *mut f64, lda: &i32, s: *mut f64, u: *mut f64, ldu: &i32, vt: *mut f64,
    ldvt: &i32, work: *mut f64, lwork: &i32, _iwork: *mut i32, info: &mut i32,
) {
    let (job_u, job_vt) = match is(job, "O") {
        true if m >= n => (job, &b'A'),
        true => (&b'A', job),
        false => (job, job),
    };
    unsafe { dgesvd_(job_u, job_vt, m, n, a, lda, s, u, ldu, vt, ldvt, work, lwork, info) }
    // With one job in place of two, the later arguments come one place earlier.
    *info += i32::from(*info < -1);
}

#[unsafe(no_mangle)]
#[rustfmt::skip]
unsafe extern "C" fn dgesvd_(
    job_u: &u8, job_vt: &u8, m: &i32, n: &i32, a: *mut f64, lda: &i32, s: *mut f64, u: *mut f64, ldu: &i32,
    vt: *mut f64, ldvt: &i32, work: *mut f64, lwork: &i32, info: &mut i32,
) {
    let rows_of_vt = if is(job_vt, "A") { n } else if is(job_vt, "S") { m.min(n) } else { &1 };
    *info = first_illegal([
        (1, is(job_u, "ASON")),
        (2, is(job_vt, "ASON") && !(is(job_u, "O") && is(job_vt, "O"))),
        (3, *m >= 0),
        (4, *n >= 0),
        (6, fits(lda, m)),
        (9, fits(ldu, if is(job_u, "AS") { m } else { &1 })),
        (11, fits(ldvt, rows_of_vt)),
        (13, *lwork == -1 || *lwork >= 1),
    ]);
    if *info != 0 {
        return;
    }
    unsafe { *work = 1.0 };
    if *lwork == -1 || *m.min(n) == 0 {
        return;
    }
    let matrix = unsafe { read(a, (size(m), size(n)), lda, b'N') };
    let finite = matrix.iter().all(|entry| entry.is_finite());
    let found = finite.then(|| matrix.try_svd(true, true, 5.0 * f64::EPSILON, MAX_SWEEPS)).flatten();
    let Some(nalgebra::SVD { u: Some(left), v_t: Some(right), singular_values }) = found else { return *info = 1 };
    let left = if is(job_u, "A") { completed(left) } else { left };
    let right = if is(job_vt, "A") { completed(right.transpose()).transpose() } else { right };
    unsafe { s.copy_from(singular_values.as_ptr(), singular_values.len()) };
    for (job, vectors, own) in [(job_u, left, (u, ldu)), (job_vt, right, (vt, ldvt))] {
        if !is(job, "N") {
            let (data, stride) = if is(job, "O") { (a, lda) } else { own };
            unsafe { write(data, stride, WHOLE, &vectors, 0.0) };
        }
    }
}

/// A square orthogonal matrix that begins with these orthonormal columns.
fn completed(columns: DMatrix<f64>) -> DMatrix<f64> {
    let mut basis = DMatrix::identity(columns.nrows(), columns.nrows());
    columns.clone().qr().q_tr_mul(&mut basis);
    basis.transpose_mut();
    basis.columns_mut(0, columns.ncols()).copy_from(&columns);
    basis
}
