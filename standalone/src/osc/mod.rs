//! Faust's OSC over UDP, on a thread of its own. Only this file sends or receives.

mod alias;
mod outbox;
mod packet;
mod pattern;
mod server;
#[cfg(test)]
mod tests;
mod tree;

use std::io::ErrorKind;
use std::net::{Ipv4Addr, SocketAddr, SocketAddrV4, UdpSocket};
use std::sync::mpsc::{self, Receiver, TryRecvError};
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Result, anyhow};
use divisi_player::Remote;

use crate::{Report, TICK};
use outbox::Outbox;
use server::Server;

/// The datagrams that are sent in a row. A receiver's buffer holds only a few hundred.
const BURST: usize = 64;

/// Where to listen, and what to send. Messages can change all but the first.
pub struct Options {
    /// Port 0 is any that is free.
    pub listen: SocketAddrV4,
    /// Where changes and errors go. `None` means this machine, until another one sends a message.
    pub desthost: Option<String>,
    /// The port for answers and changes.
    pub outport: u16,
    /// The port for errors.
    pub errport: u16,
    /// 1 sends changes, and 2 sends and takes only aliases.
    pub xmit: u8,
    /// Patterns of the addresses whose changes are not sent.
    pub xmitfilter: Vec<String>,
    /// Whether changes are sent in bundles.
    pub bundle: bool,
}

/// An open port.
pub struct Listener {
    socket: UdpSocket,
    server: Server,
}

impl Listener {
    /// Takes the port. What arrives from now on waits for [`Listener::serve_during`].
    pub fn open(remote: &Remote, options: &Options) -> Result<Listener> {
        let mut server = Server::new(remote.clone(), options)?;
        let (host, port) = (options.listen.ip(), options.listen.port());
        let socket = UdpSocket::bind(options.listen).map_err(|error| match error.kind() {
            ErrorKind::AddrInUse => {
                anyhow!("cannot listen for OSC: port {port} is in use. Close what has it, or give --osc another")
            }
            ErrorKind::AddrNotAvailable => anyhow!("cannot listen for OSC: {host} is not an address of this machine"),
            _ => anyhow!("cannot listen for OSC on port {port} of {host}: {error}"),
        })?;
        socket.set_read_timeout(Some(TICK))?;
        socket.set_broadcast(!host.is_loopback())?;
        server.outbox.listen.set_port(socket.local_addr()?.port());
        Ok(Listener { socket, server })
    }

    /// Answers for as long as `work` takes, which runs on the calling thread.
    pub fn serve_during<T>(self, report: &(dyn Fn(Report) + Sync), work: impl FnOnce() -> T) -> T {
        let Outbox { listen, outport, .. } = self.server.outbox;
        report(Report::Progress(format!("Listening for OSC on {listen}, and answering to port {outport}.")));
        thread::scope(|scope| {
            let (_working, is_working) = mpsc::channel();
            scope.spawn(move || self.serve(&is_working, report));
            work()
        })
    }

    fn serve(mut self, is_working: &Receiver<()>, report: &dyn Fn(Report)) {
        let (mut buffer, mut looked) = (vec![0; 1 << 16], Instant::now());
        while is_working.try_recv() == Err(TryRecvError::Empty) {
            match self.socket.recv_from(&mut buffer) {
                Ok((length, SocketAddr::V4(from))) => self.server.receive(&buffer[..length], *from.ip()),
                // Windows says here that nothing listened for an earlier datagram.
                Err(error) if error.kind() == ErrorKind::ConnectionReset => {}
                Err(error) if matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::TimedOut) => {}
                _ => thread::sleep(TICK),
            }
            if looked.elapsed() >= TICK / 2 {
                looked = Instant::now();
                self.server.transmit();
            }
            let outbox = &mut self.server.outbox;
            for (count, (to, bytes)) in (1..).zip(std::mem::take(&mut outbox.datagrams)) {
                if let Err(error) = self.socket.send_to(&bytes, to) {
                    outbox.warn(format!("cannot send to {to}: {error}"));
                }
                if count % BURST == 0 {
                    thread::sleep(Duration::from_millis(1));
                }
            }
            outbox.warnings.drain(..).for_each(|text| report(Report::Warning(text)));
        }
    }
}

/// The address by which another machine reaches this one. Connecting sends nothing.
fn address_towards(other: SocketAddrV4) -> Option<Ipv4Addr> {
    let socket = UdpSocket::bind((Ipv4Addr::UNSPECIFIED, 0)).ok()?;
    match socket.connect(other).and_then(|()| socket.local_addr()).ok()? {
        SocketAddr::V4(own) => Some(*own.ip()),
        SocketAddr::V6(_) => None,
    }
}
