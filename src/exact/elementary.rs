//! Rigorous enclosures of π and the elementary functions. A rational value comes out as a point.

use super::expr::Func;
use super::interval::Interval;
use super::rational::{self, Rational, int, power_of_two, ratio};
use dashu_base::{SquareRoot, UnsignedAbs};
use dashu_int::{IBig, UBig};
use std::fmt;
use std::sync::LazyLock;

/// Fractional bits with which series are summed.
const WORKING_BITS: usize = 160;
/// Significant bits of a result.
pub(super) const BITS: usize = 80;
/// `exp` of more than this has too many digits to write down.
const MAX_EXPONENT: i64 = 10_000;
/// `exp` of less than this is only known to be tiny, which keeps the tails of bell curves cheap.
const MIN_EXPONENT: i64 = -710;

/// A function whose argument may take a value at which it is not defined.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct OutOfDomain {
    pub func: Func,
    pub argument: Interval,
}

impl fmt::Display for OutOfDomain {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (need, subject) = match self.func {
            Func::Reciprocal => ("a divisor must not be 0".to_owned(), "this one"),
            Func::Sqrt => ("`sqrt` needs an argument of at least 0".to_owned(), "this one"),
            Func::Log => ("`log` needs an argument above 0".to_owned(), "this one"),
            Func::Exp => (format!("`exp` needs an argument of at most {MAX_EXPONENT}"), "this one"),
            _ => ("`tan` is not defined at odd multiples of pi/2".to_owned(), "its argument"),
        };
        let (lo, hi) = (short(&self.argument.lo), short(&self.argument.hi));
        if lo == hi {
            write!(out, "{need}, but {subject} is {lo}")
        } else {
            write!(out, "{need}, but {subject} ranges over [{lo}, {hi}]")
        }
    }
}

/// Six significant digits.
pub fn short(value: &Rational) -> String {
    if value.is_zero() {
        return "0".into();
    }
    let digits_at = |exponent: isize| (rational::abs(value) * int(10).pow(5 - exponent)).round().to_string();
    let mut exponent = (rational::magnitude(value) * 30_103 / 100_000 - 2) as isize;
    while digits_at(exponent).len() > 6 {
        exponent += 1;
    }
    let digits = digits_at(exponent);
    let point = |whole: &str, part: &str| {
        format!("{whole}.{part}").trim_end_matches('0').trim_end_matches('.').to_owned()
    };
    let text = match exponent {
        0..=5 => point(&digits[..=exponent as usize], &digits[exponent as usize + 1..]),
        -4..=-1 => point("0", &("0".repeat(exponent.unsigned_abs() - 1) + &digits)),
        _ => format!("{}e{exponent}", point(&digits[..1], &digits[1..])),
    };
    if *value < Rational::ZERO { format!("-{text}") } else { text }
}

/// Σ tₖ with t₀ = 1 and tₖ = tₖ₋₁·x·step(k), for |x| ≤ ½ and steps in (0, 1].
///
/// The terms at least halve, so each is off by at most 6 units in the last place, there are at most
/// `WORKING_BITS` + 1 of them, and what follows the first that truncates to 0 is at most 12 units.
fn series(x: &Rational, step: fn(u64) -> (u64, u64)) -> Interval {
    if x.is_zero() {
        return Interval::point(Rational::ONE);
    }
    let one = UBig::ONE << WORKING_BITS;
    let size = (x.numerator().unsigned_abs() << WORKING_BITS) / x.denominator();
    let alternates = *x < Rational::ZERO;
    let (mut term, mut sum, mut k) = (one.clone(), IBig::ZERO, 0);
    while !term.is_zero() {
        sum = if alternates && k % 2 == 1 { sum - &term } else { sum + &term };
        k += 1;
        let (up, down) = step(k);
        term = ((term * &size) >> WORKING_BITS) * up / down;
    }
    let end = |slack: i64| Rational::from_parts(&sum + slack, one.clone());
    Interval::new(end(-1024), end(1024))
}

/// arctan y for `sign` −1, and artanh y for +1, where |y| ≤ ½.
fn arc(y: &Rational, sign: i64) -> Interval {
    series(&(y * y * int(sign)), |k| (2 * k - 1, 2 * k + 1)).scaled(y)
}

/// Machin's formula.
static PI: LazyLock<Interval> = LazyLock::new(|| {
    let sum = &arc(&ratio(1, 5), -1).scaled(&int(16)) - &arc(&ratio(1, 239), -1).scaled(&int(4));
    sum.outward(WORKING_BITS)
});
static LOG_TWO: LazyLock<Interval> =
    LazyLock::new(|| arc(&ratio(1, 3), 1).scaled(&int(2)).outward(WORKING_BITS));

