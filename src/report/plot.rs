//! Axes, curves and legends in SVG.

use super::html::escape;
use crate::float::numerals::significant;
use std::fmt::Write;

const WIDTH: f64 = 400.0;
const HEIGHT: f64 = 262.0;
const LEFT: f64 = 56.0;
const TOP: f64 = 24.0;
const BOTTOM: f64 = 40.0;
const RIGHT: f64 = 12.0;
/// The room that a colour scale takes.
const SCALE: f64 = 52.0;

/// Distinct in print and to readers who confuse red and green.
pub const COLOURS: [&str; 6] = ["#1f6fb2", "#e08a00", "#00916e", "#9b59a8", "#56b4e9", "#7a6a53"];
pub const FAILURE: &str = "#c62828";

#[derive(Clone)]
pub struct Axis {
    pub label: String,
    pub lo: f64,
    pub hi: f64,
    pub logarithmic: bool,
}

impl Axis {
    pub fn linear(label: &str, (lo, hi): (f64, f64)) -> Self {
        let pad = if hi > lo { 0.0 } else { lo.abs().max(1.0) / 10.0 };
        Self { label: label.to_owned(), lo: lo - pad, hi: hi + pad, logarithmic: false }
    }

    /// Covers the values that are finite.
    pub fn spanning(label: &str, values: impl Iterator<Item = f64>) -> Self {
        let ends = values.filter(|value| value.is_finite()).map(|value| (value, value));
        Self::linear(label, ends.reduce(|all, one| (all.0.min(one.0), all.1.max(one.1))).unwrap_or_default())
    }

    pub fn padded(self, share: f64) -> Self {
        let pad = share * (self.hi - self.lo);
        Self { lo: self.lo - pad, hi: self.hi + pad, ..self }
    }

    /// The value this far along a linear axis.
    pub fn at(&self, share: f64) -> f64 {
        self.lo + share * (self.hi - self.lo)
    }

    /// Far outside, the exact place does not matter.
    fn share(&self, value: f64) -> f64 {
        let scaled = |value: f64| if self.logarithmic { value.max(f64::MIN_POSITIVE).ln() } else { value };
        ((scaled(value) - scaled(self.lo)) / (scaled(self.hi) - scaled(self.lo))).clamp(-3.0, 4.0)
    }

    fn ticks(&self) -> Vec<(f64, String)> {
        if self.logarithmic {
            let (first, last) = ((self.lo.log10() - 1e-9).ceil() as i32, self.hi.log10().floor() as i32);
            let powers = (first..=last).rev().step_by(((last - first) / 7 + 1).max(1) as usize);
            return powers.map(|power| (10f64.powi(power), power_of_ten(power))).collect();
        }
        let step = round_step((self.hi - self.lo) / 7.0);
        let first = (self.lo / step - 1e-9).ceil();
        let values =
            (0..9).map(|k| (first + f64::from(k)) * step).take_while(|&value| value <= self.hi + step * 1e-9);
        values.map(|value| (value, tick_label(value))).collect()
    }
}

/// The least of 1, 2 or 5 times a power of ten that is at least `least`.
pub fn round_step(least: f64) -> f64 {
    let unit = 10f64.powf(least.log10().floor());
    [1.0, 2.0, 5.0].into_iter().map(|factor| factor * unit).find(|&step| step >= least).unwrap_or(10.0 * unit)
}

pub fn tick_label(value: f64) -> String {
    significant(value, 10).replace('-', "−")
}

pub fn power_of_ten(power: i32) -> String {
    match power {
        0 => "1".to_owned(),
        _ => format!("10<tspan dy=\"-4\" font-size=\"8.5\">{}</tspan>", tick_label(power.into())),
    }
}

pub struct Plot {
    pub x: Axis,
    pub y: Axis,
    title: String,
    /// The size of the area inside the axes.
    size: (f64, f64),
    /// What is cut off at the axes, and what is not.
    inside: String,
    outside: String,
}

