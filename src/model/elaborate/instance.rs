//! Reading an instance from outside, as in `room[i].T`.

use super::array::Array;
use super::scope::Scope;
use super::{Elaborator, Place};
use crate::diagnostics::{Diagnostic, Span, closest};
use crate::exact::{Expr, Node, Var};
use crate::model::limits::Measure;
use crate::syntax::ast;

impl<'a> Elaborator<'a> {
    pub(super) fn family(&mut self, name: &ast::Name) -> Option<usize> {
        if !self.place.reads_instances {
            return self.fail(
                Diagnostic::error("E124", format!("the instance `{}` cannot be read here", name.text))
                    .at(name.span)
                    .help("only wiring and regions read instances; a subsystem declares an `internal` to be connected"),
            );
        }
        self.family_indices.get(name.text.as_str()).copied().unwrap_or_else(|| {
            let mut error =
                Diagnostic::error("E100", format!("there is no instance `{}`", name.text)).at(name.span);
            if self.has_no_network() {
                error = error.help("without a `network`, regions name the states directly, as in `x >= 1`");
            } else if self.errors < crate::model::limits::MAX_DIAGNOSTICS {
                let guess = closest(&name.text, self.family_indices.keys().copied());
                error.help = guess.map(|guess| format!("did you mean `{guess}`?"));
            }
            self.fail(error)
        })
    }

    /// A scope in which the public members of one instance, and the family's index, have plain names.
    pub(super) fn open_instance(&mut self, parent: Scope, family: usize, index: Expr) -> Scope {
        let scope = self.open(parent);
        self.frame_mut(scope).instance = Some((family, index));
        scope
    }

    /// Where the family's subsystem declares `name`, in whatever way.
    pub(super) fn declaration_in(&self, family: usize, name: &str) -> Option<Span> {
        let scope = self.subsystems[self.families[family].ir.subsystem].scope;
        let owner = self.owner(scope, name).filter(|&owner| owner != Scope::GLOBAL)?;
        Some(self.frame(owner).bindings[name].0.span)
    }

    /// The declaration and the kind of a state, output or parameter.
    pub(super) fn public_member(&self, family: usize, name: &str) -> Option<(Span, &'static str)> {
        let declaration = self.declaration_in(family, name)?;
        let subsystem = &self.subsystems[self.families[family].ir.subsystem];
        let kind = if subsystem.members.outputs.contains_key(name) {
            "output"
        } else if subsystem.members.states.iter().any(|state| state.name.text == name) {
            "state"
        } else if subsystem.syntax.parameters.iter().any(|parameter| parameter.name.text == name) {
            "parameter"
        } else {
            return None;
        };
        Some((declaration, kind))
    }

