//! Checks that every table can be filled before the program starts, and in reasonable time.

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Node, Sig, Signals};
use crate::error::{Fault, Outcome, Place};
use crate::limits::{FILL_WORK, TABLE_DEPTH};

/// Planning a node takes about as long as computing this many samples of it.
const PLANNING: u64 = 20_000;
/// What each byte of a waveform or a sound counts for, since each table that is filled from it gets a copy.
const COPYING: u64 = 4;

pub(super) fn check(signals: &Signals, memory_limit: u64) -> Outcome<()> {
    let all = (0..signals.nodes.len() as u32).map(Sig);
    Check { signals, memory_limit, work: 0, fills: FxHashMap::default() }.tables(&tables_among(signals, all), 0)
}

/// Each table's size and the signal that fills it, once.
type Tables = Vec<(u32, Sig, Place)>;

struct Check<'a> {
    signals: &'a Signals,
    memory_limit: u64,
    work: u64,
    fills: FxHashMap<Sig, Fill>,
}

/// What a filling signal needs.
#[derive(Clone)]
struct Fill {
    nodes: u64,
    copied_bytes: u64,
    tables: Tables,
}

impl Check<'_> {
    /// A table that fills several others is itself filled once for each.
    fn tables(&mut self, tables: &Tables, depth: u32) -> Outcome<()> {
        for &(size, fill, place) in tables {
            if size == 0 {
                let fault = Fault::new(place, "a table's size must be known when compiling, and at least 1");
                return fault.help("it cannot depend on an input, a widget, a delay or the sample rate").into();
            }
            if depth >= TABLE_DEPTH {
                let message = format!("tables are filled from other tables past the limit of {TABLE_DEPTH} levels");
                return Fault::new(place, message).into();
            }
            if !self.fills.contains_key(&fill) {
                self.fills.insert(fill, self.fill(fill, place)?);
            }
            let Fill { nodes, copied_bytes, tables: inner } = self.fills[&fill].clone();
            // The planner has a better error for a table that is too large to keep.
            let entries = Some(u64::from(size)).filter(|entries| entries * 4 <= self.memory_limit).unwrap_or(0);
            self.work += nodes * (entries + PLANNING) + copied_bytes * COPYING;
            if self.work > FILL_WORK {
                let message = format!(
                    "this table has {size} entries: filling the tables takes more than the limit of {FILL_WORK} operations"
                );
                return Fault::new(place, message).into();
            }
            self.tables(&inner, depth + 1)?;
        }
        Ok(())
    }

    fn fill(&self, fill: Sig, place: Place) -> Outcome<Fill> {
        let (mut seen, mut needed) = (FxHashSet::default(), Vec::new());
        let mut pending = vec![fill];
        while let Some(signal) = pending.pop() {
            if !seen.insert(signal) {
                continue;
            }
            needed.push(signal);
            let varying = match self.signals.nodes[signal.at()] {
                Node::Input(_) => "an input",
                Node::Control(_) | Node::Meter { .. } => "a widget",
                Node::BlockSize => "the block size",
                // What fills those tables is checked in its turn.
                Node::ReadTable { index, .. } => {
                    pending.push(index);
                    continue;
                }
                Node::WriteTable { write_index, value, index, .. } => {
                    pending.extend([write_index, value, index]);
                    continue;
                }
                node => {
                    node.push_sources(&self.signals.feedback, &mut pending);
                    continue;
                }
            };
            let message =
                format!("a table is filled before the program starts, so its contents cannot depend on {varying}");
            return Fault::new(place, message).into();
        }
        let operations = needed.iter().filter(|signal| !matches!(self.signals.nodes[signal.at()], Node::Const(_)));
        let (nodes, copied_bytes) = (operations.count().max(1) as u64, self.copied_bytes(&needed));
        // A signal that feeds back through its own table is met again, and stopped by the limit on depth.
        Ok(Fill { nodes, copied_bytes, tables: tables_among(self.signals, needed.into_iter()) })
    }

    fn copied_bytes(&self, needed: &[Sig]) -> u64 {
        let mut channels = FxHashSet::default();
        let bytes = |signal: &Sig| match self.signals.nodes[signal.at()] {
            Node::Waveform(index) => size_of_val(&*self.signals.waveforms[index as usize]) as u64,
            Node::SoundSample { sound, channel, .. } if channels.insert((sound, channel)) => {
                let parts = &self.signals.sounds[sound as usize].parts;
                parts.iter().map(|part| size_of_val(&part.channels[0][..]) as u64).sum()
            }
            _ => 0,
        };
        needed.iter().map(bytes).sum()
    }
}

fn tables_among(signals: &Signals, among: impl Iterator<Item = Sig>) -> Tables {
    let mut seen = FxHashSet::default();
    let table = |signal: Sig| match signals.nodes[signal.at()] {
        Node::ReadTable { size, fill, .. } | Node::WriteTable { size, fill, .. } if seen.insert((size, fill)) => {
            Some((size, fill, signals.places[signal.at()]))
        }
        _ => None,
    };
    among.filter_map(table).collect()
}
