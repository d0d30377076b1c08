//! The tables behind `rdtable`, `rwtable`, `waveform` and `soundfile`.

use std::hash::BuildHasher;
use std::sync::Arc;

use rustc_hash::FxBuildHasher;

use super::translate::Translation;
use crate::audio::Recording;
use crate::back::graph::{Age, Content, Id, TableSource};
use crate::error::Fault;
use crate::front::signals::{Node, Sig};
use crate::op::{Op, Value};

/// What a table is made from, so that it is made once.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Origin {
    Fill(Sig, u32),
    Waveform(u32),
    Channel { sound: u32, channel: usize },
}

impl Translation<'_> {
    fn table(&mut self, size: usize, is_int: bool, content: Content) -> u32 {
        let size = u32::try_from(size).unwrap_or(u32::MAX);
        let table = TableSource { size, is_int, content, place: self.graph.place };
        let (tables, like) =
            (&mut self.graph.tables, self.like_tables.entry(FxBuildHasher.hash_one(&table)).or_default());
        like.iter().copied().find(|&other| tables[other as usize] == table).unwrap_or_else(|| {
            let index = tables.len() as u32;
            like.push(index);
            tables.push(table);
            index
        })
    }

    fn values(&mut self, values: impl Iterator<Item = Value> + Clone) -> u32 {
        let is_int = values.clone().all(Value::is_int);
        let mut values: Vec<_> = values.map(|value| if is_int { value } else { Value::Real(value.real()) }).collect();
        if values.is_empty() {
            values.push(Value::Int(0));
        }
        self.table(values.len(), is_int, Content::Values(values.into()))
    }

    fn once(&mut self, origin: Origin, make: impl FnOnce(&mut Self) -> Result<u32, Fault>) -> Result<u32, Fault> {
        if let Some(&table) = self.tables.get(&origin) {
            return Ok(table);
        }
        let table = make(self)?;
        self.tables.insert(origin, table);
        Ok(table)
    }

    fn waveform_table(&mut self, waveform: u32) -> Result<u32, Fault> {
        let values = &self.context.signals.waveforms[waveform as usize];
        self.once(Origin::Waveform(waveform), |this| Ok(this.values(values.iter().copied())))
    }

    /// The table of the first `size` samples of `fill`.
    pub(super) fn filled_table(&mut self, size: u32, fill: Sig) -> Result<u32, Fault> {
        let signals = self.context.signals;
        match signals.nodes[fill.0 as usize] {
            Node::Waveform(at) if signals.waveforms[at as usize].len() == size as usize => self.waveform_table(at),
            _ => self.once(Origin::Fill(fill, size), |this| {
                let graph = this.context.normal_form(&[fill], false)?;
                Ok(this.table(size.max(1) as usize, graph.is_int(graph.outputs[0]), Content::Computed(Arc::new(graph))))
            }),
        }
    }

    /// A waveform's values, over and over.
    pub(super) fn waveform(&mut self, waveform: u32) -> Result<Id, Fault> {
        let table = self.waveform_table(waveform)?;
        let graph = &mut self.graph;
        let next = graph.declare(true);
        let index = graph.delay(next, Age::fixed(1));
        let (zero, one, last) = (graph.int(0), graph.int(1), graph.int(graph.tables[table as usize].size as i32 - 1));
        let step = graph.op(Op::Add, &[index, one]);
        // An edit can leave it past the end.
        let at_end = graph.op(Op::Gt, &[step, last]);
        let wrapped = graph.op(Op::Select, &[at_end, step, zero]);
        graph.define(next, wrapped);
        Ok(graph.read(table, index))
    }

    /// An integer for each part of a sound, chosen by `part`.
    pub(super) fn of_part(&mut self, sound: u32, part: Id, mut number: impl FnMut(&Recording) -> usize) -> Id {
        let parts = &self.context.signals.sounds[sound as usize].parts;
        let numbers: Vec<_> = parts.iter().map(|part| Value::Int(number(part) as i32)).collect();
        let table = self.values(numbers.into_iter());
        let part = self.graph.convert(part, true);
        self.graph.read(table, part)
    }

    /// One sample of a sound. A channel's parts lie end to end in one table.
    pub(super) fn sound_sample(&mut self, sound: u32, channel: u32, part: Id, index: Id) -> Result<Id, Fault> {
        let parts = &self.context.signals.sounds[sound as usize].parts;
        let same =
            |other: &usize| parts.iter().all(|p| other % p.channels.len() == channel as usize % p.channels.len());
        let channel = (0..channel as usize).find(same).unwrap_or(channel as usize);
        let table = self.once(Origin::Channel { sound, channel }, |this| {
            let of_part = |part: &Recording| part.channels[channel % part.channels.len()].clone();
            let samples: Arc<[f32]> = parts.iter().flat_map(of_part).chain([0.0]).collect();
            Ok(this.table(samples.len(), false, Content::Samples(samples)))
        })?;
        let mut end = 0;
        let start = self.of_part(sound, part, |part| {
            end += frames(part);
            end - frames(part)
        });
        let last = self.of_part(sound, part, |part| frames(part).saturating_sub(1));
        let graph = &mut self.graph;
        let (index, zero) = (graph.convert(index, true), graph.int(0));
        let index = graph.op(Op::Min, &[index, last]);
        let index = graph.op(Op::Max, &[index, zero]);
        let index = graph.op(Op::Add, &[start, index]);
        Ok(graph.read(table, index))
    }
}

pub(super) fn frames(part: &Recording) -> usize {
    part.channels[0].len()
}
