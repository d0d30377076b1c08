//! What each message does, and which changes are sent.

use std::net::{Ipv4Addr, SocketAddrV4};
use std::ops::RangeInclusive;
use std::sync::Arc;

use anyhow::{Result, anyhow};
use divisi_player::{Loaded, Remote};
use rosc::{OscMessage, OscType};

use super::alias::{Alias, rescale};
use super::outbox::Outbox;
use super::packet::{self, LONGEST_ADDRESS, LONGEST_DATAGRAM, float, number};
use super::pattern::{Pattern, Reach};
use super::tree::{Node, Source, Tree};
use super::{Options, address_towards};

/// Two values of `xmit`. With 0 nothing is sent.
const ALL: u8 = 1;
const ONLY_ALIASES: u8 = 2;
/// The steps of matching that one datagram may ask for, and how many of them an answer counts as.
const MOST_WORK: usize = 100_000_000;
const WORK_OF_ANSWER: usize = 10_000;
/// The most filters. Each byte of one that has a wildcard counts as another.
const MOST_FILTERS: usize = 1024;
/// The most aliases that messages can bring a widget to.
const MOST_ALIASES: usize = 32;

pub struct Server {
    remote: Remote,
    tree: Option<Tree>,
    pub outbox: Outbox,
    xmit: u8,
    bundle: bool,
    filters: Vec<String>,
    /// What the present datagram has asked for so far.
    work: usize,
}

impl Server {
    pub fn new(remote: Remote, options: &Options) -> Result<Server> {
        let (outbox, xmit, bundle) = (Outbox::new(options)?, options.xmit, options.bundle);
        let mut server = Server { remote, tree: None, outbox, xmit, bundle, filters: Vec::new(), work: 0 };
        for pattern in &options.xmitfilter {
            server.add_filter(pattern).map_err(|why| anyhow!("--osc-xmitfilter: {why}"))?;
        }
        Ok(server)
    }

    /// Takes out the tree of the latest program.
    fn take_tree(&mut self) -> Option<Tree> {
        let (earlier, loaded) = (self.tree.take(), self.remote.loaded()?);
        if earlier.as_ref().is_some_and(|tree| Arc::ptr_eq(&tree.loaded, &loaded)) {
            return earlier;
        }
        let mut tree = Tree::new(loaded);
        earlier.into_iter().for_each(|earlier| tree.inherit(earlier));
        self.filters.iter().for_each(|pattern| tree.filter(pattern));
        tree.faults.drain(..).for_each(|fault| self.outbox.warn(fault));
        Some(tree)
    }

    /// Sends what has changed since the last call, whoever changed it.
    pub fn transmit(&mut self) {
        let Some(mut tree) = self.take_tree() else { return };
        let mut messages = Vec::new();
        for node in &mut tree.nodes {
            let value = node.value(&tree.loaded);
            let bits = (value as f32).to_bits();
            if node.seen.replace(bits) != Some(bits) && self.xmit != 0 && !node.is_filtered {
                let aliases = node.aliases.iter().map(|alias| (&alias.name, rescale(value, node.range, alias.range)));
                let all = aliases.chain((self.xmit == ALL).then_some((&node.addresses[0], value)));
                messages.extend(all.map(|(address, value)| packet::encode(address, vec![float(value)])));
            }
        }
        let datagrams = if self.bundle { packet::bundled(messages) } else { messages };
        datagrams.into_iter().for_each(|bytes| self.outbox.transmit(bytes));
        self.tree = Some(tree);
    }

    pub fn receive(&mut self, datagram: &[u8], from: Ipv4Addr) {
        let messages = match packet::decode(datagram) {
            Ok(messages) => messages,
            Err(why) => return self.outbox.warn(format!("a packet from {from} {why}")),
        };
        self.outbox.hear_from(from);
        let Some(mut tree) = self.take_tree() else { return };
        self.work = 0;
        for message in &messages {
            if self.work + self.outbox.datagrams.len() * WORK_OF_ANSWER > MOST_WORK {
                self.outbox.refuse(&tree.roots[0], "a bundle asks for too much, so its rest is ignored".into());
                break;
            }
            if let Err(why) = self.obey(&mut tree, message, from) {
                self.outbox.refuse(&tree.roots[0], format!("{}: {why}", message.addr));
            }
        }
        self.tree = Some(tree);
    }

