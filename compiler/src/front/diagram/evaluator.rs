//! The evaluator's state, and the meaning of each kind of expression.
//!
//! Arguments are evaluated at once, and definitions when first used. Definitions and calls are both memoised, so
//! the work follows the size of the graph rather than the number of paths through it.

use rustc_hash::FxHashMap;

use super::apply::Arguments;
use super::graph::{Site, State};
use super::scope::{Meaning, Scope, Scopes};
use super::{Block, Constants, Diagram, DiagramId, Diagrams, Titles};
use crate::error::{Fault, Outcome, Place};
use crate::front::source::{Loader, MAIN};
use crate::front::syntax::{BlockId, Composition, DefinitionId, Expr, ExprId, Name, Primitive, Tree};
use crate::limits::{self, Budget, Excess};
use crate::op::{Op, Value};

/// The files whose `SR` the standard libraries take for the sample rate. The last is an older one.
const RATE_LIBRARIES: [&str; 3] = ["platform.lib", "maths.lib", "math.lib"];

/// The block diagram of a whole program.
pub(crate) struct Process {
    id: DiagramId,
    origin: ExprId,
    /// The syntax of every file that evaluation reached.
    pub tree: Tree,
    diagrams: Diagrams,
    rates: Vec<DiagramId>,
}

impl Process {
    pub fn block(&self) -> Block<'_> {
        Block { id: self.id, origin: self.origin, tree: &self.tree, diagrams: &self.diagrams }
    }

    /// What the standard libraries in use have for the sample rate.
    pub fn rates(&self) -> impl Iterator<Item = Block<'_>> {
        self.rates.iter().map(|&id| Block { id, ..self.block() })
    }

    pub fn inputs(&self) -> u32 {
        self.diagrams.facts(self.id).inputs
    }
}

/// Evaluates the definition that the loader's options name. A file is read and parsed when it is first needed.
pub(crate) fn evaluate(
    loader: &mut Loader,
    constants: &mut dyn Constants,
    budget: &mut Budget,
    titles: Option<&mut Titles>,
) -> Outcome<Process> {
    let (mut tree, options) = (Tree::default(), loader.options);
    let start = tree.add(Expr::Name(Name::PROCESS), Place::default(), false);
    let mut evaluator = Evaluator {
        tree,
        diagrams: Diagrams::default(),
        constants,
        loader,
        budget,
        site: Site { at: start, user: start },
        scopes: Scopes::default(),
        files: FxHashMap::default(),
        definitions: FxHashMap::default(),
        calls: FxHashMap::default(),
        closed: FxHashMap::default(),
        slots: 0,
        rates: Vec::new(),
        is_searching: false,
        titles,
    };
    let id = evaluator.run(&options.process)?;
    let Evaluator { site, tree, diagrams, rates, .. } = evaluator;
    Ok(Process { id, origin: site.user, tree, diagrams, rates })
}

pub(super) struct Evaluator<'a, 'l> {
    pub tree: Tree,
    pub diagrams: Diagrams,
    pub constants: &'a mut dyn Constants,
    pub loader: &'a mut Loader<'l>,
    pub budget: &'a mut Budget,
    pub site: Site,
    pub scopes: Scopes,
    /// The statements of each file that has been parsed, and its scope once it has one.
    pub files: FxHashMap<u32, (BlockId, Option<Scope>)>,
    /// `None` while a definition is being evaluated.
    definitions: FxHashMap<(DefinitionId, Scope), Option<DiagramId>>,
    pub calls: FxHashMap<(DiagramId, Arguments), DiagramId>,
    pub closed: FxHashMap<DiagramId, DiagramId>,
    pub slots: u32,
    rates: Vec<DiagramId>,
    /// Whether an error's suggestion is being looked for.
    pub is_searching: bool,
    /// Where to note what each block is called, if it is to be drawn.
    pub titles: Option<&'a mut Titles>,
}

impl Evaluator<'_, '_> {
    /// Evaluates a definition of the main file to a sound block.
    fn run(&mut self, process: &str) -> Outcome<DiagramId> {
        let scope = self.file_scope(MAIN)?;
        let name = self.tree.names.intern(process);
        let (Some(Meaning::Definition(definition, _)), _) = self.scopes.find(name, scope, &self.tree) else {
            return self.no_process(name, scope).into();
        };
        let start = self.tree.add(Expr::Name(name), self.tree[definition].clauses[0], false);
        self.site = Site { at: start, user: start };
        let value = self.look_up(name, scope)?;
        let block = self.block(value)?;
        if matches!(self.diagrams[block], Diagram::Environment(_)) {
            return self.fault(format!("`{process}` is an environment, not a block with inputs and outputs")).into();
        }
        Ok(block)
    }

