//! Scopes, and the values that they bind.

use std::collections::BTreeMap;

use super::array::Array;
use super::globals::Global;
use super::{Elaborator, Place};
use crate::diagnostics::{Diagnostic, Span, closest, shortened};
use crate::exact::{Expr, Node};
use crate::model::limits::{MAX_DIAGNOSTICS, Measure};
use crate::syntax::{KEYWORDS, ast};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Scope(usize);

impl Scope {
    pub const GLOBAL: Scope = Scope(0);
}

#[derive(Clone)]
pub(super) struct Frame<'a> {
    parent: Scope,
    pub bindings: BTreeMap<&'a str, (&'a ast::Name, Binding<'a>)>,
    /// The family and index of an instance whose states may be named without a prefix.
    pub instance: Option<(usize, Expr)>,
    /// For the body of a `fn` or `formula`: its name's place, and the scope of the call.
    pub call: Option<(Span, Scope)>,
}

#[derive(Clone)]
pub(super) enum Memo<T> {
    Waiting,
    Running,
    /// With its size.
    Done(T, usize),
    Failed,
}

#[derive(Clone)]
pub(super) enum Binding<'a> {
    Known(Array, usize),
    /// A definition or an argument, with the scope that it is read in.
    Lazy(&'a ast::Expr, Scope, Memo<Array>),
    /// A `let` that only modes define, seen from outside them or from a mode that lacks it.
    PerMode(Option<&'a ast::Name>),
}

impl Binding<'_> {
    pub fn value(value: Expr) -> Self {
        let size = Measure::of(&value).size;
        Binding::Known(value.into(), size)
    }
}

impl<'a> Elaborator<'a> {
    pub(super) fn open(&mut self, parent: Scope) -> Scope {
        self.frames.push(Frame { parent, bindings: BTreeMap::new(), instance: None, call: None });
        Scope(self.frames.len() - 1)
    }

    pub(super) fn open_with(&mut self, parent: Scope, name: &'a ast::Name, value: Expr) -> Scope {
        let scope = self.open(parent);
        self.bind(scope, name, Binding::value(value));
        scope
    }

    /// A scope with what `scope` binds now, and nothing that it binds later.
    pub(super) fn copy_of(&mut self, scope: Scope) -> Scope {
        self.frames.push(self.frame(scope).clone());
        Scope(self.frames.len() - 1)
    }