    fn obey(&mut self, tree: &mut Tree, message: &OscMessage, from: Ipv4Addr) -> Result<(), String> {
        let (pattern, arguments) = (Pattern::new(&message.addr), &message.args[..]);
        self.work += pattern.weight * tree.size;
        let (word, rest) = match arguments {
            [OscType::String(word), rest @ ..] => (word.as_str(), rest),
            _ => ("", arguments),
        };
        let first_part = message.addr.match_indices('/').nth(1).map_or(&*message.addr, |(end, _)| &message.addr[..end]);
        let side = usize::from(!Pattern::new(first_part).matches(&tree.roots[0]));
        let is_root = first_part == message.addr && pattern.matches(&tree.roots[side]);
        let mut is_known = is_root && self.obey_at_root(tree, side, word, rest, from)?;
        for node in &mut tree.nodes {
            for alias in &node.aliases {
                if let Some(value) = alias.number_in(message) {
                    self.set(&tree.loaded, node, rescale(value, alias.range, node.range));
                    is_known = true;
                }
            }
            match (pattern.reach(&node.addresses[side]), word, rest) {
                (Some(_), "get", []) => {
                    let numbers = [node.value(&tree.loaded), node.range[0], node.range[1]];
                    self.outbox.answer(from, &node.addresses[side], numbers.map(float).into());
                }
                (Some(Reach::Widget), "alias", _) => change_aliases(node, rest)?,
                (Some(Reach::Widget), "", [value]) if self.xmit != ONLY_ALIASES => match number(value) {
                    Some(value) => self.set(&tree.loaded, node, value),
                    None => continue,
                },
                _ => continue,
            }
            is_known = true;
        }
        // A layout sends much that is for others, so this is no error.
        if !is_known {
            let what = if word.is_empty() { "this message".into() } else { format!("`{word}`") };
            self.outbox.warn(format!("nothing at {} takes {what}", message.addr));
        }
        Ok(())
    }

    fn set(&self, loaded: &Loaded, node: &Node, value: f64) {
        let [first, last] = node.range;
        match node.source {
            Source::Control(control) if !value.is_nan() => {
                loaded.controls().set(control, value.max(first.min(last)).min(first.max(last)));
            }
            // All sound off, on every channel.
            Source::Panic if value >= 1.0 => (0xb0..=0xbf).for_each(|status| self.remote.send_midi([status, 120, 0])),
            _ => {}
        }
    }

    /// Returns whether the root knows the word.
    fn obey_at_root(
        &mut self,
        tree: &mut Tree,
        side: usize,
        word: &str,
        rest: &[OscType],
        from: Ipv4Addr,
    ) -> Result<bool, String> {
        let root = &tree.roots[side].clone();
        let whole = |index: usize, range: RangeInclusive<u16>| {
            let value = rest.get(index).and_then(number).filter(|&value| f64::from(value as u16) == value);
            let (least, most) = (range.start(), range.end());
            let wanted = || format!("`{word}` needs a whole number from {least} to {most}");
            value.map(|value| value as u16).filter(|value| range.contains(value)).ok_or_else(wanted)
        };
        match (word, rest) {
            ("hello", []) => self.greet(root, from),
            ("get", []) => self.describe(tree, side, None, from),
            ("get", [OscType::String(name)]) => self.describe(tree, side, Some(name), from),
            ("json", []) => {
                let json = tree.json();
                self.work += json.len() * 1000;
                if root.len() + json.len() + 20 > LONGEST_DATAGRAM {
                    return Err("the JSON does not fit in a packet: use `divisi info PROGRAM --json`".into());
                }
                self.outbox.answer(from, root, vec![word.into(), json.into()]);
            }
            ("desthost", [OscType::String(host), ..]) => self.outbox.set_desthost(host)?,
            ("outport", _) => self.outbox.outport = whole(0, 1..=u16::MAX)?,
            ("errport", _) => self.outbox.errport = whole(0, 1..=u16::MAX)?,
            // In Faust this sends the bundle so far. Here none is kept waiting.
            ("bundle", []) => {}
            ("bundle", _) => self.bundle = whole(0, 0..=1)? == 1,
            ("xmit", _) => {
                self.xmit = whole(0, 0..=2)? as u8;
                // Faust's manual sets both in one message.
                if let [_, OscType::String(next), patterns @ ..] = rest
                    && next == "xmitfilter"
                {
                    self.obey_at_root(tree, side, next, patterns, from)?;
                }
            }
            ("xmitfilter", []) => {
                self.filters.clear();
                tree.nodes.iter_mut().for_each(|node| node.is_filtered = false);
            }
            ("xmitfilter", _) => {
                for pattern in rest {
                    let OscType::String(pattern) = pattern else { return Err("`xmitfilter` needs addresses".into()) };
                    if self.add_filter(pattern)? {
                        self.work += Pattern::new(pattern).weight * tree.size;
                        tree.filter(pattern);
                    }
                }
            }
            ("keyOn", [_, _]) => self.remote.send_midi([0x90, whole(0, 0..=127)? as u8, whole(1, 0..=127)? as u8]),
            ("keyOff", [_]) => self.remote.send_midi([0x80, whole(0, 0..=127)? as u8, 0]),
            _ => return Ok(false),
        }
        Ok(true)
    }

