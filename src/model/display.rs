//! The IR as text, for `shsc emit ir` and for messages.

use std::fmt::{self, Display, Formatter};

use dashu_int::UBig;

use super::elaborate::FUNCTIONS;
use super::*;
use crate::exact::{Expr, Func, Node, Rational, Var, int, rational};

/// Plain decimal notation, if `value` needs at most `places` digits after the point.
fn exact_decimal(value: &Rational, places: usize) -> Option<String> {
    let scaled = rational::abs(value) * Rational::from(UBig::from(10u8).pow(places));
    let digits = scaled
        .is_int()
        .then(|| format!("{:0>width$}", scaled.numerator().to_string(), width = places + 1))?;
    let (whole, fraction) = digits.split_at(digits.len() - places);
    let sign = if *value < Rational::ZERO { "-" } else { "" };
    Some(format!("{sign}{whole}.{fraction}").trim_end_matches('0').trim_end_matches('.').to_owned())
}

/// A number for a message: exact if that is short, and otherwise to six digits.
pub(super) fn decimal(value: &Rational) -> String {
    if let Some(short) = exact_decimal(value, 8).filter(|text| text.len() <= 12) {
        return short;
    }
    let ten_to = |power: i64| {
        let magnitude = Rational::from(UBig::from(10u8).pow(power.unsigned_abs() as usize));
        if power < 0 { Rational::ONE / magnitude } else { magnitude }
    };
    let mut exponent = rational::magnitude(value) * 30103 / 100_000 + 2;
    while rational::abs(value) < ten_to(exponent) {
        exponent -= 1;
    }
    let mantissa = Rational::from((value / ten_to(exponent - 5)).round()) / int(100_000);
    match exponent {
        -4..=8 => exact_decimal(&(mantissa * ten_to(exponent)), 9).unwrap_or_default(),
        _ => format!("{}e{exponent}", exact_decimal(&mantissa, 5).unwrap_or_default()),
    }
}

pub fn exact(value: &Rational) -> String {
    exact_decimal(value, 30).unwrap_or_else(|| value.to_string())
}

fn joined<T>(items: impl IntoIterator<Item = T>, separator: &str, show: impl Fn(T) -> String) -> String {
    items.into_iter().map(show).collect::<Vec<_>>().join(separator)
}

/// Prints expressions with the model's own names.
#[derive(Clone, Copy)]
struct Printer<'a> {
    model: &'a Model,
    subsystem: Option<&'a Subsystem>,
}

