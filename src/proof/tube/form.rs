//! First-order Taylor models: a quantity as a constant, a linear part and a bounded rest, on one tube.

use super::range::{End, Range};
use crate::exact::Func;

/// How far the variables of a tube can be from 0.
pub trait Spread<E> {
    /// At least the size of this variable.
    fn side(&self, variable: usize) -> E;
    /// At least the size of Σ slope·variable, for all slopes in these ranges.
    fn reach(&self, slopes: &[Range<E>]) -> E;
}

/// The quantity lies in `centre` + Σ slope·variable + `rest`. Slopes past the end of the list are 0.
#[derive(Clone, Debug)]
pub struct Form<E> {
    pub centre: Range<E>,
    pub slopes: Vec<Range<E>>,
    pub rest: Range<E>,
}

impl<E: End> Form<E> {
    pub fn constant(centre: Range<E>) -> Self {
        Self { centre, slopes: Vec::new(), rest: Range::ZERO }
    }

    /// Any number in the range, which may change from moment to moment.
    pub fn anywhere(range: Range<E>) -> Self {
        Self::constant(Range::ZERO).plus_rest(range)
    }

    pub fn plus_variable(mut self, variable: usize, slope: Range<E>) -> Self {
        if !slope.is_zero() {
            self.slopes.resize(self.slopes.len().max(variable + 1), Range::ZERO);
            self.slopes[variable] = self.slopes[variable] + slope;
        }
        self
    }

    /// The middle of `rest` goes to the centre, which halves what is left of a one-sided term.
    pub fn plus_rest(self, rest: Range<E>) -> Self {
        let middle = rest.middle();
        Self { centre: self.centre + middle, rest: self.rest + (rest - middle), ..self }
    }

    /// This plus `weight` times `other`.
    pub fn plus(mut self, weight: Range<E>, other: &Self) -> Self {
        for (variable, &slope) in other.slopes.iter().enumerate().rev().filter(|(_, slope)| !slope.is_zero())
        {
            self = self.plus_variable(variable, weight * slope);
        }
        Self { centre: self.centre + weight * other.centre, rest: self.rest + weight * other.rest, ..self }
    }

    pub fn scaled(&self, weight: Range<E>) -> Self {
        Self::constant(Range::ZERO).plus(weight, self)
    }

    pub fn negated(&self) -> Self {
        self.scaled(Range::whole(-1))
    }

    fn reach(&self, spread: &dyn Spread<E>) -> E {
        if self.slopes.is_empty() { E::ZERO } else { spread.reach(&self.slopes) }
    }

    /// Its distance from its centre.
    pub fn deviation(&self, spread: &dyn Spread<E>) -> Range<E> {
        Range::within(self.reach(spread)) + self.rest
    }

    pub fn range(&self, spread: &dyn Spread<E>) -> Range<E> {
        self.centre + self.deviation(spread)
    }

    /// A wider range, from the sides of the tube alone.
    pub fn boxed_range(&self, spread: &dyn Spread<E>) -> Range<E> {
        let terms = self.slopes.iter().enumerate().filter(|(_, slope)| !slope.is_zero());
        self.centre + self.rest + terms.map(|(k, &slope)| slope * Range::within(spread.side(k))).sum()
    }

    /// At least its distance from the linear function with these slopes. It has none in the last variable, the `bend`.
    pub fn distance_from(mut self, slopes: &[Range<E>], bend: usize, spread: &dyn Spread<E>) -> E {
        if let Some(slope) = self.slopes.get_mut(bend) {
            self.rest = self.rest + std::mem::replace(slope, Range::ZERO) * Range::within(spread.side(bend));
        }
        let size = self.boxed_range(spread).width();
        let left = slopes.iter().enumerate().fold(self, |form, (k, &slope)| form.plus_variable(k, -slope));
        let boxed = left.boxed_range(spread);
        // A face of its own adds to the risk, so it is only asked for where the slopes matter.
        let slight = (Range::point(size).over(1 << 20) + Range::point(left.rest.width()).over(16)).hi;
        let is_slight = boxed.width() <= left.rest.width().add_up(slight);
        if is_slight { boxed } else { left.range(spread).meet(boxed) }.magnitude()
    }

    pub fn times(&self, other: &Self, spread: &dyn Spread<E>) -> Self {
        for (constant, form) in [(self, other), (other, self)] {
            if constant.slopes.is_empty() && constant.rest.is_zero() {
                return form.scaled(constant.centre);
            }
        }
        let (a, b) = (self.reach(spread), other.reach(spread));
        let mut bilinear = Range::within(a.mul_up(b));
        let (a_size, b_size) = (Range::point(a), Range::point(b));
        if let Some(quarter) = (a_size * b_size * Range::whole(4)).reciprocal() {
            // 4ab·pq = (bp + aq)² − (bp − aq)², and two quantities are seldom at their extremes together.
            let square = |sign| Range::point(self.scaled(b_size).plus(sign, other).reach(spread)).pow(2).hi;
            bilinear = bilinear.meet(Range { lo: -square(-a_size), hi: square(a_size) } * quarter);
        }
        let linear = self.scaled(other.centre).plus(self.centre, other);
        let mixed = self.rest * (Range::within(b) + other.rest) + other.rest * Range::within(a);
        Self { centre: self.centre * other.centre, ..linear }.plus_rest(bilinear + mixed)
    }