    fn greet(&mut self, root: &str, asker: Ipv4Addr) {
        let Outbox { listen, outport, errport, .. } = self.outbox;
        let found = listen.ip().is_unspecified().then(|| address_towards(SocketAddrV4::new(asker, outport)));
        let host = found.flatten().unwrap_or(*listen.ip()).to_string();
        let ports = [listen.port(), outport, errport].map(|port| OscType::Int(port.into()));
        self.outbox.answer(asker, root, [host.into()].into_iter().chain(ports).collect());
    }

    /// Answers with one setting, or with all of them and the aliases.
    fn describe(&mut self, tree: &Tree, side: usize, only: Option<&str>, asker: Ipv4Addr) {
        let settings = [
            ("xmit", Some(OscType::Int(self.xmit.into()))),
            ("bundle", Some(OscType::Int(self.bundle.into()))),
            ("desthost", Some(self.outbox.desthost().to_string().into())),
            ("json", None),
            ("outport", Some(OscType::Int(self.outbox.outport.into()))),
            ("errport", Some(OscType::Int(self.outbox.errport.into()))),
        ];
        for (name, value) in settings.into_iter().filter(|(name, _)| only.is_none_or(|only| only == *name)) {
            self.outbox.answer(asker, &tree.roots[side], [name.into()].into_iter().chain(value).collect());
        }
        for node in tree.nodes.iter().filter(|_| only.is_none()) {
            for Alias { name, range: [low, high], .. } in &node.aliases {
                let arguments = vec!["alias".into(), name.as_str().into(), float(*low), float(*high)];
                self.outbox.answer(asker, &node.addresses[side], arguments);
            }
        }
    }

    /// Returns whether it is new.
    fn add_filter(&mut self, pattern: &str) -> Result<bool, &'static str> {
        if self.filters.iter().any(|known| known == pattern) {
            return Ok(false);
        }
        let all = self.filters.iter().map(String::as_str).chain([pattern]);
        if pattern.len() > LONGEST_ADDRESS || all.map(|it| 1 + Pattern::new(it).weight).sum::<usize>() > MOST_FILTERS {
            return Err("the filters are too many or too long");
        }
        self.filters.push(pattern.into());
        Ok(true)
    }
}

/// Removes all of a widget's aliases, or removes one, or makes one.
fn change_aliases(node: &mut Node, arguments: &[OscType]) -> Result<(), String> {
    let bound = |argument| number(argument).filter(|bound| bound.is_finite());
    match arguments {
        [] => node.aliases.clear(),
        [OscType::String(name)] => node.aliases.retain(|alias| alias.name != *name),
        [OscType::String(name), low, high]
            if let (Some(low), Some(high)) = (bound(low), bound(high))
                && name.starts_with('/')
                && name.len() <= LONGEST_ADDRESS =>
        {
            node.aliases.retain(|alias| alias.name != *name);
            if node.aliases.len() >= MOST_ALIASES {
                return Err(format!("a widget can have at most {MOST_ALIASES} aliases"));
            }
            node.aliases.push(Alias { name: name.clone(), range: [low, high], is_declared: false });
        }
        _ => return Err("`alias` needs an address and two numbers".into()),
    }
    Ok(())
}