pub fn pi() -> Interval {
    PI.outward(BITS)
}

fn exp(x: &Rational) -> Interval {
    if *x < int(MIN_EXPONENT) {
        return Interval::new(Rational::ZERO, exp(&int(MIN_EXPONENT)).hi);
    }
    // x = n·log 2 + r, and exp has a slope below 2 near r.
    let n = i64::try_from((x / &LOG_TWO.lo).round()).expect("the exponent is limited");
    let r = &Interval::point(x.clone()) - &LOG_TWO.scaled(&int(n));
    widened(&series(&r.centre(), |k| (1, k)), &(r.radius() * int(2))).scaled(&power_of_two(n))
}

fn log(x: &Rational) -> Interval {
    // The mantissa is in (½, 2), so |y| < ⅓.
    let n = rational::magnitude(x);
    let mantissa = x * power_of_two(-n);
    let y = (&mantissa - int(1)) / (mantissa + int(1));
    &arc(&y, 1).scaled(&int(2)) + &LOG_TWO.scaled(&int(n))
}

fn sqrt(x: &Rational) -> Interval {
    // √(p/q) = √(pq)/q.
    let square = (x.numerator().unsigned_abs() * x.denominator()) << (2 * WORKING_BITS);
    let root = square.sqrt();
    let above = if root.sqr() == square { root.clone() } else { &root + 1u8 };
    let end = |root: UBig| Rational::from_parts(root.into(), x.denominator() << WORKING_BITS);
    Interval::new(end(root), end(above))
}

fn tanh(x: &Rational) -> Interval {
    if *x < Rational::ZERO {
        return -&tanh(&-x);
    }
    if *x > int(100) {
        return Interval::new(tanh(&int(100)).lo, Rational::ONE);
    }
    let decay = exp(&(x * int(-2)));
    let at = |decay: &Rational| (int(1) - decay) / (int(1) + decay);
    Interval::new(at(&decay.hi).max(Rational::ZERO), at(&decay.lo))
}

fn atan(x: &Rational) -> Interval {
    if *x < Rational::ZERO {
        -&atan(&-x)
    } else if *x > Rational::ONE {
        &PI.scaled(&ratio(1, 2)) - &atan(&(Rational::ONE / x))
    } else if *x > ratio(1, 2) {
        &PI.scaled(&ratio(1, 4)) + &arc(&((x - int(1)) / (x + int(1))), -1)
    } else {
        arc(x, -1)
    }
}

fn widened(interval: &Interval, by: &Rational) -> Interval {
    Interval::new(&interval.lo - by, &interval.hi + by)
}

/// x divided by π/2.
fn in_quarter_turns(x: &Interval) -> Interval {
    x * &Interval::new(int(2) / &PI.hi, int(2) / &PI.lo)
}

/// sin(x + quarters·π/2).
fn wave_at(x: &Rational, quarters: u8) -> Interval {
    let n = (x * int(2) / &PI.lo).round();
    let r = &Interval::point(x.clone()) - &PI.scaled(&(Rational::from(n.clone()) / int(2)));
    if r.magnitude() > Rational::ONE {
        return Interval::unit();
    }
    let (centre, phase) = (r.centre(), quadrant(&(n + quarters)));
    let argument = -(&centre * &centre) / int(2);
    let value = if phase.is_multiple_of(2) {
        series(&argument, |k| (1, k * (2 * k + 1))).scaled(&centre)
    } else {
        series(&argument, |k| (1, k * (2 * k - 1)))
    };
    widened(&if phase < 2 { value } else { -&value }, &r.radius())
}

fn quadrant(n: &IBig) -> u8 {
    u8::try_from((n % IBig::from(4) + 4) % IBig::from(4)).expect("a remainder of 4")
}

/// The quadrants of the multiples of π/2 that may lie in x.
fn quadrants_met(x: &Interval) -> Vec<u8> {
    let turns = in_quarter_turns(x);
    let (first, last) = (turns.lo.ceil(), turns.hi.floor());
    (0..4).map(|k| &first + k).filter(|n| *n <= last).map(|n| quadrant(&n)).collect()
}

fn wave(x: &Interval, quarters: u8) -> Interval {
    let mut range = at_ends(x, |end| wave_at(end, quarters));
    for quadrant in quadrants_met(x) {
        match (quadrant + quarters) % 4 {
            1 => range.hi = int(1),
            3 => range.lo = int(-1),
            _ => {}
        }
    }
    Interval::new(range.lo.max(int(-1)), range.hi.min(int(1)))
}