    #[inline]
    pub(super) fn eval(&mut self, id: ExprId, scope: Scope) -> Outcome<DiagramId> {
        match self.tree[id] {
            Expr::Name(name) if let Some(value) = self.scopes.parameter(name, scope) => self.spend(1).map(|()| value),
            _ => self.descend(id, scope),
        }
    }

    fn descend(&mut self, id: ExprId, scope: Scope) -> Outcome<DiagramId> {
        let outer = self.site;
        self.site = Site { at: id, user: if self.tree.in_library(id) { outer.user } else { id } };
        self.enter()?;
        let value = self.dispatch(id, scope)?;
        self.budget.leave();
        self.site = outer;
        Ok(value)
    }

    #[inline(always)]
    fn dispatch(&mut self, id: ExprId, scope: Scope) -> Outcome<DiagramId> {
        match self.tree[id] {
            Expr::Number(value) => self.add(Diagram::Number(value)),
            Expr::Name(name) => self.look_up(name, scope),
            Expr::Variable(name) => self.add(Diagram::Variable(name)),
            Expr::Primitive(primitive) => self.add(Diagram::Primitive(primitive)),
            Expr::Unavailable(name) => self.unavailable(name),
            Expr::Compose(composition, a, b) => {
                let (a, b) = (self.eval(a, scope)?, self.eval(b, scope)?);
                match composition {
                    Composition::Seq => self.sequence(a, b),
                    _ => self.compose(composition, a, b),
                }
            }
            Expr::Infix(primitive, a, b) => {
                let (a, b) = (self.eval(a, scope)?, self.eval(b, scope)?);
                self.infix(primitive, a, b)
            }
            Expr::Apply(function, arguments) => self.eval_call(function, arguments, scope),
            Expr::Function { .. } => self.add(Diagram::Closure { function: id, scope }),
            Expr::Access(owner, name) => {
                let owner = self.eval(owner, scope).map_err(|fault| self.misspelt_prefix(fault, owner, name, scope))?;
                let inner = self.scope_of(owner)?;
                self.look_up(name, inner)
            }
            Expr::With(body, block) => {
                let inner = self.block_scope(block, Some(scope))?;
                self.eval(body, inner)
            }
            Expr::Substitute(target, block) => self.substitute(target, block, scope),
            Expr::Environment(block) => {
                self.block_scope(block, Some(scope)).and_then(|inner| self.add(Diagram::Environment(inner)))
            }
            Expr::Library(name) => self.library(name).and_then(|inner| self.add(Diagram::Environment(inner))),
            Expr::Component(name) => self.library(name).and_then(|inner| self.add(Diagram::Component(inner))),
            Expr::Iterate { kind, variable, count, body } => self.iterate(kind, variable, count, body, scope),
            Expr::Inputs(block) => self.arity(block, scope, true),
            Expr::Outputs(block) => self.arity(block, scope, false),
            Expr::Waveform(index) => self.add(Diagram::Waveform(index)),
            Expr::Route { inputs, outputs, pairs } => self.route(inputs, outputs, pairs, scope),
            Expr::Widget { kind, label, numbers } => self.widget(kind, label, numbers, scope),
            Expr::Group { kind, label, body } => self.group(kind, label, body, scope),
            Expr::SoundFile { label, channels } => self.sound_file(label, channels, scope),
            Expr::Modulate { target, circuit, body } => self.modulate(target, circuit, body, scope),
        }
    }

    pub(super) fn look_up(&mut self, name: Name, scope: Scope) -> Outcome<DiagramId> {
        let (meaning, searched) = self.scopes.find(name, scope, &self.tree);
        self.spend(searched / 4)?;
        match meaning {
            Some(Meaning::Value(value)) => Ok(value),
            Some(Meaning::Definition(definition, home)) => match self.definitions.get(&(definition, home)) {
                Some(&Some(value)) => Ok(value),
                Some(None) => self.circular(name),
                None => self.define(definition, home),
            },
            None if name == Name::ROUND => self.add(Diagram::Primitive(Primitive::Op(Op::Round))),
            None => self.undefined(name, scope),
        }
    }

    fn define(&mut self, definition: DefinitionId, scope: Scope) -> Outcome<DiagramId> {
        self.spend(limits::ENTRY)?;
        self.definitions.insert((definition, scope), None);
        self.tree[definition].is_used = true;
        let body = match self.tree[definition].body {
            Some(body) => body,
            None => self.parse_body(definition)?,
        };
        let known = self.diagrams.count();
        let value = self.eval(body, scope)?;
        self.definitions.insert((definition, scope), Some(value));
        if self.titles.is_some() {
            self.title_definition(definition, scope, value, known);
        }
        if self.tree[definition].name == Name::RATE {
            self.note_rate(definition, value);
        }
        Ok(value)
    }

