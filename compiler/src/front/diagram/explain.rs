//! Words the evaluator's faults, and points them at the user's own source.

use super::graph::{Site, State};
use super::scope::Scope;
use super::{Diagram, DiagramId, Evaluator};
use crate::error::{Fault, Outcome, Place, counted};
use crate::front::source::abridged;
use crate::front::syntax::{Composition, Expr, ExprId, List, Name, foreign_advice};
use crate::op::Value;

impl Evaluator<'_, '_> {
    /// Moves a fault to the user's expression at `site`, noting where in a library it arose.
    pub(super) fn blame(&self, site: Site, fault: Fault) -> Fault {
        let fault = Fault { place: self.tree.place(site.user), ..fault };
        if site.at == site.user {
            fault
        } else {
            fault.related("it arises inside a library, at", self.tree.place(site.at))
        }
    }

    pub(super) fn fault(&self, message: impl Into<String>) -> Fault {
        self.blame(self.site, Fault::new(Place::default(), message))
    }

    /// A fault in `expr`, which is part of the current expression.
    pub(super) fn fault_in(&self, expr: ExprId, message: String) -> Fault {
        let user = if self.tree.in_library(expr) { self.site.user } else { expr };
        self.blame(Site { at: expr, user }, Fault::new(Place::default(), message))
    }

    fn quote(&self, expr: ExprId) -> String {
        format!("`{}`", abridged(self.loader.sources.text(self.tree.place(expr))))
    }

    #[cold]
    pub(super) fn no_process(&self, name: Name, scope: Scope) -> Fault {
        let text = self.tree.names.text(name);
        let help =
            self.suggestion(name, scope, false).unwrap_or(format!("a program needs a line such as `{text} = _;`"));
        self.fault(format!("`{text}` is not defined")).help(help)
    }

    #[cold]
    pub(super) fn undefined(&mut self, name: Name, scope: Scope) -> Outcome<DiagramId> {
        let quoted = abridged(self.tree.names.text(name));
        let (message, help) = match self.tree[self.site.at] {
            Expr::Access(owner, _) => (
                format!("`{quoted}` is not defined in {}", self.quote(owner)),
                self.in_standard_library(name, false).or_else(|| self.suggestion(name, scope, false)),
            ),
            Expr::Name(_) => (format!("`{quoted}` is not defined"), self.meant_by(name, scope)),
            _ if name == Name::PROCESS => ("this component does not define `process`".into(), None),
            _ => (format!("`{quoted}` is not defined"), Some("in a label, `%name` stands for a number".into())),
        };
        Fault { help, ..self.fault(message) }.into()
    }

    #[cold]
    pub(super) fn circular(&self, name: Name) -> Outcome<DiagramId> {
        let fault = self.fault(format!("`{}` is defined in terms of itself", abridged(self.tree.names.text(name))));
        fault.help("feedback is written with `~` or `letrec`").into()
    }

    #[cold]
    pub(super) fn unavailable(&self, name: Name) -> Outcome<DiagramId> {
        let name = self.tree.names.text(name);
        let message = format!("the foreign function or variable `{}` is not available", abridged(name));
        self.fault(message).help(foreign_advice(name)).into()
    }

    #[cold]
    pub(super) fn not_an_environment(&self) -> Outcome<Scope> {
        match self.tree[self.site.at] {
            Expr::Access(owner, _) => {
                let fault = self.fault(format!("{} is not an environment, so it has no members", self.quote(owner)));
                let is_negated = self.quote(owner).starts_with("`-");
                Fault {
                    help: is_negated.then(|| "a minus sign binds tighter than `.`: write `0 - a.b`".into()),
                    ..fault
                }
            }
            _ => self.fault("only an environment, a component or a function has definitions to replace"),
        }
        .into()
    }

