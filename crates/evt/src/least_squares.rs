//! Linear least squares.

use nalgebra::{DMatrix, DVector};

use crate::error::{Result, require, require_count};

/// The coefficients by which the columns of `rows` best add up to `values`, by QR.
pub fn least_squares(rows: &[Vec<f64>], values: &[f64]) -> Result<Vec<f64>> {
    // Far too small to move a determined coefficient; it sets an undetermined one to zero.
    const RIDGE: f64 = 1e-9;
    require_count(rows.len(), values.len())?;
    let (count, columns) = (rows.len(), rows.first().map_or(0, Vec::len));
    require(count >= columns && columns > 0, "the number of points", count as f64, "at least that of the terms")?;
    let size = |column: usize| rows.iter().map(|row| row[column].powi(2)).sum::<f64>().sqrt().max(1e-150);
    let sizes: Vec<f64> = (0..columns).map(size).collect();
    let matrix = DMatrix::from_fn(count + columns, columns, |row, column| match rows.get(row) {
        Some(row) => row[column] / sizes[column],
        None => RIDGE * f64::from(u8::from(row - count == column)),
    });
    let mut target = DVector::from_fn(count + columns, |row, _| values.get(row).copied().unwrap_or(0.0));
    let factored = matrix.qr();
    factored.q_tr_mul(&mut target);
    let solved = factored.r().solve_upper_triangular_unchecked(&target.rows(0, columns));
    Ok(solved.iter().zip(sizes).map(|(coefficient, size)| coefficient / size).collect())
}
