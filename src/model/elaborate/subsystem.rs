//! The declarations of a subsystem.

use super::arithmetic::{Differential, Term};
use super::array::{Array, Shape};
use super::members::{Members, Variable, element_names};
use super::scope::{Binding, Memo, Scope};
use super::variant::Variant;
use super::{Elaborator, Place};
use crate::diagnostics::{Diagnostic, Span};
use crate::exact::{Expr, Var};
use crate::model::limits::{MAX_CHOICES, MAX_DECLARATIONS};
use crate::model::{Bounded, Input, InputValues, Subsystem};
use crate::syntax::ast::{self, Domain};

pub(super) struct Declared<'a> {
    pub syntax: &'a ast::Subsystem,
    pub variant: usize,
    pub members: Members<'a>,
    /// Holds what is the same in every mode.
    pub scope: Scope,
    pub ir: Option<Subsystem>,
}

impl<'a> Elaborator<'a> {
    /// The position of a subsystem, which is elaborated on first use.
    pub(super) fn subsystem(&mut self, variant: usize) -> Option<usize> {
        let Variant { syntax, subsystem, .. } = self.variants.list[variant];
        if let Some(known) = subsystem {
            return known;
        }
        let mut members = Members::of(&syntax.members);
        let index = self.at_place(Place::within(variant), |this| {
            let variables = this.declare_variables(syntax, &mut members)?;
            let scope = this.scope_of_lets(variables, &members, None);
            let ir = this.subsystem_ir(syntax, &members, variables, scope);
            this.subsystems.push(Declared { syntax, variant, members, scope, ir });
            Some(this.subsystems.len() - 1)
        });
        self.variants.list[variant].subsystem = Some(index);
        index
    }

