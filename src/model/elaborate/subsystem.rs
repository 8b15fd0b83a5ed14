//! The declarations of a subsystem.

use std::collections::BTreeMap;

use super::arithmetic::{Differential, Term};
use super::scope::{Binding, Scope};
use super::{Elaborator, Place};
use crate::diagnostics::{Diagnostic, Span};
use crate::exact::{Expr, Var};
use crate::model::limits::{MAX_CHOICES, MAX_DECLARATIONS};
use crate::model::{Bounded, Input, InputValues, Subsystem};
use crate::syntax::ast::{self, Domain, Member};

pub(super) struct Declared<'a> {
    pub syntax: &'a ast::Subsystem,
    pub members: Members<'a>,
    /// Holds what is the same in every mode.
    pub scope: Scope,
    pub ir: Option<Subsystem>,
}

type Variable<'a> = (&'a ast::Name, Option<&'a Domain>);

/// The statements of a subsystem or of one mode, by kind.
#[derive(Default)]
pub(super) struct Members<'a> {
    pub states: Vec<Variable<'a>>,
    pub inputs: Vec<Variable<'a>>,
    pub disturbances: Vec<Variable<'a>>,
    pub internals: Vec<&'a ast::Name>,
    pub brownians: Vec<&'a ast::Name>,
    pub poissons: Vec<(&'a ast::Name, &'a ast::Expr)>,
    pub outputs: BTreeMap<&'a str, &'a ast::Definition>,
    /// Outputs too.
    pub lets: Vec<&'a ast::Definition>,
    pub equations: Vec<&'a ast::Definition>,
    pub modes: Vec<(&'a ast::Name, Members<'a>)>,
    pub rates: Vec<(&'a ast::Name, &'a ast::Name, &'a ast::Expr)>,
    pub initial_modes: Vec<&'a ast::Name>,
}

impl<'a> Members<'a> {
    fn of(statements: &'a [ast::Spanned<Member>]) -> Self {
        let each = |list: &'a ast::Variables| list.names.iter().map(|name| (name, list.domain.as_ref()));
        let mut members = Self::default();
        for statement in statements {
            match &statement.node {
                Member::State(list) => members.states.extend(each(list)),
                Member::Input(list) => members.inputs.extend(each(list)),
                Member::Disturbance(list) => members.disturbances.extend(each(list)),
                Member::Internal(names) => members.internals.extend(names),
                Member::Brownian(names) => members.brownians.extend(names),
                Member::Poisson { names, rate } => {
                    members.poissons.extend(names.iter().map(|name| (name, rate)))
                }
                Member::Output(output) => {
                    members.outputs.insert(&output.name.text, output);
                    members.lets.push(output);
                }
                Member::Let(definition) => members.lets.push(definition),
                Member::Equation(equation) => members.equations.push(equation),
                Member::Mode { name, members: inner } => members.modes.push((name, Self::of(inner))),
                Member::Rate { from, to, rate } => members.rates.push((from, to, rate)),
                Member::InitialMode(names) => members.initial_modes.extend(names),
            }
        }
        members
    }
}

fn names<'a, T>(declarations: &[(&'a ast::Name, T)]) -> Vec<&'a ast::Name> {
    declarations.iter().map(|(name, _)| *name).collect()
}

fn texts(names: &[&ast::Name]) -> Vec<String> {
    names.iter().map(|name| name.text.clone()).collect()
}

impl<'a> Elaborator<'a> {
    /// The position of a subsystem, which is elaborated on first use.
    pub(super) fn subsystem(&mut self, syntax: &'a ast::Subsystem) -> Option<usize> {
        if let Some(known) = self.subsystem_indices.get(syntax.name.text.as_str()) {
            return *known;
        }
        let members = Members::of(&syntax.members);
        let index = self.declare_variables(syntax, &members).map(|variables| {
            let scope = self.scope_of_lets(variables, &members, None);
            let ir = self.at_place(Place::within(syntax), |this| {
                this.subsystem_ir(syntax, &members, variables, scope)
            });
            self.subsystems.push(Declared { syntax, members, scope, ir });
            self.subsystems.len() - 1
        });
        self.subsystem_indices.insert(&syntax.name.text, index);
        index
    }

