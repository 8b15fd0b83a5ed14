//! Eigenvalues and eigenvectors of a symmetric matrix.

use super::MAX_SWEEPS;
use super::storage::{WHOLE, first_illegal, fits, is, read_symmetric, size, write};

/// In rising order: all of them (`A`), those in (vl, vu] (`V`), or those numbered il to iu (`I`).
#[unsafe(no_mangle)]
#[rustfmt::skip]
unsafe extern "C" fn dsyevr_(
    job: &u8, range: &u8, triangle: &u8, n: &i32, a: *mut f64, lda: &i32, vl: *const f64, vu: *const f64,
    il: *const i32, iu: *const i32, _tolerance: *const f64, found: *mut i32, w: *mut f64, z: *mut f64, ldz: &i32,
    support: *mut i32, work: *mut f64, lwork: &i32, iwork: *mut i32, liwork: &i32, info: &mut i32,
) {
    let values = is(range, "V").then(|| unsafe { (*vl, *vu) });
    let (first, last) = if is(range, "I") { unsafe { (*il, *iu) } } else { (1, *n) };
    let is_query = *lwork == -1 || *liwork == -1;
    *info = first_illegal([
        (1, is(job, "NV")),
        (2, is(range, "AVI")),
        (3, is(triangle, "UL")),
        (4, *n >= 0),
        (6, fits(lda, n)),
        (8, values.is_none_or(|(above, up_to)| *n == 0 || above < up_to)),
        (9, (1..=*n.max(&1)).contains(&first)),
        (10, (first.min(*n)..=*n).contains(&last)),
        (15, fits(ldz, if is(job, "V") { n } else { &1 })),
        (18, is_query || *lwork >= 1),
        (20, is_query || *liwork >= 1),
    ]);
    if *info != 0 {
        return;
    }
    unsafe { (*work, *iwork, *found) = (1.0, 1, 0) };
    if is_query || *n == 0 {
        return;
    }
    let matrix = unsafe { read_symmetric(a, size(n), lda, *triangle) };
    let Some(eigen) = matrix.try_symmetric_eigen(f64::EPSILON, MAX_SWEEPS) else { return *info = 1 };
    let value = |k: &usize| eigen.eigenvalues[*k];
    let mut order: Vec<usize> = (0..size(n)).collect();
    order.sort_by(|i, j| value(i).total_cmp(&value(j)));
    let mut order = order[size(&first) - 1..size(&last)].to_vec();
    order.retain(|k| values.is_none_or(|(above, up_to)| above < value(k) && value(k) <= up_to));
    unsafe {
        *found = order.len() as i32;
        order.iter().enumerate().for_each(|(place, k)| *w.add(place) = value(k));
        if is(job, "V") {
            write(z, ldz, WHOLE, &eigen.eigenvectors.select_columns(&order), 0.0);
        }
        // The reference fills this in only when every vector is asked for.
        if is(job, "V") && values.is_none() && order.len() == size(n) {
            (0..order.len()).for_each(|k| support.cast::<[i32; 2]>().add(k).write([1, *n]));
        }
    }
}