    fn declare_variables(&mut self, syntax: &'a ast::Subsystem, members: &mut Members<'a>) -> Option<Scope> {
        let scope = self.open(Scope::GLOBAL);
        self.declare_parameters(syntax, members, scope)?;
        self.within_count("mode", members.modes.iter().map(|(name, _)| (name.span, 1)))?;
        type Kind<'a, 'm> = (&'static str, &'m mut Vec<Variable<'a>>, fn(usize) -> Term);
        let kinds: [Kind; 7] = [
            ("state", &mut members.states, |k| Expr::var(Var::State(k)).into()),
            ("input", &mut members.inputs, |k| Expr::var(Var::Input(k)).into()),
            ("disturbance", &mut members.disturbances, |k| Expr::var(Var::Disturbance(k)).into()),
            ("internal input", &mut members.internals, |k| Expr::var(Var::Internal(k)).into()),
            ("Brownian motion", &mut members.brownians, |k| Term::differential(Differential::Brownian(k))),
            ("Poisson process", &mut members.poissons, |k| Term::differential(Differential::Poisson(k))),
            ("random draw", &mut members.draws, |k| Expr::var(Var::Draw(k)).into()),
        ];
        // A size may read a `let`. Until a variable's own size is read, it is a number that is not constant.
        for (kind, variables, value) in &kinds {
            self.within_count(kind, variables.iter().map(|variable| (variable.name.span, 1)))?;
            for variable in variables.iter() {
                self.bind(scope, variable.name, Binding::Known(Array::number(value(0)), 1));
            }
        }
        let sizes = self.open(scope);
        for definition in &members.lets {
            let entry = (&definition.name, Binding::Lazy(&definition.value, sizes, Memo::Waiting));
            self.frame_mut(sizes).bindings.insert(&definition.name.text, entry);
        }
        for (kind, variables, value) in kinds {
            let mut first = 0;
            for variable in variables.iter_mut() {
                (variable.shape, variable.first) = (self.declared_shape(variable, sizes)?, first);
                first += variable.shape.count();
                let elements = (variable.first..first).map(value).collect();
                if let Some((_, binding)) =
                    self.frame_mut(scope).bindings.get_mut(variable.name.text.as_str())
                {
                    *binding = Binding::Known(Array::new(variable.shape.clone(), elements), 1);
                }
                // A state is of use by being there, and an idle input has a warning of its own.
                if !matches!(kind, "state" | "input") {
                    self.declared.push((variable.name, kind));
                }
            }
            self.within_count(kind, variables.iter().map(|each| (each.name.span, each.shape.count())))?;
        }
        Some(scope)
    }

    fn declare_parameters(
        &mut self,
        syntax: &'a ast::Subsystem,
        members: &mut Members<'a>,
        scope: Scope,
    ) -> Option<()> {
        self.within_count("parameter", syntax.parameters.iter().map(|parameter| (parameter.name.span, 1)))?;
        let shapes = self.variants.list[self.place.variant?].shapes.clone();
        let mut first = 0;
        for (position, ast::Parameter { name, .. }) in syntax.parameters.iter().enumerate() {
            let shape = shapes.get(position).cloned().unwrap_or_default();
            let elements = (first..first + shape.count()).map(|k| Expr::var(Var::Parameter(k)));
            let mut values = Array::new(shape.clone(), elements.collect());
            // The zeros of a matrix then drop out of its products.
            if !shape.is_number() {
                values = values.map(|element| self.with_common_arguments(element));
            }
            self.bind(scope, name, Binding::Known(values.into(), 1));
            self.declared.push((name, "parameter"));
            let next = first + shape.count();
            members.parameters.push(Variable { shape, first, ..Variable::named(name) });
            first = next;
        }
        Some(())
    }

    fn declared_shape(&mut self, variable: &Variable<'a>, scope: Scope) -> Option<Shape> {
        let sizes = self.each(variable.sizes, |this, size| {
            let count = this.integer(size, scope, "the size of an array")?;
            usize::try_from(count).ok().filter(|count| *count > 0).or_else(|| {
                let message = format!("the size of an array must be above 0, but it is {count}");
                this.fail(Diagnostic::error("E108", message).at(size.span))
            })
        })?;
        self.shape(sizes, variable.name.span)
    }

    /// `declarations` come with their numbers of elements.
    pub(super) fn within_count(
        &mut self,
        kind: &str,
        mut declarations: impl Iterator<Item = (Span, usize)>,
    ) -> Option<()> {
        let mut total = 0;
        let excess = declarations.find(|(_, count)| {
            total += count;
            total > MAX_DECLARATIONS
        });
        let Some((excess, _)) = excess else { return Some(()) };
        let message = format!("this {kind} is past the limit of {MAX_DECLARATIONS} in one subsystem");
        let help = "split the system into subsystems, joined in a `network`";
        self.fail(Diagnostic::error("E015", message).at(excess).help(help))
    }

    fn subsystem_ir(
        &mut self,
        syntax: &'a ast::Subsystem,
        members: &Members<'a>,
        variables: Scope,
        scope: Scope,
    ) -> Option<Subsystem> {
        if members.states.is_empty() {
            return self.fail(
                Diagnostic::error("E123", format!("subsystem `{}` has no state", syntax.name.text))
                    .at(syntax.name.span)
                    .help("declare one, such as `state x in [-1, 1];`"),
            );
        }
        let states = self.each(&members.states, |this, state| this.bounded("state", state, scope));
        let inputs = self.each(&members.inputs, |this, input| this.input(input, scope));
        let disturbances =
            self.each(&members.disturbances, |this, each| this.bounded("disturbance", each, scope));
        let draws = self.each(&members.draws, |this, draw| this.draws(draw, scope));
        let sensors = self.sensors(members, scope);
        let modes = self.modes(members, variables, scope);
        let initial_modes = self.each(&members.initial_modes, |this, name| this.mode_index(members, name));
        let (modes, mut initial_modes) = (modes?, initial_modes?);
        if initial_modes.is_empty() {
            initial_modes.extend(0..modes.len());
        }
        initial_modes.sort_unstable();
        initial_modes.dedup();
        Some(Subsystem {
            name: syntax.name.text.clone(),
            span: syntax.name.span,
            parameters: element_names(&members.parameters),
            states: states?.concat(),
            inputs: inputs?.concat(),
            disturbances: disturbances?.concat(),
            internals: element_names(&members.internals),
            brownians: element_names(&members.brownians),
            poissons: element_names(&members.poissons),
            draws: draws?.concat(),
            sensors: sensors?,
            modes,
            initial_modes,
        })
    }

    fn bounded(&mut self, kind: &str, variable: &Variable<'a>, scope: Scope) -> Option<Vec<Bounded>> {
        let Variable { name, domain, shape, .. } = variable;
        let text = &name.text;
        let bounds = match domain {
            Some(Domain::Interval(bounds)) => bounds,
            Some(Domain::Set(set)) => {
                let message =
                    format!("a {kind} ranges over an interval; only an input can take a finite set");
                let help = format!("write `{kind} {text} in [low, high];`, or use modes for discrete values");
                return self.fail(Diagnostic::error("E109", message).at(set.span).help(help));
            }
            None => {
                let or_set = if kind == "input" { ", or a finite set such as `in {0, 1}`" } else { "" };
                let help = format!("give its bounds, as in `{kind} {text} in [-1, 1];`{or_set}");
                let error = Diagnostic::error("E109", format!("{kind} `{text}` has no range"));
                return self.fail(error.at(name.span).help(help));
            }
        };
        let ends = self.each([&bounds.low, &bounds.high], |this, end| {
            let values = this.constants(end, scope, "the end of a range")?;
            this.spread(&values, shape, end.span)
        })?;
        self.each(variable.element_names().enumerate(), |this, (k, element)| {
            let (lo, hi) = (ends[0][k].clone(), ends[1][k].clone());
            this.ordered(&lo, &hi, bounds.span)?;
            Some(Bounded { name: element, span: name.span, lo, hi })
        })
    }

    fn input(&mut self, variable: &Variable<'a>, scope: Scope) -> Option<Vec<Input>> {
        let span = variable.name.span;
        if let Some(Domain::Set(set)) = variable.domain {
            let values = InputValues::Finite(self.choices(&set.node, set.span, scope)?);
            return Some(
                variable.element_names().map(|name| Input { name, span, values: values.clone() }).collect(),
            );
        }
        let ranged =
            |Bounded { name, lo, hi, .. }| Input { name, span, values: InputValues::Range { lo, hi } };
        Some(self.bounded("input", variable, scope)?.into_iter().map(ranged).collect())
    }

    fn choices(&mut self, set: &'a [ast::Expr], span: Span, scope: Scope) -> Option<Vec<Expr>> {
        if set.len() > MAX_CHOICES {
            let message = format!("this set has more than the limit of {MAX_CHOICES} values");
            return self.fail(Diagnostic::error("E015", message).at(span).help("use an interval instead"));
        }
        let mut values = self.each(set, |this, value| this.fixed(value, scope, "an input's value"))?;
        let mut seen = std::collections::BTreeSet::new();
        values.retain(|value| seen.insert(value.clone()));
        Some(values)
    }
}