    fn declare_variables(&mut self, syntax: &'a ast::Subsystem, members: &Members<'a>) -> Option<Scope> {
        type Kind<'a> = (&'static str, Vec<&'a ast::Name>, fn(usize) -> Term);
        let parameters = syntax.parameters.iter().map(|parameter| &parameter.name).collect();
        let kinds: [Kind; 7] = [
            ("parameter", parameters, |k| Expr::var(Var::Parameter(k)).into()),
            ("state", names(&members.states), |k| Expr::var(Var::State(k)).into()),
            ("input", names(&members.inputs), |k| Expr::var(Var::Input(k)).into()),
            ("disturbance", names(&members.disturbances), |k| Expr::var(Var::Disturbance(k)).into()),
            ("internal input", members.internals.clone(), |k| Expr::var(Var::Internal(k)).into()),
            ("Brownian motion", members.brownians.clone(), |k| Term::differential(Differential::Brownian(k))),
            ("Poisson process", names(&members.poissons), |k| Term::differential(Differential::Poisson(k))),
        ];
        self.within_count("mode", &names(&members.modes))?;
        let scope = self.open(Scope::GLOBAL);
        for (kind, names, value) in kinds {
            self.within_count(kind, &names)?;
            for (position, name) in names.into_iter().enumerate() {
                self.bind(scope, name, Binding::Known(value(position), 1));
                // A state is of use by being there, and an idle input has a warning of its own.
                if !matches!(kind, "state" | "input") {
                    self.declared.push((name, kind));
                }
            }
        }
        Some(scope)
    }

    fn within_count(&mut self, kind: &str, names: &[&ast::Name]) -> Option<()> {
        let Some(excess) = names.get(MAX_DECLARATIONS) else { return Some(()) };
        let message = format!("this {kind} is past the limit of {MAX_DECLARATIONS} in one subsystem");
        let help = "split the system into subsystems, joined in a `network`";
        self.fail(Diagnostic::error("E015", message).at(excess.span).help(help))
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
        let states = self.each(&members.states, |this, state| this.bounded("state", *state, scope));
        let inputs = self.each(&members.inputs, |this, input| this.input(*input, scope));
        let disturbances =
            self.each(&members.disturbances, |this, each| this.bounded("disturbance", *each, scope));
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
            parameters: syntax.parameters.iter().map(|parameter| parameter.name.text.clone()).collect(),
            states: states?,
            inputs: inputs?,
            disturbances: disturbances?,
            internals: texts(&members.internals),
            brownians: texts(&members.brownians),
            poissons: texts(&names(&members.poissons)),
            draws: Vec::new(),
            sensors: Vec::new(),
            modes,
            initial_modes,
        })
    }

    fn bounded(&mut self, kind: &str, (name, domain): Variable<'a>, scope: Scope) -> Option<Bounded> {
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
        let lo = self.fixed(&bounds.low, scope, "the end of a range");
        let hi = self.fixed(&bounds.high, scope, "the end of a range");
        let (lo, hi) = (lo?, hi?);
        self.ordered(&lo, &hi, bounds.span)?;
        Some(Bounded { name: text.clone(), span: name.span, lo, hi })
    }

    fn input(&mut self, (name, domain): Variable<'a>, scope: Scope) -> Option<Input> {
        let values = match domain {
            Some(Domain::Set(set)) => InputValues::Finite(self.choices(&set.node, set.span, scope)?),
            _ => {
                let Bounded { lo, hi, .. } = self.bounded("input", (name, domain), scope)?;
                InputValues::Range { lo, hi }
            }
        };
        Some(Input { name: name.text.clone(), span: name.span, values })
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
