//! What a plain name stands for.
//!
//! A declaration hides those around it. But `all(room: ...)` brings names into view that are declared
//! elsewhere, so those hide nothing that the reader can see: where two meanings differ, it is an error.

use super::Elaborator;
use super::arithmetic::{Differential, Term};
use super::array::Array;
use super::scope::Scope;
use crate::diagnostics::{Diagnostic, Span};
use crate::exact::{Expr, Node, Var};
use crate::syntax::ast;

#[derive(Clone)]
enum Origin {
    /// The scope that binds the name.
    Bound(Scope),
    /// A state, output or parameter of the instance of this family at this index.
    Member(usize, Expr),
    /// That index itself.
    Index(usize, Expr),
}

#[derive(Clone)]
struct Meaning {
    origin: Origin,
    declaration: Span,
    kind: &'static str,
}

impl<'a> Elaborator<'a> {
    /// The value of a name where a number is wanted.
    pub(super) fn lookup(&mut self, name: &'a ast::Name, scope: Scope) -> Option<Array> {
        let meanings = self.meanings(&name.text, scope);
        let Some((first, rivals)) = meanings.split_first() else {
            return match name.text.as_str() {
                "pi" => Some(Expr::new(Node::Pi).into()),
                "dt" => Some(Array::number(Term::differential(Differential::Time))),
                _ => self.not_in_view(name, scope),
            };
        };
        let value = self.value_of(first, name)?;
        for rival in rivals {
            let is_constant = matches!(rival.origin, Origin::Bound(Scope::GLOBAL));
            let varies = value.elements.iter().any(|term| {
                term.plain.any(&|node| matches!(node, Node::Var(Var::State(_)) | Node::Member { .. }))
            });
            // A `fn` or `formula` may have been written for the constant, with no thought of this state.
            if is_constant && varies && self.callers(scope).next().is_none() {
                let error = self.two_meanings(name, first, rival);
                self.hidden_constants.entry(name.span).or_insert((rival.declaration, error));
                continue;
            }
            let other = self.value_of(rival, name)?;
            let mut as_members =
                |array: &Array| array.try_map(|term| self.as_members(&term.plain, name.span));
            if value.shape != other.shape || as_members(&value)?.elements != as_members(&other)?.elements {
                let error = self.two_meanings(name, first, rival);
                return self.fail(error);
            }
        }
        Some(value)
    }

    pub(super) fn is_only_an_instance(&self, name: &ast::Name, scope: Scope) -> bool {
        self.family_indices.contains_key(name.text.as_str()) && self.meanings(&name.text, scope).is_empty()
    }

    /// A state may share its name with a constant only if nothing else refers to that constant.
    pub(super) fn check_hidden_constants(&mut self) {
        for (constant, error) in std::mem::take(&mut self.hidden_constants).into_values() {
            if self.used.contains(&constant) {
                self.report(error);
            }
        }
    }

    /// Innermost first.
    fn meanings(&self, name: &str, scope: Scope) -> Vec<Meaning> {
        let mut meanings = Vec::new();
        let mut has_member = false;
        for scope in self.chain(scope) {
            let frame = self.frame(scope);
            if let Some((declaration, _)) = frame.bindings.get(name) {
                let kind = match frame.call {
                    _ if scope == Scope::GLOBAL => "constant",
                    Some(_) => "argument",
                    None => "variable",
                };
                meanings.push(Meaning { origin: Origin::Bound(scope), declaration: declaration.span, kind });
                break;
            }
            let Some((family, index)) = frame.instance.clone() else { continue };
            // In `all(room: T > sum(room: T)/N)`, each `T` is that of the nearest colon.
            if let Some((declaration, kind)) = self.public_member(family, name).filter(|_| !has_member) {
                meanings.push(Meaning { origin: Origin::Member(family, index.clone()), declaration, kind });
                has_member = true;
            }
            if let Some(variable) = self.families[family].variable.filter(|variable| variable.text == name) {
                let origin = Origin::Index(family, index);
                meanings.push(Meaning { origin, declaration: variable.span, kind: "index" });
            }
        }
        meanings
    }

    fn value_of(&mut self, meaning: &Meaning, name: &'a ast::Name) -> Option<Array> {
        self.used.insert(meaning.declaration);
        match &meaning.origin {
            Origin::Bound(owner) => self.force(*owner, name),
            Origin::Member(family, index) => self.member(*family, index, name).map(Array::from),
            Origin::Index(_, index) => Some(index.clone().into()),
        }
    }

    fn two_meanings(&self, name: &ast::Name, first: &Meaning, second: &Meaning) -> Diagnostic {
        let text = &name.text;
        let error = Diagnostic::error("E116", format!("`{text}` has two meanings here")).at(name.span);
        let error =
            error.label(first.declaration, self.noun(first)).label(second.declaration, self.noun(second));
        if self.has_no_network() {
            return error.help(format!(
                "without a `network`, both go by their plain name; rename the {}",
                second.kind
            ));
        }
        let repair = |meaning| format!("for {}, {}", self.noun(meaning), self.repair(meaning, text));
        error.help(format!("{}; {}", repair(first), repair(second)))
    }

    fn noun(&self, meaning: &Meaning) -> String {
        match meaning.origin {
            Origin::Member(family, _) | Origin::Index(family, _) if !self.has_no_network() => {
                format!("the {} of `{}`", meaning.kind, self.families[family].ir.name)
            }
            _ => format!("the {}", meaning.kind),
        }
    }

    /// How to write this meaning so that it has no rival.
    fn repair(&self, meaning: &Meaning, name: &str) -> String {
        let (Origin::Member(family, _) | Origin::Index(family, _)) = meaning.origin else {
            return "give it another name".into();
        };
        let family = &self.families[family].ir;
        let (owner, j) = (&family.name, if name == "j" { "k" } else { "j" });
        let range = format!("replace `{owner}:` by `{j} in {:?}:`", family.indices());
        match meaning.origin {
            Origin::Index(..) => format!("{range} and write `{j}`"),
            _ if family.indexed => format!("{range} and write `{owner}[{j}].{name}`"),
            _ => format!("write `{owner}.{name}`"),
        }
    }

    /// Reports a name that has no meaning here, though an instance in view may have it.
    fn not_in_view(&mut self, name: &'a ast::Name, scope: Scope) -> Option<Array> {
        let mut instances = self.chain(scope).filter_map(|scope| self.frame(scope).instance.clone());
        let holder = instances
            .find_map(|(family, index)| Some((self.declaration_in(family, &name.text)?, family, index)));
        drop(instances);
        let Some((declaration, family, index)) = holder else { return self.not_a(name, "a number", scope) };
        // An input, or what depends on the mode, has a message of its own.
        self.member(family, &index, name)?;
        self.fail(
            Diagnostic::error("E124", format!("`{}` is private to its subsystem", name.text))
                .at(name.span)
                .label(declaration, "defined here")
                .help("declare it with `output` in place of `let`"),
        )
    }
}