impl Plot {
    pub fn new(title: &str, x: Axis, y: Axis) -> Self {
        let size = (WIDTH - LEFT - RIGHT, HEIGHT - TOP - BOTTOM);
        Self { x, y, title: escape(title), size, inside: String::new(), outside: String::new() }
    }

    /// Adds a colour scale, lowest first, with the labels (markup) of the borders between its colours.
    pub fn with_scale(mut self, colours: &[String], labels: &[String]) -> Self {
        self.size.0 -= SCALE;
        let (x, step) = (self.size.0 + 10.0, self.size.1 / colours.len() as f64);
        for (k, colour) in colours.iter().enumerate() {
            let y = self.size.1 - (k + 1) as f64 * step;
            let _ = write!(
                self.outside,
                r#"<rect x="{x}" y="{y:.1}" width="11" height="{step:.1}" fill="{colour}" class="swatch"/>"#
            );
            if let Some(label) = labels.get(k) {
                let _ = write!(self.outside, r#"<text x="{}" y="{:.1}">{label}</text>"#, x + 15.0, y + 4.0);
            }
        }
        self
    }

    /// Widens one axis to the other's scale, unless that takes more than this factor.
    pub fn equalise(&mut self, most: f64) {
        let ratio = (self.x.hi - self.x.lo) / self.size.0 / ((self.y.hi - self.y.lo) / self.size.1);
        let (axis, factor) = if ratio > 1.0 { (&mut self.y, ratio) } else { (&mut self.x, 1.0 / ratio) };
        if factor <= most {
            *axis = axis.clone().padded((factor - 1.0) / 2.0);
        }
    }

    fn place(&self, (x, y): (f64, f64)) -> (f64, f64) {
        (self.x.share(x) * self.size.0, (1.0 - self.y.share(y)) * self.size.1)
    }

    /// Path data through the points, with a gap at each that is not a number.
    fn route(&self, points: &[(f64, f64)]) -> String {
        let mut data = String::new();
        for run in points.split(|(x, y)| x.is_nan() || y.is_nan()).filter(|run| run.len() > 1) {
            let mut places: Vec<_> = run
                .iter()
                .map(|&point| self.place(point))
                .map(|(x, y)| [x, y].map(|v| (v * 10.0).round() / 10.0))
                .collect();
            places.dedup();
            for (k, &[x, y]) in places.iter().enumerate() {
                let straight =
                    |axis: usize| places[k - 1..=k + 1].iter().all(|other| other[axis] == places[k][axis]);
                if k == 0 || k + 1 == places.len() || !(straight(0) || straight(1)) {
                    let _ = write!(data, "{}{x} {y}", if k == 0 { "M" } else { " " });
                }
            }
        }
        data
    }

    /// `style` is attributes.
    pub fn curve(&mut self, points: &[(f64, f64)], colour: &str, style: &str) {
        let data = self.route(points);
        if !data.is_empty() {
            let _ = write!(self.inside, r#"<path d="{data}" fill="none" stroke="{colour}" {style}/>"#);
        }
    }

    /// Fills what an odd number of the loops enclose.
    pub fn area(&mut self, loops: &[Vec<(f64, f64)>], style: &str) {
        self.union(loops, &format!(r#"fill-rule="evenodd" {style}"#));
    }

    /// Fills what any of the loops encloses, if they all turn the same way.
    pub fn union(&mut self, loops: &[Vec<(f64, f64)>], style: &str) {
        let data: String =
            loops.iter().filter(|points| points.len() > 2).map(|points| self.route(points) + "Z").collect();
        if !data.is_empty() {
            let _ = write!(self.inside, r#"<path d="{data}" {style}/>"#);
        }
    }

    pub fn dot(&mut self, point: (f64, f64), colour: &str) {
        let (x, y) = self.place(point);
        let _ = write!(self.outside, r#"<circle cx="{x:.1}" cy="{y:.1}" r="2.6" fill="{colour}"/>"#);
    }

    pub fn cross(&mut self, point: (f64, f64)) {
        let (x, y) = self.place(point);
        let _ = write!(
            self.inside,
            r#"<path d="M{x:.1} {y:.1}m-3.5-3.5 7 7m-7 0 7-7" stroke="{FAILURE}" stroke-width="1.6"/>"#
        );
    }

    /// A name, centred on a point as far as the frame allows.
    pub fn name(&mut self, point: (f64, f64), text: &str) {
        let ((x, y), text) = (self.place(point), &crate::diagnostics::shortened(text));
        let half = (3.4 * text.chars().count() as f64 + 4.0).min(self.size.0 / 2.0);
        let (x, y) = (x.clamp(half, self.size.0 - half), (y + 4.0).clamp(13.0, self.size.1 - 5.0));
        let _ = write!(self.outside, r#"<text x="{x:.1}" y="{y:.1}" class="region">{}</text>"#, escape(text));
    }

    pub fn finish(self) -> String {
        let (width, height) = self.size;
        let mut axes = String::new();
        for (value, label) in self.x.ticks() {
            let x = self.place((value, self.y.lo)).0;
            let _ = write!(
                axes,
                r#"<path d="M{x:.1} {height}v4" class="axis"/><text x="{x:.1}" y="{}" text-anchor="middle">{label}</text>"#,
                height + 16.0
            );
        }
        for (value, label) in self.y.ticks() {
            let y = self.place((self.x.lo, value)).1;
            let _ = write!(
                axes,
                r#"<path d="M0 {y:.1}h-4" class="axis"/><text x="-7" y="{:.1}" text-anchor="end">{label}</text>"#,
                y + 4.0
            );
        }
        let (x_label, y_label) = (escape(&self.x.label), escape(&self.y.label));
        let Self { title, inside, outside, .. } = self;
        format!(
            "<svg class=\"plot\" viewBox=\"0 0 {WIDTH} {HEIGHT}\" role=\"img\" aria-label=\"{title}\">\
             <g transform=\"translate({LEFT} {TOP})\"><svg width=\"{width}\" height=\"{height}\">{inside}</svg>\
             <rect width=\"{width}\" height=\"{height}\" class=\"axis\"/>{axes}{outside}\
             <text y=\"-9\" class=\"title\">{title}</text>\
             <text x=\"{}\" y=\"{}\" class=\"label\">{x_label}</text>\
             <text transform=\"translate(-43 {}) rotate(-90)\" class=\"label\">{y_label}</text></g></svg>\n",
            width / 2.0,
            height + 33.0,
            height / 2.0,
        )
    }
}

/// Holds each value until the next point.
pub fn staircase(points: &[(f64, f64)]) -> Vec<(f64, f64)> {
    points.windows(2).flat_map(|pair| [pair[0], (pair[1].0, pair[0].1)]).collect()
}

/// Each entry is a text, a colour and the attributes of its stroke.
pub fn legend(entries: &[(String, &str, &str)]) -> String {
    let entry = |(text, colour, style): &(String, &str, &str)| {
        format!(
            "<span><svg width=\"24\" height=\"10\"><path d=\"M0 5h24\" stroke=\"{colour}\" stroke-width=\"2\" {style}/></svg>{}</span>",
            escape(text)
        )
    };
    if entries.len() < 2 {
        String::new()
    } else {
        format!("<div class=\"legend\">{}</div>", entries.iter().map(entry).collect::<String>())
    }
}

/// `count` colours along straight lines through the stops.
pub fn ramp(stops: &[[u8; 3]], count: usize) -> Vec<String> {
    let colour = |k: usize| {
        let along = k as f64 / (count.max(2) - 1) as f64 * (stops.len() - 1) as f64;
        let stop = (along as usize).min(stops.len() - 2);
        let mix = |c: usize| {
            f64::from(stops[stop][c])
                + (along - stop as f64) * (f64::from(stops[stop + 1][c]) - f64::from(stops[stop][c]))
        };
        format!("#{:02x}{:02x}{:02x}", mix(0) as u8, mix(1) as u8, mix(2) as u8)
    };
    (0..count).map(colour).collect()
}