    pub(super) fn member_names(&self, family: usize) -> impl Iterator<Item = &'a str> {
        let members = &self.subsystems[self.families[family].ir.subsystem].members;
        members.states.iter().map(|state| state.name.text.as_str()).chain(members.outputs.keys().copied())
    }

    /// Picks an instance, or ends a sum. That it is whole and in range is checked on the finished IR.
    pub(super) fn index(&mut self, expr: &'a ast::Expr, scope: Scope) -> Option<Expr> {
        let index = self.fixed(expr, scope, "an index")?;
        // Later stages substitute indices into sums, where one sum's variable would capture another's.
        if index.any(&|node| matches!(node, Node::Sum { .. })) {
            return self.fail(
                Diagnostic::error(
                    "E105",
                    "an index or the end of a range can hold only a short, constant `sum`",
                )
                .at(expr.span)
                .help("write it in closed form: `sum(k in 0..i: k)` is `i*(i - 1)/2`"),
            );
        }
        self.as_members(&index, expr.span)
    }

    /// The value without the variables of the counted instance, if there is one.
    pub(super) fn as_members(&mut self, value: &Expr, span: Span) -> Option<Expr> {
        let Some(family) = self.place.counted else { return Some(value.clone()) };
        self.at_instance(value, family, &Expr::var(Var::Index(0)), span)
    }

    pub(super) fn path(
        &mut self,
        instance: &'a ast::Name,
        index: Option<&'a ast::Expr>,
        member: &'a ast::Name,
        scope: Scope,
    ) -> Option<Array<Expr>> {
        let name = &instance.text;
        if member.text == "T"
            && !self.family_indices.contains_key(name.as_str())
            && self.is_array(instance, scope)
        {
            let error = Diagnostic::error("E124", format!("`{name}` is an array, not an instance"));
            return self.fail(error.at(instance.span).help(format!("write `transpose({name})`")));
        }
        let family = self.family(instance)?;
        self.check_indexing(family, instance, index.is_some())?;
        let position = index.map_or(Some(Expr::zero()), |index| self.index(index, scope))?;
        let position = self.origins.enclose(&position, index.map_or(instance.span, |index| index.span));
        if self.declaration_in(family, &member.text).is_none() {
            let message = format!("`{name}` has no state or output `{}`", member.text);
            let mut error = Diagnostic::error("E100", message).at(member.span);
            error.help = closest(&member.text, self.member_names(family))
                .map(|guess| format!("did you mean `{guess}`?"));
            return self.fail(error);
        }
        self.member(family, &position, member)
    }

    pub(super) fn check_indexing(&mut self, family: usize, name: &ast::Name, has_index: bool) -> Option<()> {
        let (family, text) = (&self.families[family].ir, &name.text);
        let error = match (family.indexed, has_index) {
            (true, false) => Diagnostic::error("E124", format!("`{text}` is a family, so it needs an index"))
                .help(format!("write `{text}[{}]`, or use `all`, `any` or `sum` over it", family.first)),
            (false, true) => {
                Diagnostic::error("E124", format!("`{text}` is a single instance, so it takes no index"))
            }
            _ => return Some(()),
        };
        let declaration = family.span;
        self.fail(error.at(name.span).label(declaration, "declared here"))
    }

    /// A state, output, parameter or `let` of the instance at `index`.
    pub(super) fn member(&mut self, family: usize, index: &Expr, name: &'a ast::Name) -> Option<Array<Expr>> {
        let subsystem = &self.subsystems[self.families[family].ir.subsystem];
        let (scope, place) = (subsystem.scope, Place::within(subsystem.variant));
        let array = self.at_place(place, |this| this.lookup(name, scope))?;
        self.copied(array, name.span)?.try_map(|term| {
            let value = self.without_differentials(term.clone(), name.span)?;
            self.seen_from_outside(value, family, index, name)
        })
    }

    fn seen_from_outside(
        &mut self,
        value: Expr,
        family: usize,
        index: &Expr,
        name: &ast::Name,
    ) -> Option<Expr> {
        let is_hidden = |node: &Node| {
            matches!(node, Node::Var(Var::Input(_) | Var::Disturbance(_) | Var::Internal(_) | Var::Draw(_)))
        };
        if value.any(&is_hidden) {
            return self.fail(
                Diagnostic::error(
                    "E124",
                    format!("`{}` is not a function of the instance's states alone", name.text),
                )
                .at(name.span)
                .help("wiring and regions cannot depend on an input, a disturbance, a draw or an internal input"),
            );
        }
        if self.place.counted == Some(family) && *index == Expr::var(Var::Index(0)) {
            return Some(value);
        }
        self.at_instance(&value, family, index, name.span)
    }

    /// Rewrites an expression in a subsystem's own variables as one about the instance at `index`.
    fn at_instance(&mut self, value: &Expr, family: usize, index: &Expr, span: Span) -> Option<Expr> {
        let arguments = self.families[family].ir.arguments.clone();
        let index_size = Measure::of(index).size;
        let mut size = 0usize;
        value.rewrite(&mut |part| {
            size += match part.node() {
                Node::Var(Var::Parameter(k)) => Measure::of(&arguments[*k]).size * index_size,
                Node::Var(Var::State(_)) => index_size,
                _ => 0,
            };
            (size > crate::model::limits::MAX_SIZE).then(Expr::zero)
        });
        self.admit(Measure { size, ..Measure::default() }, span)?;
        self.spend(size, span)?;
        let at_index = |var| (var == Var::Index(0)).then(|| index.clone());
        let result = value.substitute(&|var| match var {
            Var::State(state) => Some(Expr::new(Node::Member { family, index: index.clone(), state })),
            Var::Parameter(k) => Some(arguments[k].substitute(&at_index)),
            _ => None,
        });
        self.admit(Measure::of(&result), span)?;
        Some(result)
    }
}
