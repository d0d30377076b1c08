//! Where datagrams go, and those that wait to be sent. One that listens on loopback addresses no other machine.

use std::collections::BTreeSet;
use std::net::{Ipv4Addr, SocketAddr, SocketAddrV4, ToSocketAddrs};

use anyhow::{Context, Result, bail};
use rosc::OscType;

use super::{Options, packet};

/// The most warnings in the terminal, and the most letters in one.
const MOST_WARNINGS: usize = 20;
const LONGEST_WARNING: usize = 200;

pub struct Outbox {
    pub listen: SocketAddrV4,
    pub outport: u16,
    pub errport: u16,
    /// `None` until one is named, or another machine has sent a message.
    desthost: Option<Ipv4Addr>,
    pub datagrams: Vec<(SocketAddrV4, Vec<u8>)>,
    pub warnings: Vec<String>,
    warned: BTreeSet<String>,
}

impl Outbox {
    pub fn new(options: &Options) -> Result<Outbox> {
        let Options { listen, outport, errport, .. } = *options;
        let (datagrams, warnings, warned) = Default::default();
        let mut outbox = Outbox { listen, outport, errport, desthost: None, datagrams, warnings, warned };
        if let Some(name) = &options.desthost
            && let Err(why) = outbox.set_desthost(name)
        {
            if listen.ip().is_loopback() {
                bail!("cannot send OSC to {name}: {why}");
            }
            let found = (name.as_str(), outport).to_socket_addrs().with_context(|| format!("cannot find {name}"))?;
            let first =
                found.into_iter().find_map(|it| if let SocketAddr::V4(it) = it { Some(*it.ip()) } else { None });
            outbox.desthost = Some(first.with_context(|| format!("{name} has no IPv4 address"))?);
        }
        Ok(outbox)
    }

    pub fn desthost(&self) -> Ipv4Addr {
        self.desthost.unwrap_or(Ipv4Addr::LOCALHOST)
    }

    /// Looks no name up: that would keep messages waiting, and would itself send to another machine.
    pub fn set_desthost(&mut self, name: &str) -> Result<(), &'static str> {
        match if name.eq_ignore_ascii_case("localhost") { Some(Ipv4Addr::LOCALHOST) } else { name.parse().ok() } {
            Some(host) if self.may_reach(host) => self.desthost = Some(host),
            _ if self.listen.ip().is_loopback() => {
                return Err("without `--osc-listen 0.0.0.0`, the host must be localhost or 127.0.0.1");
            }
            _ => return Err("the host must be localhost, or four numbers with dots between them"),
        }
        Ok(())
    }

    /// As in Faust, changes go to the first other machine that sends a message, unless a host has been named.
    pub fn hear_from(&mut self, host: Ipv4Addr) {
        if !host.is_loopback() && self.may_reach(host) {
            self.desthost.get_or_insert(host);
        }
    }

    fn may_reach(&self, host: Ipv4Addr) -> bool {
        host.is_loopback() || !self.listen.ip().is_loopback()
    }

    fn post(&mut self, host: Ipv4Addr, port: u16, bytes: Vec<u8>) {
        if self.may_reach(host) {
            self.datagrams.push((SocketAddrV4::new(host, port), bytes));
        }
    }

    pub fn answer(&mut self, asker: Ipv4Addr, address: &str, arguments: Vec<OscType>) {
        self.post(asker, self.outport, packet::encode(address, arguments));
    }

    pub fn transmit(&mut self, bytes: Vec<u8>) {
        self.post(self.desthost(), self.outport, bytes);
    }

    /// Says why a message was not obeyed, on the port for errors and in the terminal.
    pub fn refuse(&mut self, root: &str, why: String) {
        self.post(self.desthost(), self.errport, packet::encode(root, vec!["error".into(), why.as_str().into()]));
        self.warn(why);
    }

    /// Says something in the terminal, once.
    pub fn warn(&mut self, text: String) {
        let text = divisi_player::one_line(&text.chars().take(LONGEST_WARNING).collect::<String>());
        if self.warned.len() < MOST_WARNINGS && self.warned.insert(text.clone()) {
            let end = if self.warned.len() == MOST_WARNINGS { ". No more of these are shown" } else { "" };
            self.warnings.push(format!("OSC: {text}{end}"));
        }
    }
}