fn tan(x: &Interval) -> Option<Interval> {
    if quadrants_met(x).iter().any(|quadrant| quadrant % 2 == 1) {
        return None;
    }
    let at = |end: &Rational| Some(&wave_at(end, 0) * &wave_at(end, 1).reciprocal()?);
    Some(at(&x.lo)?.hull(&at(&x.hi)?))
}

fn at_ends(x: &Interval, value: impl Fn(&Rational) -> Interval) -> Interval {
    if x.is_point() { value(&x.lo) } else { value(&x.lo).hull(&value(&x.hi)) }
}

impl Func {
    /// Encloses the function's values on `x`.
    pub fn range(self, x: &Interval) -> Result<Interval, OutOfDomain> {
        // Ends that are exact stay so, whatever their length.
        let tidy = |range: Interval| if range.is_point() { range } else { range.outward(BITS) };
        let rising = |value: fn(&Rational) -> Interval| at_ends(x, |end| tidy(value(end)));
        let range = match self {
            Self::Sin => Some(tidy(wave(x, 0))),
            Self::Cos => Some(tidy(wave(x, 1))),
            Self::Tan => tan(x).map(tidy),
            Self::Exp => (x.hi <= int(MAX_EXPONENT)).then(|| rising(exp)),
            Self::Log => (x.lo > Rational::ZERO).then(|| rising(log)),
            Self::Sqrt => (x.lo >= Rational::ZERO).then(|| rising(sqrt)),
            Self::Tanh => Some(rising(tanh)),
            Self::Atan => Some(rising(atan)),
            Self::Abs => Some(Interval::new((&x.lo).max(&-&x.hi).max(&int(0)).clone(), x.magnitude())),
            Self::Reciprocal => x.reciprocal(),
        };
        range.ok_or_else(|| OutOfDomain { func: self, argument: x.clone() })
    }

    /// Encloses f⁽ᵏ⁾/k! on `x` for k up to `order`. `None` where the function is not smooth.
    pub(super) fn taylor(self, x: &Interval, order: usize) -> Option<Vec<Interval>> {
        let mut terms = vec![self.range(x).ok()?];
        let number = |value: i64| Interval::point(int(value));
        let helper = match self {
            Self::Sin => Self::Cos.range(x).ok()?,
            Self::Cos => -&Self::Sin.range(x).ok()?,
            Self::Log | Self::Sqrt | Self::Reciprocal => x.reciprocal()?.outward(BITS),
            Self::Abs if x.lo >= Rational::ZERO => number(1),
            Self::Abs if x.hi <= Rational::ZERO => number(-1),
            Self::Abs => return None,
            Self::Tan => number(1),
            Self::Atan => Self::Sqrt.range(&(&number(1) + &x.pow(2))).ok()?.reciprocal()?.outward(BITS),
            Self::Tanh | Self::Exp => number(-1),
        };
        for k in 1..=order {
            let (last, n) = (&terms[k - 1], k as i64);
            // k times the next term.
            let next = match self {
                Self::Sin | Self::Cos | Self::Log | Self::Abs if k == 1 => helper.clone(),
                Self::Sin | Self::Cos => terms[k - 2].scaled(&ratio(-1, k as u64 - 1)),
                Self::Abs => number(0),
                Self::Exp => last.clone(),
                Self::Log => (last * &helper).scaled(&int(1 - n)),
                Self::Sqrt => (last * &helper).scaled(&ratio(3 - 2 * n, 2)),
                Self::Reciprocal => (last * &helper).scaled(&int(-n)),
                // f⁽ᵏ⁾/(k − 1)! = −(−1)ᵏ·sin(k·(π/2 − f))/√(1 + x²)ᵏ.
                Self::Atan => {
                    let angle = (&PI.scaled(&ratio(1, 2)) - &terms[0]).scaled(&int(n));
                    -&(&Self::Sin.range(&angle).ok()? * &(-&helper).pow(k as u32))
                }
                // y' = 1 ± y².
                Self::Tan | Self::Tanh if k == 1 => &number(1) + &(&helper * &last.pow(2)),
                Self::Tan | Self::Tanh => {
                    &helper * &(0..k).fold(number(0), |sum, i| &sum + &(&terms[i] * &terms[k - 1 - i]))
                }
            };
            terms.push(next.scaled(&ratio(1, k as u64)).outward(BITS));
        }
        Some(terms)
    }
}
