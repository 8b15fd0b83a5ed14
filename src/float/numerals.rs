//! Floats as people read them.

/// Four significant digits, without trailing zeros.
pub fn short(value: f64) -> String {
    significant(value, 4)
}

pub fn significant(value: f64, digits: usize) -> String {
    let rounded: f64 = format!("{value:.*e}", digits - 1).parse().unwrap_or(value);
    if rounded == 0.0 {
        "0".to_owned()
    } else if (1e-4..1e7).contains(&rounded.abs()) {
        rounded.to_string()
    } else {
        format!("{rounded:e}")
    }
}

/// An interval of probabilities, rounded outward to enough places to tell its ends apart.
pub fn range(low: f64, high: f64) -> String {
    let places = (2.0 - (high - low).log10().floor()).clamp(4.0, 12.0) as usize;
    let unit = 10f64.powi(places as i32);
    format!("[{:.places$}, {:.places$}]", (low * unit).floor() / unit, (high * unit).ceil() / unit)
}