    pub fn maximum(&self, other: &Self, spread: &dyn Spread<E>) -> Self {
        let lead = self.clone().plus(Range::whole(-1), other);
        let range = lead.range(spread);
        let (leader, overtaken) =
            if lead.centre.hi >= E::ZERO { (self, -range.lo) } else { (other, range.hi) };
        if overtaken <= E::ZERO {
            return leader.clone();
        }
        let (a, b) = (self.range(spread), other.range(spread));
        let plain = Range { lo: a.lo.larger(b.lo), hi: a.hi.larger(b.hi) };
        leader.clone().plus_rest(Range { lo: E::ZERO, hi: overtaken }).or_plain(plain)
    }

    pub fn minimum(&self, other: &Self, spread: &dyn Spread<E>) -> Self {
        self.negated().maximum(&other.negated(), spread).negated()
    }

    pub fn pow(&self, exponent: u32, spread: &dyn Spread<E>) -> Self {
        let terms = |x: Range<E>| {
            let mut binomial = Range::whole(1);
            Some([0, 1, 2, 3].map(|k| {
                let term = binomial * x.pow(exponent.saturating_sub(k));
                binomial = (binomial * Range::of(&exponent.saturating_sub(k).into())).over(k as i32 + 1);
                term
            }))
        };
        self.through(&terms, spread).expect("a power is smooth")
    }

    /// `None` if the argument may leave the function's domain.
    pub fn call(&self, func: Func, spread: &dyn Spread<E>) -> Option<Self> {
        if func == Func::Abs {
            return Some(self.maximum(&self.negated(), spread));
        }
        let smooth = self.through(&|x| taylor(func, x), spread);
        smooth.or_else(|| E::image(func, self.range(spread)).map(Self::anywhere))
    }

    /// Applies the function whose Taylor coefficients `terms` encloses.
    fn through(
        &self,
        terms: &dyn Fn(Range<E>) -> Option<[Range<E>; 4]>,
        spread: &dyn Spread<E>,
    ) -> Option<Self> {
        let step = self.deviation(spread).hull(Range::ZERO);
        let near = terms(self.centre)?;
        if step.is_zero() {
            return Some(Self::constant(near[0]));
        }
        let far = terms(self.centre + step)?;
        // For |x| ≤ r, x³ is within r³/4 of the line 3r²x/4.
        let radius = Range::point(step.magnitude());
        let slope = near[1] + (near[3] * radius.pow(2) * Range::whole(3)).over(4);
        let cubic = (near[3] * Range::within(radius.pow(3).hi)).over(4) + (far[3] - near[3]) * step.pow(3);
        let bend = (near[2] * step.pow(2) + cubic).meet((far[1] - slope) * step);
        Some(Self { centre: near[0], ..self.scaled(slope) }.plus_rest(bend).or_plain(far[0]))
    }

    /// Over a wide range, a tangent says far less than the plain range of values.
    fn or_plain(self, plain: Range<E>) -> Self {
        if plain.width().mul_up(E::whole(4)) < self.rest.width().mul_up(E::whole(3)) {
            Self::anywhere(plain)
        } else {
            self
        }
    }
}

/// Encloses f⁽ᵏ⁾/k! on `x` for k up to 3. `None` where the function is not smooth.
fn taylor<E: End>(func: Func, x: Range<E>) -> Option<[Range<E>; 4]> {
    let (y, one, three) = (E::image(func, x)?, Range::whole(1), Range::whole(3));
    let wave = |slope: Range<E>| [y, slope, -y.over(2), -slope.over(6)];
    match func {
        Func::Sin => Some(wave(E::image(Func::Cos, x)?)),
        Func::Cos => Some(wave(-E::image(Func::Sin, x)?)),
        Func::Exp => Some([y, y, y.over(2), y.over(6)]),
        Func::Log => x.reciprocal().map(|r| [y, r, -r.pow(2).over(2), r.pow(3).over(3)]),
        Func::Sqrt => y.reciprocal().map(|r| [y, r.over(2), -r.pow(3).over(8), r.pow(5).over(16)]),
        Func::Reciprocal => Some([y, -y.pow(2), y.pow(3), -y.pow(4)]),
        Func::Tan => Some(one + y.pow(2)).map(|d| [y, d, y * d, (d * (three * y.pow(2) + one)).over(3)]),
        Func::Tanh => Some(one - y.pow(2)).map(|d| [y, d, -y * d, (d * (three * y.pow(2) - one)).over(3)]),
        Func::Atan => {
            let d = (one + x.pow(2)).reciprocal()?;
            Some([y, d, -x * d.pow(2), (d.pow(3) * (three * x.pow(2) - one)).over(3)])
        }
        Func::Abs => None,
    }
}