    pub(super) fn frame(&self, scope: Scope) -> &Frame<'a> {
        &self.frames[scope.0]
    }

    pub(super) fn frame_mut(&mut self, scope: Scope) -> &mut Frame<'a> {
        &mut self.frames[scope.0]
    }

    pub(super) fn bind(&mut self, scope: Scope, name: &'a ast::Name, binding: Binding<'a>) {
        if matches!(name.text.as_str(), "dt" | "pi") {
            self.redefines_built_in(name);
        } else if let Some((first, _)) = self.frame(scope).bindings.get(name.text.as_str()) {
            let (first, second) = (first.span.min(name.span), first.span.max(name.span));
            self.defined_twice(format!("`{}`", name.text), first, second);
        } else {
            self.frame_mut(scope).bindings.insert(&name.text, (name, binding));
        }
    }

    pub(super) fn redefines_built_in(&mut self, name: &ast::Name) {
        let message = format!("`{}` is built in, and cannot be defined again", name.text);
        self.report(
            Diagnostic::error("E101", message).at(name.span).help("remove this, or choose another name"),
        );
    }

    /// `scope` and those around it, innermost first.
    pub(super) fn chain(&self, scope: Scope) -> impl Iterator<Item = Scope> {
        std::iter::successors(Some(scope), |&inner| {
            (inner != Scope::GLOBAL).then(|| self.frame(inner).parent)
        })
    }

    /// The `fn`s and `formula`s in whose bodies `scope` lies, following each call outward.
    pub(super) fn callers(&self, scope: Scope) -> impl Iterator<Item = Span> {
        let call = |scope: Scope| self.chain(scope).find_map(|scope| self.frame(scope).call);
        std::iter::successors(call(scope), move |(_, outer)| call(*outer)).map(|(function, _)| function)
    }

    /// The innermost scope that binds `name`.
    pub(super) fn owner(&self, scope: Scope, name: &str) -> Option<Scope> {
        self.chain(scope).find(|&scope| self.frame(scope).bindings.contains_key(name))
    }

    /// The expression that a formula's parameter stands for.
    pub(super) fn argument(&self, scope: Scope, name: &str) -> Option<(&'a ast::Expr, Scope)> {
        let owner = self.owner(scope, name).filter(|&owner| owner != Scope::GLOBAL)?;
        match self.frame(owner).bindings[name].1 {
            Binding::Lazy(expr, home, _) => Some((expr, home)),
            _ => None,
        }
    }

    pub(super) fn global(&mut self, name: &str) -> Option<Global<'a>> {
        let (declaration, global) = *self.globals.get(name)?;
        self.used.insert(declaration.span);
        Some(global)
    }

    /// The value that `owner` binds to a name, worked out on first use. Whoever takes
    /// elements of an array pays for those.
    pub(super) fn force(&mut self, owner: Scope, name: &'a ast::Name) -> Option<Array> {
        let (declaration, binding) = self.frame(owner).bindings.get(name.text.as_str())?.clone();
        match binding {
            Binding::Known(term, size) | Binding::Lazy(_, _, Memo::Done(term, size)) => {
                self.spend(if term.shape.is_number() { size } else { 1 }, name.span)?;
                Some(term)
            }
            Binding::Lazy(_, _, Memo::Failed) => None,
            Binding::Lazy(_, _, Memo::Running) => self.cycle(declaration, name.span),
            Binding::Lazy(expr, home, Memo::Waiting) => {
                let remember = |this: &mut Self, memo| {
                    let entry = (declaration, Binding::Lazy(expr, home, memo));
                    this.frame_mut(owner).bindings.insert(&declaration.text, entry);
                };
                remember(self, Memo::Running);
                let value = if home == owner {
                    self.at_place(Place { variant: self.place.variant, ..Place::default() }, |this| {
                        this.expand(declaration, |this| this.stored(expr, home))
                    })
                } else {
                    self.stored(expr, home)
                };
                let memo = match &value {
                    // A sum's level depends on how many sums enclose the use.
                    Some((array, _))
                        if array
                            .elements
                            .iter()
                            .any(|term| term.plain.any(&|node| matches!(node, Node::Sum { .. }))) =>
                    {
                        Memo::Waiting
                    }
                    Some((term, size)) => Memo::Done(term.clone(), *size),
                    None => Memo::Failed,
                };
                remember(self, memo);
                value.map(|(term, _)| term)
            }
            Binding::PerMode(mode) => self.fail(missing_in_mode(name, declaration.span, mode)),
        }
    }

    fn stored(&mut self, expr: &'a ast::Expr, scope: Scope) -> Option<(Array, usize)> {
        let array = self.value(expr, scope)?;
        let size = array.try_map(|term| self.admit(term.measure(), expr.span))?.elements.iter().sum();
        Some((array, size))
    }

    /// Reports that `name` is unknown, or is something other than what is `wanted`.
    pub(super) fn not_a<T>(&mut self, name: &ast::Name, wanted: &str, scope: Scope) -> Option<T> {
        if self.errors >= MAX_DIAGNOSTICS {
            self.errors += 1;
            return None;
        }
        let text = name.text.as_str();
        let local = self.owner(scope, text).map(|owner| (self.frame(owner).bindings[text].0.span, "number"));
        let known = local.or_else(|| self.globals.get(text).map(|(name, global)| (name.span, global.kind())));
        let is_state = self.chain(scope).filter_map(|scope| self.frame(scope).instance.as_ref());
        let is_state = { is_state }.any(|(family, _)| self.declaration_in(*family, text).is_some());
        let error = if let Some((declaration, kind)) = known {
            let article = if kind.starts_with('a') { "an" } else { "a" };
            let error = Diagnostic::error(
                "E103",
                format!("`{text}` is {article} {kind}, but {wanted} is needed here"),
            );
            let error = error.at(name.span).label(declaration, "defined here");
            if kind == "automaton" { error.help("an automaton stands alone: `require Name;`") } else { error }
        } else if is_state {
            Diagnostic::error("E103", format!("`{text}` is a number, but {wanted} is needed here"))
                .at(name.span)
                .help(format!("compare it, as in `{text} <= 1` or `{text} in [0, 1]`"))
        } else {
            let mut error =
                Diagnostic::error("E100", format!("`{}` is not defined", shortened(text))).at(name.span);
            error.help = self.advice(text, wanted, scope);
            error
        };
        self.fail(error)
    }

    fn is_mode(&self, name: &str) -> bool {
        let is_named = |member: &ast::Spanned<ast::Member>| matches!(&member.node, ast::Member::Mode { name: mode, .. } if mode.text == name);
        self.globals
            .values()
            .any(|(_, global)| matches!(global, Global::Subsystem(own) if own.members.iter().any(is_named)))
    }

    fn advice(&self, name: &str, wanted: &str, scope: Scope) -> Option<String> {
        let lower = name.to_lowercase();
        let holder = (0..self.families.len()).find(|&family| self.declaration_in(family, name).is_some());
        if let Some(family) =
            holder.filter(|_| self.place.reads_instances).map(|family| &self.families[family].ir)
        {
            let owner = &family.name;
            return Some(match family.indexed {
                true => format!("say whose: `{owner}[{}].{name}`, or `all({owner}: ...)`", family.first),
                false => format!("say whose: `{owner}.{name}`"),
            });
        }
        let mut visible: Vec<&str> = Vec::new();
        if wanted == "a number" {
            visible.extend(["pi", "dt"]);
            for frame in self.chain(scope).map(|scope| self.frame(scope)) {
                visible.extend(frame.bindings.keys());
                visible.extend(frame.instance.iter().flat_map(|(family, _)| self.member_names(*family)));
            }
        } else {
            visible.extend(
                self.globals
                    .iter()
                    .filter(|entry| !matches!(entry.1.1, Global::Constant))
                    .map(|entry| *entry.0),
            );
            visible.extend(super::call::built_in_names().filter(|_| wanted == "a function"));
        }
        let mut letters = name.chars();
        let looks_like_noise = letters.next() == Some('d') && letters.next().is_some_and(char::is_uppercase);
        let guess = closest(name, visible.iter().copied()).map(|known| format!("did you mean `{known}`?"));
        let module = crate::model::library::MODULES.iter().find(|(_, source)| {
            ["subsystem", "formula"].iter().any(|keyword| source.contains(&format!("\n{keyword} {name}(")))
        });
        Some(match name {
            _ if module.is_some() => format!("add `import std.{};`", module?.0),
            "t" | "time" if wanted == "a number" => {
                format!("to read the time, add `time {name};` at the top level")
            }
            "mode" => "no expression can read the mode; let a state or a `let` differ by mode".into(),
            _ if self.is_mode(name) => format!(
                "`{name}` is a mode, which only a `rate` or an event can name; to read it, let a state or a `let` differ by mode"
            ),
            _ if name.strip_suffix('\'').is_some_and(|array| visible.contains(&array)) => {
                format!("write `transpose({})`", name.trim_end_matches('\''))
            }
            "sat" | "saturate" | "saturation" | "clip" | "limit" if wanted == "a function" => {
                "write `clamp(x, low, high)`".into()
            }
            "arctan" | "atan2" => "the inverse tangent is `atan(x)`".into(),
            "sign" | "sgn" if wanted == "a function" => {
                "write `clamp(k*x, -1, 1)` or `tanh(k*x)`, or switch modes with `when`".into()
            }
            "deg2rad" | "radians" | "deg" | "degrees" => "an angle is in radians: write `20*pi/180`".into(),
            "array" | "matrix" if wanted == "a function" => {
                "write the brackets alone: `[[0, 1], [-2, -3]]`".into()
            }
            "eye" | "zeros" | "ones" if wanted == "a function" => {
                "write `identity(n)`; a number stands for an array of it".into()
            }
            "len" | "length" | "size" if wanted == "a function" => "write `rows(A)` or `columns(A)`".into(),
            "normal" | "uniform" | "exponential" | "bernoulli" | "randn" | "rand"
                if wanted == "a function" =>
            {
                "declare a draw, as in `random n ~ normal(0, 1);`, and use its name".into()
            }
            "next" if wanted == "a function" => {
                "every right side reads the values before the event; share a new value with `let`".into()
            }
            "e" => "write `exp(1)` for Euler's number, and `exp(x)` for its powers".into(),
            "ln" => "the natural logarithm is `log`".into(),
            "pow" => "write a power as `x^2`".into(),
            "inf" => "only the horizon can be `inf`; a range needs finite bounds".into(),
            "G" | "F" if wanted == "a function" => "write `always` or `eventually` here".into(),
            _ if lower != name && KEYWORDS.contains(&lower.as_str()) => {
                format!("keywords are lower case: `{lower}`")
            }
            _ if looks_like_noise => {
                let declare = format!("declare noise with `brownian {name};` or `poisson {name} rate 1;`");
                guess.map_or(declare.clone(), |guess| format!("{guess} Otherwise {declare}"))
            }
            _ => return guess.or_else(|| as_product(name, &visible)),
        })
    }
}

/// `kx` for `k*x`.
fn as_product(name: &str, visible: &[&str]) -> Option<String> {
    let mut splits = name.char_indices().take(64).map(|(at, _)| name.split_at(at));
    let (left, right) = splits.find(|(left, right)| visible.contains(left) && visible.contains(right))?;
    Some(format!("a product is written with `*`: `{left}*{right}`"))
}

fn missing_in_mode(name: &ast::Name, declaration: Span, mode: Option<&ast::Name>) -> Diagnostic {
    let text = &name.text;
    match mode {
        Some(mode) => Diagnostic::error("E100", format!("`{text}` is not defined in mode `{}`", mode.text))
            .at(name.span)
            .label(mode.span, format!("this mode has no `let {text}`"))
            .help("define it in every mode, or give it a default outside the modes"),
        None => Diagnostic::error("E105", format!("`{text}` depends on the mode, which is not allowed here"))
            .at(name.span)
            .label(declaration, "defined in a mode")
            .help("ranges, wiring and regions are the same in every mode"),
    }
}
