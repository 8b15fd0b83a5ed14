//! The eight BLAS and LAPACK routines that Clarabel's semidefinite cone calls, on top of nalgebra.
//!
//! Each trusts its caller as the Fortran original does: pointers are valid, and arrays are as long as
//! the dimensions say. Only the modes that Clarabel uses are covered.
#![allow(unsafe_code, clippy::too_many_arguments)]

use nalgebra::DMatrix;

const MAX_SWEEPS: usize = 10_000;

fn size(value: &i32) -> usize {
    usize::try_from(*value).unwrap_or(0)
}

/// op(A), of the given shape, where `transpose` is the BLAS flag.
unsafe fn read(data: *const f64, (rows, cols): (usize, usize), stride: &i32, transpose: u8) -> DMatrix<f64> {
    let (down, across) = if transpose == b'N' { (1, size(stride)) } else { (size(stride), 1) };
    DMatrix::from_fn(rows, cols, |row, col| unsafe { *data.add(row * down + col * across) })
}

fn within(triangle: u8, row: usize, col: usize) -> bool {
    !(triangle == b'U' && row > col || triangle == b'L' && row < col)
}

unsafe fn read_symmetric(data: *const f64, side: usize, stride: &i32, triangle: u8) -> DMatrix<f64> {
    let stored = unsafe { read(data, (side, side), stride, b'N') };
    DMatrix::from_fn(side, side, |row, col| {
        stored[if within(triangle, row, col) { (row, col) } else { (col, row) }]
    })
}

/// C ← value + keep·C on one triangle (`U` or `L`), or else everywhere.
unsafe fn write(data: *mut f64, stride: &i32, triangle: u8, value: &DMatrix<f64>, keep: f64) {
    for col in 0..value.ncols() {
        for row in (0..value.nrows()).filter(|&row| within(triangle, row, col)) {
            let entry = unsafe { &mut *data.add(row + col * size(stride)) };
            *entry = value[(row, col)] + if keep == 0.0 { 0.0 } else { keep * *entry };
        }
    }
}

#[unsafe(no_mangle)]
#[rustfmt::skip]
unsafe extern "C" fn dgemm_(
    transpose_a: &u8, transpose_b: &u8, m: &i32, n: &i32, k: &i32, alpha: &f64, a: *const f64, lda: &i32,
    b: *const f64, ldb: &i32, beta: &f64, c: *mut f64, ldc: &i32,
) {
    unsafe {
        let product = read(a, (size(m), size(k)), lda, *transpose_a) * read(b, (size(k), size(n)), ldb, *transpose_b);
        write(c, ldc, b'A', &(product * *alpha), *beta);
    }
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
    let shape = (size(n), size(k));
    unsafe {
        let half = read(a, shape, lda, *transpose) * read(b, shape, ldb, *transpose).transpose() * *alpha;
        write(c, ldc, *triangle, &(&half + half.transpose()), *beta);
    }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn dpotrf_(triangle: &u8, n: &i32, a: *mut f64, lda: &i32, info: &mut i32) {
    let lower =
        unsafe { read_symmetric(a, size(n), lda, *triangle) }.cholesky().map(|factor| factor.unpack());
    *info = lower.is_none().into();
    if let Some(lower) = lower {
        unsafe { write(a, lda, *triangle, &if *triangle == b'L' { lower } else { lower.transpose() }, 0.0) }
    }
}

#[unsafe(no_mangle)]
#[rustfmt::skip]
unsafe extern "C" fn dpotrs_(
    triangle: &u8, n: &i32, columns: &i32, a: *const f64, lda: &i32, b: *mut f64, ldb: &i32, info: &mut i32,
) {
    unsafe {
        let factor = nalgebra::Cholesky::pack_dirty(read_symmetric(a, size(n), lda, *triangle));
        write(b, ldb, b'A', &factor.solve(&read(b, (size(n), size(columns)), ldb, b'N')), 0.0);
    }
    *info = 0;
}

#[unsafe(no_mangle)]
#[rustfmt::skip]
unsafe extern "C" fn dgesdd_(
    job: &u8, m: &i32, n: &i32, a: *mut f64, lda: &i32, s: *mut f64, u: *mut f64, ldu: &i32, vt: *mut f64,
    ldvt: &i32, work: *mut f64, lwork: &i32, _iwork: *mut i32, info: &mut i32,
) {
    unsafe { dgesvd_(job, job, m, n, a, lda, s, u, ldu, vt, ldvt, work, lwork, info) }
}

/// The thin decomposition.
#[unsafe(no_mangle)]
#[rustfmt::skip]
unsafe extern "C" fn dgesvd_(
    _job_u: &u8, _job_vt: &u8, m: &i32, n: &i32, a: *mut f64, lda: &i32, s: *mut f64, u: *mut f64, ldu: &i32,
    vt: *mut f64, ldvt: &i32, work: *mut f64, lwork: &i32, info: &mut i32,
) {
    *info = 0;
    if *lwork < 0 {
        return unsafe { *work = 1.0 };
    }
    let matrix = unsafe { read(a, (size(m), size(n)), lda, b'N') };
    let finite = matrix.iter().all(|entry| entry.is_finite());
    match finite.then(|| matrix.try_svd(true, true, 5.0 * f64::EPSILON, MAX_SWEEPS)).flatten() {
        Some(nalgebra::SVD { u: Some(left), v_t: Some(right), singular_values }) => unsafe {
            write(u, ldu, b'A', &left, 0.0);
            write(vt, ldvt, b'A', &right, 0.0);
            s.copy_from(singular_values.as_ptr(), singular_values.len());
        },
        _ => *info = 1,
    }
}

/// All the eigenvalues, in rising order.
#[unsafe(no_mangle)]
#[rustfmt::skip]
unsafe extern "C" fn dsyevr_(
    job: &u8, _range: &u8, triangle: &u8, n: &i32, a: *mut f64, lda: &i32, _vl: &f64, _vu: &f64, _il: &i32,
    _iu: &i32, _tolerance: &f64, found: &mut i32, w: *mut f64, z: *mut f64, ldz: &i32, _support: *mut i32,
    work: *mut f64, lwork: &i32, iwork: *mut i32, _liwork: &i32, info: &mut i32,
) {
    (*found, *info) = (*n, 0);
    if *lwork < 0 {
        return unsafe { (*work, *iwork) = (1.0, 1) };
    }
    let matrix = unsafe { read_symmetric(a, size(n), lda, *triangle) };
    let Some(eigen) = matrix.try_symmetric_eigen(f64::EPSILON, MAX_SWEEPS) else { return *info = 1 };
    let mut order: Vec<usize> = (0..size(n)).collect();
    order.sort_by(|&i, &j| eigen.eigenvalues[i].total_cmp(&eigen.eigenvalues[j]));
    unsafe {
        w.copy_from(eigen.eigenvalues.select_rows(&order).as_ptr(), order.len());
        if *job == b'V' {
            write(z, ldz, b'A', &eigen.eigenvectors.select_columns(&order), 0.0);
        }
    }
}