impl Printer<'_> {
    fn variable(self, var: Var) -> String {
        match (var, self.subsystem) {
            (Var::Index(level), _) => {
                ["i", "j", "k"].get(level).map_or(format!("i{level}"), |name| (*name).into())
            }
            (Var::Time, _) => "time".into(),
            (Var::Draw(k), Some(own)) => own.draws[k].name.clone(),
            (Var::State(k), Some(own)) => own.states[k].name.clone(),
            (Var::Input(k), Some(own)) => own.inputs[k].name.clone(),
            (Var::Disturbance(k), Some(own)) => own.disturbances[k].name.clone(),
            (Var::Internal(k), Some(own)) => own.internals[k].clone(),
            (Var::Parameter(k), Some(own)) => own.parameters[k].clone(),
            (_, None) => format!("{var:?}"),
        }
    }

    fn expr(self, expr: &Expr) -> String {
        match expr.node() {
            Node::Number(value) => exact(value),
            Node::Pi => "pi".into(),
            Node::Var(var) => self.variable(*var),
            Node::Add(terms) => {
                joined(terms, " + ", |term| self.bracketed(term, matches!(term.node(), Node::Mod(..))))
                    .replace(" + -", " - ")
            }
            Node::Mul(factors) => self.product(factors),
            Node::Pow(base, exponent) => format!("{}^{exponent}", self.tight(base)),
            Node::Call(Func::Reciprocal, divisor) => format!("1/{}", self.tight(divisor)),
            Node::Call(function, argument) => {
                let name = FUNCTIONS.iter().find(|known| known.1 == *function).map_or("", |known| known.0);
                format!("{name}({})", self.expr(argument))
            }
            Node::Min(a, b) => format!("min({}, {})", self.expr(a), self.expr(b)),
            Node::Max(a, b) => format!("max({}, {})", self.expr(a), self.expr(b)),
            Node::Mod(value, modulus) => format!("{} % {}", self.tight(value), self.tight(modulus)),
            Node::Member { family, index, state } => {
                let family = &self.model.families[*family];
                let state = &self.model.subsystems[family.subsystem].states[*state].name;
                match (family.name.as_str(), family.indexed) {
                    ("", _) => state.clone(),
                    (name, true) => format!("{name}[{}].{state}", self.expr(index)),
                    (name, false) => format!("{name}.{state}"),
                }
            }
            Node::Sum { level, start, end, body } => {
                let index = self.variable(Var::Index(*level));
                format!("sum({index} in {}..{}: {})", self.expr(start), self.expr(end), self.expr(body))
            }
        }
    }

    fn product(self, factors: &[Expr]) -> String {
        let mut text = String::new();
        for factor in factors {
            let times = if matches!(text.as_str(), "" | "-") { "" } else { "*" };
            text += &match factor.node() {
                Node::Number(value) if *value == int(-1) && text.is_empty() => "-".into(),
                Node::Call(Func::Reciprocal, divisor) if !times.is_empty() => {
                    format!("/{}", self.tight(divisor))
                }
                node => {
                    format!("{times}{}", self.bracketed(factor, matches!(node, Node::Add(_) | Node::Mod(..))))
                }
            };
        }
        text
    }

    fn bracketed(self, expr: &Expr, is_needed: bool) -> String {
        if is_needed { format!("({})", self.expr(expr)) } else { self.expr(expr) }
    }

    /// In brackets unless it is one unit.
    fn tight(self, expr: &Expr) -> String {
        let is_compound = match expr.node() {
            Node::Number(value) => exact(value).contains(['-', '/']),
            node => matches!(
                node,
                Node::Add(_) | Node::Mul(_) | Node::Pow(..) | Node::Mod(..) | Node::Call(Func::Reciprocal, _)
            ),
        };
        self.bracketed(expr, is_compound)
    }

    fn condition(self, condition: &Condition) -> String {
        let part = |part: &Condition| match part {
            Condition::And(_) | Condition::Or(_) => format!("({})", self.condition(part)),
            _ => self.condition(part),
        };
        match condition {
            Condition::Positive { value, strict } => {
                format!("{} {} 0", self.expr(value), if *strict { ">" } else { ">=" })
            }
            Condition::Not(inner) => format!("not {}", part(inner)),
            Condition::And(parts) if parts.is_empty() => "true".into(),
            Condition::Or(parts) if parts.is_empty() => "false".into(),
            Condition::And(parts) => joined(parts, " and ", part),
            Condition::Or(parts) => joined(parts, " or ", part),
            Condition::Count { family, at_least, each } => {
                let family = &self.model.families[*family];
                let each = Printer { subsystem: Some(&self.model.subsystems[family.subsystem]), ..self }
                    .condition(each);
                match *at_least {
                    count if count == family.count => format!("all({}: {each})", family.name),
                    1 => format!("any({}: {each})", family.name),
                    count => format!("atleast({count}, {}: {each})", family.name),
                }
            }
        }
    }

    fn formula(self, formula: &Formula) -> String {
        use Formula::*;
        let part = |part: &Formula| match part {
            Constant(_) | Not(_) | Always(..) | Eventually(..) => self.formula(part),
            Region(index) if !self.model.regions[*index].name.contains(' ') => self.formula(part),
            _ => format!("({})", self.formula(part)),
        };
        let timed = |window: &Option<Window>| {
            window
                .as_ref()
                .map_or(String::new(), |window| format!("[{}, {}]", exact(&window.start), exact(&window.end)))
        };
        match formula {
            Constant(value) => value.to_string(),
            Region(index) => self.model.regions[*index].name.clone(),
            Not(inner) => format!("not {}", part(inner)),
            And(parts) => joined(parts, " and ", part),
            Or(parts) => joined(parts, " or ", part),
            Implies(a, b) => format!("{} implies {}", part(a), part(b)),
            Iff(a, b) => format!("{} iff {}", part(a), part(b)),
            Always(window, inner) => format!("always{} {}", timed(window), part(inner)),
            Eventually(window, inner) => format!("eventually{} {}", timed(window), part(inner)),
            Until(window, a, b) => format!("{} until{} {}", part(a), timed(window), part(b)),
            Release(window, a, b) => format!("{} release{} {}", part(a), timed(window), part(b)),
            Deadline { limit, hold, goal } => match **hold {
                Constant(true) => format!("eventually[0, {}] {}", exact(limit), part(goal)),
                _ => format!("{} until[0, {}] {}", part(hold), exact(limit), part(goal)),
            },
        }
    }

    fn subsystem(self, out: &mut Formatter, own: &Subsystem) -> fmt::Result {
        let parameters = if own.parameters.is_empty() {
            String::new()
        } else {
            format!("({})", own.parameters.join(", "))
        };
        writeln!(out, "subsystem {}{parameters}", own.name)?;
        let range = |lo, hi| format!("[{}, {}]", self.expr(lo), self.expr(hi));
        for state in &own.states {
            writeln!(out, "  state {} in {}", state.name, range(&state.lo, &state.hi))?;
        }
        for input in &own.inputs {
            let values = match &input.values {
                InputValues::Range { lo, hi } => range(lo, hi),
                InputValues::Finite(values) => {
                    format!("{{{}}}", joined(values, ", ", |value| self.expr(value)))
                }
            };
            writeln!(out, "  input {} in {values}", input.name)?;
        }
        for disturbance in &own.disturbances {
            writeln!(
                out,
                "  disturbance {} in {}",
                disturbance.name,
                range(&disturbance.lo, &disturbance.hi)
            )?;
        }
        own.internals.iter().try_for_each(|name| writeln!(out, "  internal {name}"))?;
        for draw in &own.draws {
            let (kind, arguments) = draw.distribution.as_call();
            writeln!(
                out,
                "  random {} ~ {kind}({})",
                draw.name,
                joined(arguments, ", ", |value| self.expr(value))
            )?;
        }
        for sensor in &own.sensors {
            writeln!(out, "  sensor {} = {}", sensor.name, self.expr(&sensor.value))?;
        }
        for (position, mode) in own.modes.iter().enumerate() {
            if !mode.name.is_empty() {
                let initial = if own.initial_modes.contains(&position) { " (initial)" } else { "" };
                writeln!(out, "  mode {}{initial}", mode.name)?;
            }
            self.mode(out, own, mode)?;
        }
        Ok(())
    }

    fn mode(self, out: &mut Formatter, own: &Subsystem, mode: &Mode) -> fmt::Result {
        let indent = if mode.name.is_empty() { "  " } else { "    " };
        let mut column = |title: String, values: &[Expr]| {
            writeln!(out, "{indent}{title}")?;
            let mut rows = own.states.iter().zip(values).filter(|(_, value)| !value.is_zero());
            rows.try_for_each(|(state, value)| {
                writeln!(out, "{indent}  {}: {}", state.name, self.expr(value))
            })
        };
        column("drift".into(), &mode.drift)?;
        for (name, coefficients) in own.brownians.iter().zip(&mode.diffusion) {
            column(format!("diffusion {name}"), coefficients)?;
        }
        for (name, jump) in own.poissons.iter().zip(mode.jumps()) {
            column(format!("jump {name} at rate {}", self.expr(&jump.rate)), &jump.shift)?;
        }
        for (target, rate) in mode.switches() {
            column(format!("switch to {} at rate {}", own.modes[target].name, self.expr(rate)), &[])?;
        }
        for event in mode.events() {
            match &event.trigger {
                Trigger::Guard(guard) => write!(out, "{indent}when {}", self.condition(guard))?,
                Trigger::Period(period) => write!(out, "{indent}every {}", exact(period))?,
                Trigger::Rate(_) => {}
            }
            event.mode.iter().try_for_each(|&to| write!(out, " -> {}", own.modes[to].name))?;
            writeln!(out)?;
            for (state, next) in own.states.iter().zip(&event.next) {
                next.iter().try_for_each(|next| {
                    writeln!(out, "{indent}  next({}): {}", state.name, self.expr(next))
                })?;
            }
        }
        Ok(())
    }

    fn family(self, out: &mut Formatter, family: &Family) -> fmt::Result {
        let own = &self.model.subsystems[family.subsystem];
        let selector = |indices| if family.indexed { format!("[i in {indices:?}]") } else { String::new() };
        let settings = own.parameters.iter().zip(&family.arguments);
        let settings = joined(settings, ", ", |(name, value)| format!("{name} = {}", self.expr(value)));
        let settings = if settings.is_empty() { settings } else { format!("({settings})") };
        let space = if family.name.is_empty() { "" } else { " " };
        writeln!(
            out,
            "instance{space}{}{}: {}{settings}",
            family.name,
            selector(family.indices()),
            own.name
        )?;
        for (name, wires) in own.internals.iter().zip(&family.wires) {
            for wire in wires {
                writeln!(
                    out,
                    "  {}{}.{name} = {}",
                    family.name,
                    selector(wire.targets.clone()),
                    self.expr(&wire.value)
                )?;
            }
        }
        Ok(())
    }

    fn spec(self, out: &mut Formatter, spec: &Spec) -> fmt::Result {
        writeln!(
            out,
            "from {}",
            joined(&spec.starts, ", ", |start| self.model.regions[start.region].name.clone())
        )?;
        match &spec.requirement {
            Requirement::Formula(formula) => writeln!(out, "require {}", self.formula(formula))?,
            Requirement::Automaton(Automaton { name, states, initial, accepting, edges, .. }) => {
                writeln!(out, "require automaton {name}\n  initial {}", states[*initial])?;
                let accepted = states.iter().zip(accepting).filter(|(_, accepts)| **accepts);
                writeln!(out, "  accept {}", joined(accepted, ", ", |(state, _)| state.clone()))?;
                for edge in edges {
                    writeln!(
                        out,
                        "  {} -> {} on {}",
                        states[edge.from],
                        states[edge.to],
                        self.formula(&edge.guard)
                    )?;
                }
            }
        }
        writeln!(out, "horizon {}", spec.horizon.as_ref().map_or("inf".into(), exact))?;
        spec.sample.iter().try_for_each(|period| writeln!(out, "sample {}", exact(period)))?;
        spec.target.iter().try_for_each(|target| writeln!(out, "probability >= {}", exact(target)))?;
        writeln!(out, "on exit {}", if spec.on_exit == OnExit::Stop { "stop" } else { "fail" })
    }
}

impl Display for Model {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        let printer = Printer { model: self, subsystem: None };
        for subsystem in &self.subsystems {
            Printer { subsystem: Some(subsystem), ..printer }.subsystem(out, subsystem)?;
            writeln!(out)?;
        }
        self.families.iter().try_for_each(|family| printer.family(out, family))?;
        writeln!(out)?;
        for region in &self.regions {
            writeln!(out, "region {} = {}", region.name, printer.condition(&region.condition))?;
        }
        writeln!(out)?;
        printer.spec(out, &self.spec)
    }
}