    #[cold]
    pub(super) fn no_rule(&mut self, rules: List, arguments: &[DiagramId]) -> Outcome<(ExprId, Scope)> {
        let mut described = Vec::new();
        for &argument in arguments.iter().take(8) {
            // Closing a function calls it, which could end here again, and so on for each of its own arguments.
            let closed = self.closed.get(&argument).copied().unwrap_or(argument);
            let is_sound = self.diagrams.facts(closed).state == State::Sound;
            described.push(match if is_sound { self.constant(closed) } else { Ok(None) } {
                Ok(Some(Value::Int(int))) => int.to_string(),
                Ok(Some(Value::Real(real))) => format!("{real:?}"),
                _ => "not a constant".into(),
            });
        }
        self.fault(format!("no rule of this function matches its arguments ({})", described.join(", ")))
            .related("its rules start at", self.tree.place(self.tree[rules][0]))
            .help("a number in a rule matches only a constant of the same type: 2 does not match 2.0")
            .into()
    }

    #[cold]
    pub(super) fn too_many_arguments(&self, block: DiagramId, given: u64) -> Outcome<DiagramId> {
        let inputs = counted(self.diagrams.facts(block).inputs, "input");
        let function = match self.tree[self.site.at] {
            Expr::Apply(function, _) => self.quote(function),
            _ => "this function".into(),
        };
        let given = counted(given, "more signal");
        self.fault(format!("too many arguments: {function} has {inputs} left, but is given {given}")).into()
    }

    /// Explains the innermost composition in `id` whose sides do not fit.
    #[cold]
    pub(super) fn mismatch(&self, mut id: DiagramId) -> Outcome<DiagramId> {
        let is_unsound = |&part: &DiagramId| self.diagrams.facts(part).state != State::Sound;
        let (composition, a, b) = loop {
            id = match self.diagrams[id] {
                Diagram::Compose(composition, a, b) => match [a, b].into_iter().find(is_unsound) {
                    Some(part) => part,
                    None => break (composition, a, b),
                },
                Diagram::Repeat { part, rest, .. } => [part, rest].into_iter().find(is_unsound).unwrap_or(rest),
                Diagram::Group { body, .. } | Diagram::Abstraction { body, .. } => body,
                _ => return self.fault("a pattern cannot compute with its own variables").into(),
            };
        };
        let site = self.diagrams.facts(id).site;
        let (left, right) = self.sides(site.at);
        let (a, b) = (self.diagrams.facts(a), self.diagrams.facts(b));
        let forwards =
            format!("{left} has {}, but {right} has {}", counted(a.outputs, "output"), counted(b.inputs, "input"));
        let (message, help) = match composition {
            Composition::Split => (forwards, "in `A <: B`, B's inputs must be a multiple of A's outputs"),
            Composition::Merge => (forwards, "in `A :> B`, A's outputs must be a multiple of B's inputs"),
            Composition::Rec if b.inputs > a.outputs => {
                (forwards, "in `A ~ B`, B can have no more inputs than A has outputs")
            }
            Composition::Rec => (
                format!("{left} has {}, but {right} has {}", counted(a.inputs, "input"), counted(b.outputs, "output")),
                "in `A ~ B`, B can have no more outputs than A has inputs",
            ),
            _ if matches!(self.tree[site.at], Expr::Infix(..)) => (forwards, "each operand must have one output"),
            _ => (forwards, "in `A : B`, A must have as many outputs as B has inputs"),
        };
        self.blame(site, Fault::new(Place::default(), message)).help(help).into()
    }

    /// What to call the two sides of the composition that `expr` made.
    fn sides(&self, expr: ExprId) -> (String, String) {
        match self.tree[expr] {
            Expr::Compose(_, a, b) => (self.quote(a), self.quote(b)),
            Expr::Infix(_, a, b) => {
                (format!("the pair of {} and {}", self.quote(a), self.quote(b)), "the operator".into())
            }
            Expr::Apply(function, _) => ("the list of arguments".into(), self.quote(function)),
            Expr::Iterate { body, .. } => (format!("one step of {}", self.quote(body)), "what follows it".into()),
            _ => (format!("one side of {}", self.quote(expr)), "the other".into()),
        }
    }
}