    #[inline(never)]
    fn note_rate(&mut self, definition: DefinitionId, value: DiagramId) {
        let (file, facts) = (self.tree[definition].clauses[0].file, self.diagrams.facts(value));
        if RATE_LIBRARIES.iter().any(|name| self.loader.sources.file(file).path.ends_with(name))
            && (facts.state, facts.inputs, facts.outputs) == (State::Sound, 0, 1)
            && self.rates.last() != Some(&value)
        {
            self.rates.push(value);
        }
    }

    /// The scope that `value.name` searches.
    fn scope_of(&self, value: DiagramId) -> Outcome<Scope> {
        match self.diagrams[value] {
            Diagram::Environment(scope) | Diagram::Component(scope) | Diagram::Closure { scope, .. } => Ok(scope),
            _ => self.not_an_environment(),
        }
    }

    #[inline(never)]
    fn substitute(&mut self, target: ExprId, block: BlockId, home: Scope) -> Outcome<DiagramId> {
        let target = self.eval(target, home)?;
        let (target, arguments) = self.unpack(target);
        self.link(block)?;
        let scope = self.scopes.replace(self.scope_of(target)?, block, home);
        let replaced = self.add(match self.diagrams[target] {
            Diagram::Closure { function, .. } => Diagram::Closure { function, scope },
            Diagram::Component(_) => Diagram::Component(scope),
            _ => Diagram::Environment(scope),
        })?;
        self.apply(replaced, &arguments)
    }

    #[inline(never)]
    fn arity(&mut self, block: ExprId, scope: Scope, inputs: bool) -> Outcome<DiagramId> {
        let block = self.eval(block, scope).and_then(|value| self.block(value))?;
        let facts = self.diagrams.facts(block);
        self.add(Diagram::Number(Value::Int(if inputs { facts.inputs } else { facts.outputs } as i32)))
    }

    #[inline(never)]
    fn route(&mut self, inputs: ExprId, outputs: ExprId, pairs: Option<ExprId>, scope: Scope) -> Outcome<DiagramId> {
        let inputs = self.count(inputs, scope, "a route's number of inputs")?;
        let outputs = self.count(outputs, scope, "a route's number of outputs")?;
        let numbers = pairs.map_or(Ok(Vec::new()), |pairs| self.constants(pairs, scope, "a route's connections"))?;
        let (pairs, []) = numbers.as_chunks() else {
            return self
                .fault(format!("a route's connections come in pairs, but there are {} numbers", numbers.len()))
                .into();
        };
        // Connections that are out of range are ignored.
        let index = |number: Value, count| (number.int() as u32).checked_sub(1).filter(|&index| index < count);
        let pairs = pairs.iter().filter_map(|&[from, to]| Some((index(from, inputs)?, index(to, outputs)?))).collect();
        let pairs = self.diagrams.routes.insert_full(pairs).0 as u32;
        self.add(Diagram::Route { inputs, outputs, pairs })
    }

    /// `operands : primitive`.
    pub(super) fn feed(&mut self, operands: &[DiagramId; 2], primitive: Primitive) -> Outcome<DiagramId> {
        let operands = self.compose(Composition::Par, operands[0], operands[1])?;
        let primitive = self.add(Diagram::Primitive(primitive))?;
        self.compose(Composition::Seq, operands, primitive)
    }

    pub(super) fn compose(&mut self, composition: Composition, a: DiagramId, b: DiagramId) -> Outcome<DiagramId> {
        match composition {
            Composition::Par => self.repeat(a, 1, b),
            _ => self.add(Diagram::Compose(composition, a, b)),
        }
    }

    #[inline(never)]
    pub(super) fn add(&mut self, diagram: Diagram) -> Outcome<DiagramId> {
        self.diagrams.add(diagram, self.site, self.budget).map_err(|excess| self.exceeded(excess))
    }

    #[inline]
    pub(super) fn enter(&mut self) -> Outcome<()> {
        self.budget.enter().map_err(|excess| self.exceeded(excess))
    }

    #[inline]
    pub(super) fn spend(&mut self, steps: usize) -> Outcome<()> {
        self.budget.spend(steps).map_err(|excess| self.exceeded(excess))
    }

    #[cold]
    pub(super) fn exceeded(&self, excess: Excess) -> Box<Fault> {
        self.blame(self.site, excess.at(Place::default())).into()
    }
}
