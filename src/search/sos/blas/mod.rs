//! The eight BLAS and LAPACK routines that Clarabel's semidefinite cone calls, on top of nalgebra.
//!
//! Clarabel finds them by their Fortran names, so any other caller in the same program gets them too.
//! Each therefore takes every mode that the reference does, and touches only what the reference may.
//! An illegal argument changes no array: LAPACK routines report its position, and BLAS routines return.
//! None needs workspace. As in Fortran, the caller vouches that arrays are as long as the dimensions say.
#![allow(unsafe_code, clippy::too_many_arguments)]

mod cholesky;
mod eigen;
mod products;
mod storage;
mod svd;

/// An iteration that has not converged by then is reported as failed.
const MAX_SWEEPS: usize = 10_000;
